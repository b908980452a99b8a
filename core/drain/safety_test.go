package drain_test

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

var errLost = errors.New("lost")

// mixed has every kind of entry. Item a has three, and the application writes to it.
func mixed() *world {
	w := newWorld([]item.Path{{"u"}})
	for _, id := range []string{"a", "b", "c", "d"} {
		w.put(body(id, fmt.Sprintf(`"u":%q,"n":0,"app":0`, id)))
	}
	w.lose("replace", "a", body("a", `"u":"a","n":1`))
	w.lose("create", "a", body("a", `"u":"a","n":10`))
	w.lose("create", "z", body("z", `"u":"b","n":5`))
	w.lose("delete", "c", item.Value{})
	w.lose("replace", "d", body("d", `"u":"d","n":7`))
	w.lose("patch", "a", body("a", `"u":"a","n":100`))
	delete(w.items, "d")
	w.mint.TS += 10
	return w
}

func mixedResult(n, app int64) string {
	return fmt.Sprintf(`{"id":"a","pk":"p","u":"a","n":%d,"app":%d} {"id":"b","pk":"p","u":"b","n":5,"app":0} {"id":"d","pk":"p","u":"d","n":7}`, n, app)
}

type setting struct {
	name     string
	resolver conflict.Func
	options  drain.Options
	n        int64
}

var settings = []setting{
	{"idempotent", highest, drain.Options{}, 100},
	{"idempotent, no receipts", highest, drain.Options{Receipts: drain.NeverReceipts, InDoubt: drain.Apply}, 100},
	{"not idempotent", adding, drain.Options{}, 111},
	{"not idempotent, always receipts", adding, drain.Options{Receipts: drain.AlwaysReceipts}, 111},
}

// stopAt makes the n-th step fail, and for a kill every later one. It reports whether it came to that.
func stopAt(p *process, n int, kill bool) *bool {
	stopped := new(bool)
	p.pause = func(string) error {
		if n--; n == -1 || n < 0 && kill {
			*stopped = true
			return errLost
		}
		return nil
	}
	return stopped
}

func TestStoppedAtEveryStep(t *testing.T) {
	for _, s := range settings {
		for _, kill := range []bool{true, false} {
			for app := range int64(2) {
				step := 0
				for ; ; step++ {
					w := mixed()
					p := w.process()
					stopped := stopAt(p, step, kill)
					p.drain(s.resolver, s.options)
					if app == 1 {
						w.bump("app")
					}
					w.process().drain(s.resolver, s.options)
					if got, want := w.contents(), mixedResult(s.n, app); got != want || len(w.feed) > 0 {
						t.Fatalf("%s, kill %v, step %d: %d entries left\n got %s\nwant %s", s.name, kill, step, len(w.feed), got, want)
					}
					if !*stopped {
						break
					}
				}
				if step < 60 {
					t.Errorf("%s: only %d steps", s.name, step)
				}
			}
		}
	}
}

// The application adds just what the repair would, so the item cannot show which of them wrote.
func TestCounterThatLooksRepaired(t *testing.T) {
	for _, receipts := range []drain.Receipts{drain.AutoReceipts, drain.NeverReceipts} {
		held := 0
		for step, stopped := 0, true; stopped; step++ {
			w := newWorld()
			w.put(body("a", `"n":0`))
			w.lose("replace", "a", body("a", `"n":1`))
			p, options := w.process(), drain.Options{Receipts: receipts}
			reached := stopAt(p, step, true)
			p.drain(adding, options)
			stopped = *reached
			w.bump("n")
			outcomes := w.process().drain(adding, options)
			switch n := number(w.items["a"], "n"); {
			case len(w.feed) == 1 && outcomes[0].Reason == drain.InDoubt && n <= 2:
				held++
			case len(w.feed) > 0 || n != 2:
				t.Errorf("receipts %s, step %d: n is %d with %d entries left", receipts, step, n, len(w.feed))
			}
		}
		if (held > 0) != (receipts == drain.NeverReceipts) {
			t.Errorf("receipts %s: %d runs ended in doubt", receipts, held)
		}
	}
}

