package drain

import (
	"regexp"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

func TestTheAzCommandCanBePasted(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Order("POST /faults", `{"resource":"colls","operation":"create","status":403,"subStatus":5300}`)
	p := command(t, a, "journal", "create", "--container", "db/log")
	p.exits(2)
	if !regexp.MustCompile(`(?m)^az cosmosdb sql container create .* --name log .* --idx '\{.*\}'$`).MatchString(p.err.String()) {
		t.Error(&p.err)
	}
}
