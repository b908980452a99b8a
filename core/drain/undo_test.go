package drain_test

import (
	"slices"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/drain"
)

// undo takes back the plans among some records, newest first.
func (p *process) undo(records []drain.Record) (outcomes []drain.Outcome) {
	for _, r := range slices.Backward(records) {
		if r.Step == drain.Planned {
			outcomes = append(outcomes, p.drainer(nil, drain.Options{}).Undo(r.Fingerprint, r.Attempt, p.env()))
		}
	}
	return outcomes
}

func TestAnUndoThatIsStoppedAtAnyStepCanBeRunAgain(t *testing.T) {
	for _, s := range settings {
		step := 0
		for stopped := true; stopped; step++ {
			w := mixed()
			before := w.contents()
			w.process().drain(s.resolver, s.options)
			run := slices.Clone(w.log)
			p := w.process()
			reached := stopAt(p, step, true)
			p.undo(run)
			stopped = *reached
			outcomes := w.process().undo(run)
			if got := w.contents(); got != before || slices.ContainsFunc(outcomes, func(o drain.Outcome) bool { return o.Err != nil }) {
				t.Fatalf("%s, step %d: %s\n got %s\nwant %s", s.name, step, summary(outcomes), got, before)
			}
		}
		if step < 30 {
			t.Errorf("%s: only %d steps", s.name, step)
		}
	}
}

func TestADrainThatWasStoppedAtAnyStepCanBeUndone(t *testing.T) {
	for step, stopped := 0, true; stopped; step++ {
		w := mixed()
		before := w.contents()
		p := w.process()
		reached := stopAt(p, step, true)
		p.drain(adding, drain.Options{})
		stopped = *reached
		outcomes := w.process().undo(slices.Clone(w.log))
		if got := w.contents(); got != before {
			t.Fatalf("step %d: %s\n got %s\nwant %s", step, summary(outcomes), got, before)
		}
	}
}

func TestAnUndoLeavesAnItemThatWasWrittenSince(t *testing.T) {
	for name, write := range map[string]func(*world){
		"changed":                func(w *world) { w.bump("app") },
		"stored again as it was": func(w *world) { w.put(w.items["a"].Content()) },
		"deleted":                func(w *world) { delete(w.items, "a") },
	} {
		w := newWorld()
		w.put(body("a", `"n":1`))
		w.lose("replace", "a", body("a", `"n":2`))
		w.process().drain(adding, drain.Options{})
		write(w)
		want := "[stale]" + w.contents()
		if got := summary(w.process().undo(w.log)) + w.contents(); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
