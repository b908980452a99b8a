package drain_test

import (
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// deleteWins is [adding], except that it drops a write to a deleted item.
func deleteWins(args conflict.Arguments, tx *partition.Tx, env conflict.Env) error {
	if args.IsTombstone {
		return nil
	}
	return adding(args, tx, env)
}

// followersFirst has drained two writes to an item whose insert has only now come back from another region.
func followersFirst(t *testing.T, settle func(*world)) *world {
	w := newWorld()
	w.put(body("a", `"n":0`))
	insert := w.lose("replace", "a", body("a", `"n":1`))
	w.lose("replace", "a", body("a", `"n":10`))
	w.lose("patch", "a", body("a", `"n":100`))
	delete(w.items, "a")
	w.feed = w.feed[1:]
	settle(w)
	if len(w.feed)+len(w.items) > 0 {
		t.Fatalf("%d entries and %s", len(w.feed), w.contents())
	}
	insert.Operation = "create"
	w.feed = []drain.Entry{insert}
	return w
}

func TestWritesThatCameBeforeTheirInsertAreTakenUpAgain(t *testing.T) {
	options := drain.Options{Stale: drain.Apply}
	for step, stopped := 0, true; stopped; step++ {
		w := followersFirst(t, func(w *world) { w.process().drain(deleteWins, options) })
		p := w.process()
		reached := stopAt(p, step, true)
		outcomes := p.drain(deleteWins, options)
		stopped = *reached
		w.process().drain(deleteWins, options)
		if got := w.contents(); got != `{"id":"a","pk":"p","n":111}` || len(w.feed) > 0 {
			t.Fatalf("stopped at step %d: %s, with %d entries left", step, got, len(w.feed))
		}
		if !stopped && !strings.Contains(outcomes[0].Note, "from the journal: 2 writes") {
			t.Errorf("the note is %q", outcomes[0].Note)
		}
	}
}

func TestWritesThatAnOperatorDiscardedStaySo(t *testing.T) {
	w := followersFirst(t, func(w *world) {
		for _, e := range w.feed {
			w.process().drainer(nil, drain.Options{}).Settle(e, drain.Order{Discard: true}, w.env())
		}
	})
	w.process().drain(deleteWins, drain.Options{Stale: drain.Apply})
	if got := w.contents(); got != `{"id":"a","pk":"p","n":1}` {
		t.Error(got)
	}
}

// Most resolvers write nothing for an insert with no rival, since a merge procedure never meets one.
func TestToApplyAnInsertWithNoRivalStoresIt(t *testing.T) {
	idle := func(conflict.Arguments, *partition.Tx, conflict.Env) error { return nil }
	for choice, want := range map[drain.Choice]string{drain.Hold: "[stale]", drain.Apply: `[resolved]{"id":"a","pk":"p","n":1}`} {
		w := newWorld()
		w.lose("create", "a", body("a", `"n":1`))
		if got := summary(w.process().drain(idle, drain.Options{Stale: choice})) + w.contents(); got != want {
			t.Errorf("%s: %s", choice, got)
		}
	}
}
