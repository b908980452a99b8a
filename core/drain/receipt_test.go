package drain_test

import (
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/drain"
)

func TestPassingFaultsLeaveNoReceiptBehind(t *testing.T) {
	w := newWorld()
	w.put(body("a", `"n":1`))
	w.lose("replace", "a", body("a", `"n":2`))
	p, faults := w.process(), 2 // Enough for the deletion and for the sweep, if each were tried once.
	p.pause = func(step string) error {
		if step == "commit" && len(w.feed) == 0 && faults > 0 {
			faults--
			return errLost
		}
		return nil
	}
	if got := summary(p.drain(adding, drain.Options{})) + w.contents(); got != `[resolved]{"id":"a","pk":"p","n":3}` || faults > 0 {
		t.Errorf("%s, with %d faults to go", got, faults)
	}
}
