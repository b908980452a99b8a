package invariant

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Compile returns the set with its predicates loaded. Close it after use. The engine may be
// nil when there is no predicate. One that does not parse gives a [*source.Error].
func (s Set) Compile(engine script.Engine) (Set, error) {
	s.Invariants = slices.Clone(s.Invariants)
	for i := range s.Invariants {
		inv := &s.Invariants[i]
		if inv.Kind != Predicate {
			continue
		}
		var err error
		if inv.program, err = inv.load(engine, s.file); err != nil {
			Set{Invariants: s.Invariants[:i]}.Close()
			return Set{}, err
		}
	}
	return s, nil
}

// load accepts a function of (versions, result, base), or an expression that uses those names.
func (inv Invariant) load(engine script.Engine, file string) (script.Program, error) {
	if engine == nil {
		return nil, &source.Error{File: file, Line: inv.Line, Message: "a predicate needs a JavaScript engine", Fix: "pass one in the options"}
	}
	text := "function invariant(versions, result, base) { var given = (" + strings.TrimRight(inv.Source, "; \t\n") +
		"\n); return typeof given === 'function' ? given(versions, result, base) : given; }"
	program, err := engine.Load(source.File{Name: file, Text: text})
	if failure, ok := errors.AsType[*script.Failure](err); ok && failure.Kind == script.Syntax {
		return nil, &source.Error{File: file, Line: inv.Line, Message: "the predicate does not parse: " + failure.Message,
			Fix: "write one JavaScript function, as in (versions, result) => result === null || result.total >= 0"}
	}
	return program, err
}

// Close releases the predicates of a compiled set.
func (s Set) Close() {
	for _, inv := range s.Invariants {
		if inv.program != nil {
			inv.program.Close()
		}
	}
}

// checkPredicate hides system properties and stops the clock, so that the checker and the
// simulator put the same question.
func (inv Invariant) checkPredicate(base item.Value, versions []item.Value, result item.Value, steps *int64) Violation {
	const fix = "make it return true or false for any input; a delete among the versions, a result that is gone, or the base of inserts, is null"
	if inv.program == nil {
		return Violation{Undecided: true, Message: "the predicate was never loaded", Fix: "pass a JavaScript engine in the options"}
	}
	contents := make([]item.Value, len(versions))
	for i, version := range versions {
		if contents[i] = version.Content(); !version.Defined() {
			contents[i] = item.NullValue()
		}
	}
	outcome := inv.program.Call(script.Call{
		Args: []item.Value{item.FromElements(contents...), result.Content(), base.Content()},
		Env:  conflict.Env{Now: time.Unix(0, 0)},
	})
	*steps += outcome.Steps
	switch returned := outcome.Returned; {
	case outcome.Failure != nil:
		return Violation{Undecided: true, Message: "the predicate itself failed: " + outcome.Failure.Message, Fix: fix}
	case returned.True():
		return Violation{}
	case returned.Kind() == item.Bool:
		return Violation{Message: fmt.Sprintf("the predicate is false of the result %.200s", shownItem(result)),
			Fix: "change the resolver so that the predicate holds, or correct the predicate"}
	default:
		return Violation{Undecided: true, Message: "the predicate returned " + shown(returned) + ", not true or false", Fix: fix}
	}
}

func shownItem(it item.Value) string {
	if !it.Defined() {
		return "null"
	}
	return it.Content().String()
}
