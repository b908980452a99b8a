package sim_test

import (
	"encoding/json"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

func TestBuiltInsAndTheirReportsFitTheSchemas(t *testing.T) {
	for _, name := range builtin.Names() {
		s, err := builtin.Parse(name)
		if err != nil {
			t.Fatal(err)
		}
		report, err := sim.Run(t.Context(), s, sim.Options{Engine: sandboxtest.Engine(t), Timeline: true})
		if err != nil {
			t.Fatal(err)
		}
		text, _ := json.Marshal(report)
		schematest.Conforms(t, "scenario", s.Document().String())
		schematest.Conforms(t, "run", string(text))
	}
}

func TestTheScenarioSchemaRefusesMistakes(t *testing.T) {
	for _, text := range []string{`{}`, `{"account": {"regions": ["uksouth"], "multiwrite": true}}`, `{"account": {"regions": ["uksouth"]}, "steps": [{"at": 5}]}`} {
		if schematest.Check(t, "scenario", text) == nil {
			t.Errorf("%s fits", text)
		}
	}
}
