package journal

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// frozen reads a file that a drain of version 1 wrote or read.
func frozen(t *testing.T, name string) (text string, lines []item.Value) {
	raw, err := os.ReadFile("../../../test/compatibility/testdata/v1/" + name)
	draintest.Must(t, err)
	for line := range strings.Lines(string(raw)) {
		lines = append(lines, item.MustParse(line))
	}
	return string(raw), lines
}

// wantWhole requires a journal to give back every field of every line, and to answer for what they say.
func wantWhole(t *testing.T, j drain.Journal, lines []item.Value) {
	for _, line := range lines {
		if !line.Field("step").Defined() {
			continue // A link or a claim, which the plan stands for.
		}
		want := line.Content()
		for _, envelope := range []string{"version", "time", "database", "container", "id", "account", "run", "resolver"} {
			want = want.With(envelope, item.Value{})
		}
		for link := range line.Field("links").Elements() {
			heads, err := j.Records(link.Text())
			if err != nil || !slices.ContainsFunc(heads, func(r drain.Record) bool { return r.Attempt == line.Field("attempt").Text() }) {
				t.Errorf("the link %s leads to %+v, %v", link, heads, err)
			}
		}
		records, err := j.Records(line.Field("fingerprint").Text())
		draintest.Must(t, err)
		if !slices.ContainsFunc(records, func(r drain.Record) bool {
			text, err := json.Marshal(r)
			return err == nil && item.Equal(item.MustParse(string(text)), want)
		}) {
			t.Errorf("%s\nis not among %+v", want, records)
		}
		if want := line.Field("movedAt"); want.Defined() {
			if got, err := j.MovedAt(line.Field("stored").Text()); err != nil || item.FromInt(got) != want {
				t.Errorf("moved at %d, %v; want %s", got, err, want)
			}
		}
		if insert := line.Field("insert").Text(); insert != "" {
			want := line.Field("heir").Text()
			if got, known, err := j.Heir(insert); err != nil || !known || want != "" && got != want {
				t.Errorf("the heir of %s is %q, %v, %v; want %q", insert, got, known, err, want)
			}
		}
	}
}

func TestAFileOfVersion1OpensWhole(t *testing.T) {
	text, lines := frozen(t, "journal.jsonl")
	j := open(t, fileWith(t, text))
	wantWhole(t, j, lines)

	// An entry whose fingerprint changed would be repaired a second time.
	_, feed := frozen(t, "feed.jsonl")
	for _, raw := range feed {
		entry := drain.ParseEntry(account.Container{PartitionKey: []item.Path{{"pk"}}}, raw)
		if records, err := j.Records(entry.Fingerprint()); err != nil || !slices.ContainsFunc(records, func(r drain.Record) bool { return r.Entry == entry.ID }) {
			t.Errorf("the journal no longer knows %s: %v", raw, err)
		}
	}
}

// The links are hashes. If they were worked out in another way, a repair that comes back would be made again.
func TestAFileWithRunsOpensWholeAndKeepsItsLinks(t *testing.T) {
	text, lines := frozen(t, "journal-runs.jsonl")
	wantWhole(t, open(t, fileWith(t, text)), lines)
	for _, line := range lines {
		for _, link := range olderLinks(line, line.Field("changes")) {
			if !strings.Contains(line.Field("links").String(), link) {
				t.Errorf("the link %s is not among those of %s", link, line)
			}
		}
	}
}

func TestAContainerOfVersion1OpensWhole(t *testing.T) {
	for _, name := range []string{"journal-container.jsonl", "journal-runs-container.jsonl"} {
		_, lines := frozen(t, name)
		wantWhole(t, containerWith(t, lines), lines)
	}
}

func containerWith(t *testing.T, lines []item.Value) Container {
	a := draintest.Start(t, draintest.Scenario)
	for _, line := range lines {
		a.Batch(draintest.Hub, "tiebreak-journal", keyOf(line.Field("fingerprint").Text()).String(), draintest.Upsert(line.Content().String()))
	}
	client, err := rest.New(a.Endpoint(), a.Key, nil, nil)
	draintest.Must(t, err)
	scope := partition.NewScope(account.Container{Database: "db", ID: "tiebreak-journal"}, 1, 1)
	return Container{Context: t.Context(), Place: &remote.Container{Client: client, Scope: scope}, Shared: NewShared()}
}
