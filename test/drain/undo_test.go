package drain

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

// textsOf returns the items by id, to the letter but for their system properties.
func textsOf(a *draintest.Account) map[string]item.Value {
	texts := map[string]item.Value{}
	for _, it := range a.List(draintest.Hub, "carts", "docs") {
		texts[it.Field("id").Text()] = it.Content()
	}
	return texts
}

func runJSON(t *testing.T, a *draintest.Account, schema string, into any, args ...string) (status int) {
	t.Helper()
	p := command(t, a, append(args, "--database", "db", "--format", "json")...).ends()
	schematest.Conforms(t, schema, p.out.String())
	must(t, json.Unmarshal([]byte(p.out.String()), into))
	return p.ProcessState.ExitCode()
}

func TestAnUndoRestoresEveryItemThatNobodyElseWrote(t *testing.T) {
	for _, journal := range [][]string{{"--journal", newJournal(t)}, {"--journal-container", "tiebreak-journal"}} {
		t.Run(journal[0], func(t *testing.T) {
			a := draintest.Start(t, draintest.Scenario)
			backlog := a.Mixed("carts", short.Or(140, 700))
			want := textsOf(a)
			var drained operator.Summary
			runJSON(t, a, "drain", &drained, append(journal, "drain", "--container", "carts", "--resolver", draintest.Resolver("append"), "--skip-check")...)
			backlog.Verify("append")

			// The application writes one item that was repaired, and creates one that a repair deleted.
			written := []string{"cart é+1", "cart é+2"}
			for n, id := range written {
				want[id] = item.MustParse(`{"pk":"Zoë 😀"}`).With("id", item.FromString(id)).With("ref", item.FromInt(int64(-n-1)))
				a.Batch(draintest.Hub, "carts", `["Zo\u00eb \ud83d\ude00"]`, draintest.Upsert(want[id].String()))
			}
			for _, fault := range []string{`{"status":429,"every":17,"retryAfter":"2ms"}`, `{"status":503,"every":23,"operation":"batch","applied":true}`} {
				a.Order("POST /faults", fault)
			}
			var undone struct {
				Restored int
				Failures []operator.Failure
			}
			undo := func(more ...string) {
				status := runJSON(t, a, "drain-undo", &undone, slices.Concat([]string{"drain", "--undo", drained.Run}, journal, more)...)
				var left []string
				for _, failure := range undone.Failures {
					left = append(left, failure.ItemID)
				}
				if slices.Sort(left); status != 1 || !slices.Equal(left, written) || undone.Restored != drained.Merged-len(written) {
					t.Fatalf("%v: exit status %d, %+v, after %d were merged", more, status, undone, drained.Merged)
				}
			}
			undo("--dry-run")
			undo()
			undo()
			a.Order("DELETE /faults", "")
			got := textsOf(a)
			for id, text := range want {
				if got[id] != text {
					t.Errorf("%s is %s, not %s", id, got[id], text)
				}
			}
			if len(got) != len(want) {
				t.Errorf("%d items, not %d", len(got), len(want))
			}
		})
	}
}
