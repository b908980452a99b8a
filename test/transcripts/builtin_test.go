package transcripts

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
)

// Each built-in scenario's whole text is kept, so that a change in behaviour is a diff to review.
func TestBuiltInScenarios(t *testing.T) {
	for _, name := range builtin.Names() {
		got, err := exec.Command("tiebreak", "run", name).CombinedOutput()
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
		path := filepath.Join("builtin", name+".txt")
		if *update {
			if err := os.WriteFile(path, got, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if want, _ := os.ReadFile(path); string(got) != string(want) {
			t.Errorf("%s differs from %s; accept it with -update:\n%s", name, path, got)
		}
	}
}
