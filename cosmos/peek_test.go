package cosmos_test

import (
	"testing"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

func TestPeekGoesOnThroughASplit(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Mixed("carts", 200)
	ids := map[string]bool{}
	report, err := open(t, a, "carts").Peek(t.Context(), cosmos.DrainOptions{}, func(e cosmos.Conflict) bool {
		if len(ids) == 0 {
			a.Order("POST /splits", `{"container":"carts"}`)
		}
		ids[e.ID] = true
		return true
	})
	if err != nil || len(ids) != 200 || report.RU == 0 || report.Stopped != "" {
		t.Errorf("%d entries, %+v, %v", len(ids), report, err)
	}
}
