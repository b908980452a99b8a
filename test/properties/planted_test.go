package properties

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

// Each property is run again on an engine with one line changed, through the compiler's
// overlay, so that the engine itself holds no switch for faults.
func TestEachPropertyCatchesAPlantedBug(t *testing.T) {
	for _, bug := range short.Sample(5, []struct{ name, property, file, right, wrong string }{
		{
			"a satellite keeps its tentative version", "TestRegionsConvergeAfterHealing", "engine/replicate.go",
			"c.tentative = popFront(c.tentative)", "_ = c",
		},
		{
			"the hub's beaten write is not counted as lost", "TestEveryWriteHasTheOneFateThatTheDataShows", "engine/meeting.go",
			"return change.Committed, c.kept()", "return change.Committed, false",
		},
		{
			"what a resolver erases from older data goes unseen", "TestAMarkerIsGoneExactlyWhenThatIsReported", "engine/erasure.go",
			"if !h.changed() || !h.scripted && h.isOwn() {", "if !h.changed() || h.isOwn() {",
		},
		{
			"a change that a later write brings home stays lost", "TestAMarkerIsGoneExactlyWhenThatIsReported", "engine/meeting.go",
			"return change.Incoming, !h.closing || !c.judged()", "return change.Incoming, !c.judged()",
		},
		{
			"an element that is added to a list is no change", "TestAMarkerIsGoneExactlyWhenThatIsReported", "../internal/pure/change/diff.go",
			"case old == nil && !below.rule().Ignore:", "case old == nil && below.rule().Ignore:",
		},
		{
			"two moves to one number both count", "TestACounterIsShortByTheStepsReportedLost", "../internal/pure/change/number.go",
			"		n.hasCommitted = true\n", "		n.hasCommitted, n.hasOwn = true, result == incoming\n",
		},
		{
			"a write forgets the history of the version that it replaces", "TestWritesThatWereNotConcurrentNeverConflict", "engine/write.go",
			"made.After, rid, base)", "made.After, rid)",
		},
		{
			"a write is taken to have seen the next version too", "TestEveryConcurrentWriteMeetsThePolicy", "engine/version.go",
			"v[d.maker] >= d.serial", "v[d.maker]+1 >= d.serial",
		},
		{
			"held messages are resent in map order", "TestOneSeedGivesOneTrace", "cluster/network.go",
			"range c.order {", "range c.lanes {",
		},
	}) {
		t.Run(bug.name, func(t *testing.T) {
			path, _ := filepath.Abs(filepath.Join("../../core", bug.file))
			text, err := os.ReadFile(path)
			if err != nil || strings.Count(string(text), bug.right) != 1 {
				t.Fatalf("%s no longer has the line to change: %v", bug.file, err)
			}
			planted, overlay := filepath.Join(t.TempDir(), "planted.go"), filepath.Join(t.TempDir(), "overlay.json")
			plan, _ := json.Marshal(map[string]any{"Replace": map[string]string{path: planted}})
			for file, content := range map[string]string{planted: strings.Replace(string(text), bug.right, bug.wrong, 1), overlay: string(plan)} {
				if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			output, _ := exec.Command("go", "test", "-vet=off", "-overlay", overlay, "-run", "^"+bug.property+"$", ".").CombinedOutput()
			if !strings.Contains(string(output), "--- FAIL: "+bug.property) || strings.Contains(string(output), "panic:") {
				t.Fatalf("%s did not catch it:\n%.2000s", bug.property, output)
			}
		})
	}
}
