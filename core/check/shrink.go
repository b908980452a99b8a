package check

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// The most work that shrinking one fault may take.
const (
	shrinkCallsMax = 4000
	shrinkBytesMax = 16 << 20
	shrinkStepsMax = stepsBase / 8
)

// shrinker makes one fault smaller, on one goroutine.
type shrinker struct {
	*checker
	best  fault
	spent tally
}

// manner is how a trial is run again.
type manner uint8

const (
	counted   manner = iota
	withLines        // Counted, and with the line of each document call.
	asWritten        // Without counters. The engine may then give a failure another line.
)

// again judges a trial, and keeps it if it shows the same fault.
func (s *shrinker) again(t trial, how manner) bool {
	if !s.reachable(t) {
		return false
	}
	run := &session{checker: s.checker, program: s.counting, wanted: s.best.rule, lines: how == withLines, tally: s.newTally()}
	if how == asWritten {
		run.program = s.plain
	}
	run.judge(t)
	s.spent.add(run.tally)
	i := slices.IndexFunc(run.faults, func(f fault) bool {
		return f.rule == s.best.rule && (f.key() == s.best.key() && f.line == s.best.line || how == asWritten && (f.rule == ruleThrows || f.rule == ruleLimit))
	})
	if i >= 0 {
		s.best = run.faults[i]
	}
	return i >= 0
}

// shrink reports whether the script as written, without its counters, has the fault too.
func (s *shrinker) shrink(ctx context.Context) bool {
	if s.best.trial.example != nil { // It is the user's own, and is shown as written.
		return s.again(s.best.trial, withLines)
	}
	bare := s.best.trial.mapped(s.best.trial.shape.Bare)
	if s.best.rule == ruleLimit { // Each success takes a whole budget of steps.
		line := s.best.line
		defer func() { s.best.line = line }()
		return s.again(bare, asWritten) || s.again(s.best.trial, asWritten)
	}
	s.again(bare, counted)
	if s.best.cause == causeCapped { // With no base, no writer has removed anything, and the example shows only the cut.
		baseless := s.best.trial
		baseless.kind = inserts
		s.again(baseless, counted)
	}
	offered := 0 // Bytes of the trials considered, since weighing one is work too.
	busy := func() bool {
		return offered < shrinkBytesMax && s.spent.calls < shrinkCallsMax && s.spent.steps < shrinkStepsMax && !s.spent.limited && ctx.Err() == nil
	}
	tried := map[uint64]bool{}
	// After a success it goes on from the same position, and it ends with a pass that has none.
	for from := 0; busy(); {
		position, found := 0, false
		for smaller := range s.best.trial.smaller() {
			if offered += len(smaller.before.String()); !busy() {
				break
			}
			lone := len(smaller.writes) == 1 && len(s.best.trial.writes) > 1 && s.best.rule != ruleNotIdempotent // Two writers are plainer.
			if position++; position <= from || lone || smaller.weight() > s.best.trial.weight() {
				continue
			}
			if name := random.Hash(fmt.Sprint(smaller.before, smaller.writes, smaller.present)); !tried[name] {
				if tried[name], found = true, s.again(smaller, counted); found {
					break
				}
			}
		}
		if !found && from == 0 {
			break
		}
		if from = 0; found {
			from = position - 1
		}
	}
	s.again(s.best.trial.distinct(), counted)
	small := s.best
	if !s.again(small.trial, asWritten) {
		return false
	}
	s.best = small
	return s.again(small.trial, withLines)
}

// distinct changes what the writers started from, if one of them would otherwise change nothing.
func (t trial) distinct() trial {
	const choices = 6
	rng := random.New(0)
	for _, place := range t.places {
		if !slices.Contains(t.versions(), t.before) {
			break
		}
		if old := t.before.At(place.Path); old.Defined() && slices.ContainsFunc(t.writes, func(w write) bool { return w.item.At(place.Path) != old }) {
			for _, value := range slices.Backward(place.Alternatives(&rng, old, choices)) {
				if changed := t.before.WithAt(place.Path, value); !slices.Contains(t.versions(), changed) && len(value.String()) <= len(old.String())+2 {
					t.before = changed
				}
			}
		}
	}
	return t
}

// weight is how much of a trial there is to read. A value that differs costs more than its text.
func (t trial) weight() int {
	const perWriter, perDifference = 1 << 24, 24
	weight := len(t.before.String())
	for _, w := range t.writes {
		weight += perWriter + len(w.item.String()) + perDifference*len(item.Diff(t.before, w.item))
	}
	return weight
}

// mapped returns the trial with every version changed.
func (t trial) mapped(change func(item.Value) item.Value) trial {
	t.before, t.writes = change(t.before), slices.Clone(t.writes)
	for i, w := range t.writes {
		t.writes[i].item = change(w.item)
	}
	return t
}

// smaller yields trials with fewer writers, fewer fields, fewer changes or plainer values.
func (t trial) smaller() iter.Seq[trial] {
	return func(yield func(trial) bool) {
		for dropped := range t.writes {
			kept := slices.Delete([]int{0, 1, 2}[:len(t.writes)], dropped, dropped+1)
			if !yield(t.only(kept...)) {
				return
			}
		}
		for entry := range neighbourEntriesMax {
			fewer := t
			fewer.present &^= 1 << entry
			if fewer.present != t.present && !yield(fewer) {
				return
			}
		}
		for versions := range t.shape.Smaller(append(t.versions(), t.before)) {
			smaller := t
			smaller.before, smaller.writes = versions[len(t.writes)], slices.Clone(t.writes)
			for i := range t.writes {
				smaller.writes[i].item = versions[i]
			}
			if !yield(smaller) {
				return
			}
		}
		for smaller := range t.closer() {
			if !yield(smaller) {
				return
			}
		}
	}
}

// closer yields trials in which the versions have more in common.
func (t trial) closer() iter.Seq[trial] {
	return func(yield func(trial) bool) {
		for _, place := range t.places {
			for _, from := range append(t.versions(), t.before) {
				value := from.At(place.Path)
				alike := t.mapped(func(v item.Value) item.Value {
					if !v.Defined() || !from.Defined() {
						return v
					}
					return v.WithAt(place.Path, value)
				})
				if (alike.before != t.before || !slices.Equal(alike.writes, t.writes)) && !yield(alike) {
					return
				}
			}
		}
		for i, w := range t.writes {
			if w.second != 2 && !yield(t.with(i, write{w.item, 2})) {
				return
			}
		}
	}
}
