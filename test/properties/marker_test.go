package properties

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/markers"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

// printed is what the oracle reads of a run's JSON. It knows nothing of paths, bases or vectors:
// it only searches text for markers.
type printed struct {
	Account struct{ Hub string }
	Steps   []struct {
		Name string
		Item json.RawMessage
	}
	Writes []struct {
		Step, Operation, Fate string
		Item                  json.RawMessage
	}
	Final                         map[string]json.RawMessage
	Fates                         struct{ Feed, Pending int }
	LostChanges, OverruledChanges []struct {
		Step, Kind, Path string
		Wrote            json.RawMessage
	}
}

// rareSeeds have combinations that one seed in thousands has: a failover that cuts off a repair,
// or an item that is removed and comes back.
var rareSeeds = []uint64{555, 1028, 1805, 2319, 6766}

// someSeeds returns the seeds for a property that runs whole scenarios, after those given.
func someSeeds(list ...uint64) []uint64 {
	for n := range uint64(short.Or(*seeds/4, *seeds)) {
		list = append(list, *first+n)
	}
	return list
}

func simulate(t *testing.T, text string) (*scenario.Scenario, *sim.Report) {
	t.Helper()
	s, err := scenario.Parse(source.File{Name: "random.json", Text: text}, nil)
	if err != nil {
		t.Fatal(err)
	}
	report, err := sim.Run(t.Context(), s, sim.Options{Engine: sandboxtest.Engine(t)})
	if err != nil {
		t.Fatal(err)
	}
	return s, report
}

// census is what became of one run's markers.
type census struct{ runs, written, absent, reported, removed int }

// A marker is absent at the end exactly when it is reported lost or overruled, or a later write
// knowingly removed it.
func TestAMarkerIsGoneExactlyWhenThatIsReported(t *testing.T) {
	var total census
	for _, seed := range someSeeds(slices.Clone(rareSeeds)...) {
		text := markers.Scenario(seed, false)
		s, report := simulate(t, text)
		var run printed
		if encoded, _ := json.Marshal(report); json.Unmarshal(encoded, &run) != nil {
			t.Fatal("the report is not JSON")
		}
		if faults := total.take(run, fmt.Sprint(s.Containers[0].Items)); len(faults) > 0 {
			t.Fatalf("seed %d: %s\n%s", seed, strings.Join(faults, "\n"), text)
		}
	}
	t.Logf("%+v", total)
	if total.runs < *seeds/8 || total.reported < total.runs || total.removed < total.runs/4 {
		t.Fatalf("too little happened: %+v", total)
	}
}

func (c *census) take(run printed, initial string) (faults []string) {
	if run.Fates.Feed+run.Fates.Pending > 0 {
		return nil // The last drain met a hub that is down, so the story has no end yet.
	}
	c.runs++
	answers := map[string]string{}
	for _, step := range run.Steps {
		answers[step.Name] = string(step.Item)
	}
	all, authors, removed := markers.In(initial), map[string]string{}, map[string]bool{}
	for _, w := range run.Writes {
		if !strings.HasPrefix(w.Step, "write-") {
			continue
		}
		for _, mark := range markers.In(string(w.Item)) {
			if !slices.Contains(all, mark) {
				all, authors[mark] = append(all, mark), w.Step
			}
		}
		// Only a write that is answered with an item, or deletes one, has sent the etag of its read.
		if w.Operation == "delete" || w.Operation != "create" && answers[w.Step] != "null" {
			for _, mark := range markers.In(answers[markers.ReadBefore(w.Step)]) {
				removed[mark] = removed[mark] || !strings.Contains(string(w.Item), mark)
			}
		}
	}
	reported := map[string]bool{}
	for _, change := range slices.Concat(run.LostChanges, run.OverruledChanges) {
		wrote := markers.In(string(change.Wrote))
		for _, mark := range wrote {
			reported[mark] = true
		}
		if len(wrote) == 1 && change.Path != "" && change.Step != authors[wrote[0]] {
			faults = append(faults, fmt.Sprintf("%s is put down to %q, and %q wrote it", wrote[0], change.Step, authors[wrote[0]]))
		}
	}
	for _, mark := range all {
		c.written++
		switch present := strings.Contains(string(run.Final[run.Account.Hub]), mark); {
		case present && reported[mark]:
			faults = append(faults, fmt.Sprintf("%s of %q is reported, and is there", mark, authors[mark]))
		case present:
		case reported[mark]:
			c.absent, c.reported = c.absent+1, c.reported+1
		case removed[mark]:
			c.absent, c.removed = c.absent+1, c.removed+1
		default:
			faults = append(faults, fmt.Sprintf("%s of %q is gone, and is not reported", mark, authors[mark]))
		}
	}
	return faults
}
