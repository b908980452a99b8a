package compare

import (
	"encoding/json"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

// Every built-in scenario runs at every level and under every policy, and breaks no promise.
func TestEveryBuiltIn(t *testing.T) {
	for _, name := range builtin.Names() {
		s, err := builtin.Parse(name)
		if err != nil {
			t.Fatal(err)
		}
		report, err := Compare(s, "levels, policies", builtin.File, func(s *scenario.Scenario) (*sim.Report, error) {
			return sim.Run(t.Context(), s, sim.Options{Engine: sandboxtest.Engine(t)})
		})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for i, run := range report.Runs {
			if i < 5 && run.Report.Account.Consistency != run.Label || run.Label == "feed" && run.Report.Account.Containers[0].Policy != "the conflicts feed" {
				t.Errorf("%s with %s ran on %+v", name, run.Label, run.Report.Account)
			}
			for _, f := range run.Report.Findings {
				if f.Fails(false) && f.Rule != "invariant" {
					t.Errorf("%s with %s: %s", name, run.Label, f.Message)
				}
			}
		}
		if name == "payments-resolved" {
			text, _ := json.Marshal(report)
			if schematest.Conforms(t, "compare", string(text)); report.Verdict != sim.Fail {
				t.Error("last writer wins kept the invariant")
			}
		}
	}
}