// race runs three drainers and the application a step at a time in a seeded order, with lost
// requests and answers, and then drains what is left. It returns how often the application wrote.
func race(w *world, seed uint64, s setting, shareJournal bool) (app int64) {
	random := rand.New(rand.NewPCG(seed, 0))
	var running []func() (struct{}, bool)
	for range 3 {
		next, _ := iter.Pull(func(yield func(struct{}) bool) {
			p := w.process()
			if !shareJournal {
				p.memory = &drain.MemoryJournal{}
			}
			p.pause = func(string) error {
				if yield(struct{}{}); random.IntN(40) == 0 {
					return errLost
				}
				return nil
			}
			p.drain(s.resolver, s.options)
		})
		running = append(running, next)
	}
	for len(running) > 0 {
		if random.IntN(8) == 0 {
			w.bump("app")
			app++
		}
		i := random.IntN(len(running))
		for range 1 + random.IntN(12) {
			if _, more := running[i](); !more {
				running = append(running[:i], running[i+1:]...)
				break
			}
		}
	}
	w.process().drain(s.resolver, s.options)
	return app
}

func TestSeveralAtOnce(t *testing.T) {
	for _, s := range settings {
		for seed := range uint64(200) {
			w := mixed()
			app := race(w, seed, s, true)
			if got, want := w.contents(), mixedResult(s.n, app); got != want || len(w.feed) > 0 {
				t.Fatalf("%s, seed %d: %d entries left\n got %s\nwant %s", s.name, seed, len(w.feed), got, want)
			}
		}
	}
}

func TestSeveralAtOnceWithJournalsOfTheirOwn(t *testing.T) {
	wrong := func(receipts drain.Receipts) (count int) {
		for seed := range uint64(150) {
			w := mixed()
			race(w, seed, setting{resolver: adding, options: drain.Options{Receipts: receipts}}, false)
			if number(w.items["a"], "n") != 111 || number(w.items["b"], "n") != 5 {
				count++
			}
		}
		return count
	}
	if n := wrong(drain.AutoReceipts); n > 0 {
		t.Errorf("%d runs went wrong with receipts", n)
	}
	if wrong(drain.NeverReceipts) == 0 {
		t.Error("the race never applies an entry twice, even with no safeguard, so it proves nothing")
	}
}

// A forced failover takes the account back to before the repair, and the journal says that it was made.
func TestARepairThatWasUndone(t *testing.T) {
	for _, c := range []struct {
		resolver conflict.Func
		written  bool
		want     string
	}{{adding, false, "[resolved] 3"}, {highest, true, "[in-doubt] 1"}, {adding, true, "[in-doubt] 1"}} {
		w := newWorld()
		w.put(body("a", `"n":1`))
		w.lose("replace", "a", body("a", `"n":2`))
		before, feed := w.items["a"], w.feed
		w.process().drain(c.resolver, drain.Options{})
		if w.items["a"], w.feed = before, feed; c.written {
			w.bump("app")
		}
		if got := fmt.Sprint(summary(w.process().drain(c.resolver, drain.Options{})), " ", number(w.items["a"], "n")); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestJournalComesFirst(t *testing.T) {
	w := newWorld()
	w.put(body("a", `"n":1`))
	before := w.items["a"]
	e := w.lose("replace", "a", body("a", `"n":2`))
	p := w.process()
	var steps []string
	p.pause = func(step string) error { steps = append(steps, step); return nil }
	p.drain(highest, drain.Options{})
	const want = "[read read records records records has journal planned journaled planned commit committed " +
		"journal committed journaled committed delete deleted commit committed journal closed journaled closed]"
	if got := fmt.Sprint(steps); got != want {
		t.Errorf("steps: %s", got)
	}
	if plan := w.log[0]; plan.Losing != e.Content || plan.Changes[0].Before != before || plan.Changes[0].After != body("a", `"n":2`) {
		t.Errorf("plan: %+v", plan)
	}
}
