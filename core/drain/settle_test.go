package drain_test

import (
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/drain"
)

func TestAnEntryThatIsNoItemCanBeDiscardedAndNeverApplied(t *testing.T) {
	w := newWorld()
	w.put(body("a", `"n":1`))
	w.lose("replace", "a", body("a", `"body":"function () {}"`))
	w.feed[0].ResourceType = "storedProcedure"
	e := w.feed[0]
	settle := func(order drain.Order) drain.Outcome {
		return w.process().drainer(nil, drain.Options{}).Settle(e, order, w.env())
	}
	outcomes := []drain.Outcome{settle(drain.Order{}), settle(drain.Order{Discard: true})}
	outcomes = append(outcomes, settle(drain.Order{Journaled: &w.log[0]}))
	if got := summary(outcomes) + w.contents(); got != `[unsupported discarded unsupported]{"id":"a","pk":"p","n":1}` || len(w.feed) > 0 {
		t.Errorf("%s, with %d entries left", got, len(w.feed))
	}
	if w.log[0].Losing != e.Content {
		t.Errorf("the journal has %s", w.log[0].Losing)
	}
}
