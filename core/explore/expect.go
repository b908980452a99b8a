package explore

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
)

// expectations are those of a scenario that can hold under faults that it did not choose. One
// that says that something does not happen is held in every run. One that says that something
// does, such as lostWrites: 1, tells the story of the run as written.
type expectations struct {
	bounds   item.Value
	outcomes bool // What steps answer and containers hold is checked whenever every request got through.
	setAside []string

	// The most that may be lost in a run, or -1 if the scenario does not say.
	lostWritesMax, lostChangesMax int

	labels  []label
	indexes map[label]int
}

// label is an expectation: a key of expect, or the name of a step that has its own.
type label struct {
	name   string
	ofStep bool
}

func (e *Explorer) readExpectations() {
	expect, written := e.base.Expect, e.document.Field("expect")
	e.bounds, e.indexes = object("converged", item.FromBool(true)), map[label]int{}
	e.lostWritesMax, e.lostChangesMax = -1, -1
	hold := func(key string, held bool) {
		if held {
			e.bounds = e.bounds.With(key, written.Field(key))
		} else {
			e.setAside = append(e.setAside, key)
		}
	}
	if expect.Converged != nil {
		hold("converged", *expect.Converged)
	}
	for _, count := range expect.Counts {
		isBound := count.Min == 0
		hold(count.Of, isBound)
		if isBound && count.Of == "lostWrites" {
			e.lostWritesMax = count.Max
		}
		if isBound && count.Of == "lostChanges" {
			e.lostChangesMax = count.Max
		}
	}
	if expect.Anomalies != nil {
		hold("anomalies", len(expect.Anomalies) == 0)
	}
	faulted := slices.ContainsFunc(e.base.Steps, func(st scenario.Step) bool { return st.Fault != nil })
	e.outcomes = len(e.setAside) == 0 && !faulted && len(e.base.Workloads) == 0
	for _, key := range []string{"items", "same"} {
		if written.Field(key).Defined() && !e.outcomes {
			e.setAside = append(e.setAside, key)
		}
	}
	if !e.outcomes && slices.ContainsFunc(e.base.Steps, func(st scenario.Step) bool { return st.Expect != nil }) {
		e.setAside = append(e.setAside, "steps")
	}

	for _, key := range []string{"converged", "lostWrites", "lostChanges", "conflicts", "feed", "resolverErrors", "anomalies", "items", "same"} {
		e.labels = append(e.labels, label{name: key})
	}
	for _, st := range e.base.Steps {
		e.labels = append(e.labels, label{st.Name, true})
	}
	for i, l := range e.labels {
		e.indexes[l] = i
	}
}

// labelOf returns a number that stands in for an expectation's line, since several can share one.
func (e *Explorer) labelOf(name string, ofStep bool) int { return e.indexes[label{name, ofStep}] }

func (e *Explorer) lineOf(l label) int {
	if !l.ofStep {
		return e.base.Expect.Lines[l.name]
	}
	return e.base.Steps[slices.IndexFunc(e.base.Steps, func(st scenario.Step) bool { return st.Name == l.name })].Expect.Line
}

func (e *Explorer) expectOf(p plan) item.Value {
	expect := e.bounds
	if written := e.document.Field("expect"); p.outcomes {
		expect = expect.With("items", written.Field("items")).With("same", written.Field("same"))
	}
	if p.noLoss != "" {
		expect = expect.With(p.noLoss, item.FromInt(0))
	}
	return expect
}
