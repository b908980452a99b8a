package quickjs

// A wrapper is a function that is called at once and returns the entry, as in
// (function () { ... return resolver; })(). The service compiles `var fn = BODY;`, so it should
// take one as a body. Tokens can show where a wrapper starts, but only running it shows what it returns.

import (
	"cmp"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

// firstWrapper returns the token that starts the first wrapper, or -1. It is for a file with no
// top-level function, in which a statement that starts with a function must go on to use it.
func (t tokens) firstWrapper() int {
	for i := range t {
		if t[i].depth > 0 || !t.startsStatement(i) {
			continue
		}
		inside := i
		for t.text(inside) == "(" {
			inside++
		}
		if to, _ := t.function(inside); to > 0 {
			return i
		}
		// The last of the parentheses may open an arrow's parameters.
		if to, _ := t.function(max(inside-1, i)); to > 0 {
			return i
		}
	}
	return -1
}

// isEmptyCall reports whether the tokens at i are (), and not the parameters of an arrow.
func (t tokens) isEmptyCall(i int) bool {
	return t.text(i) == "(" && t.text(i+1) == ")" && t.text(i+2) != "=>"
}

// describeReturned stands in for the entry, and says what the wrapper returned. A bound or
// built-in function has no place in the script.
const describeReturned = `function () {
	var value = ` + anonymous + `;
	if (typeof value === "function") {
		return value.fileName === "` + scriptName + `" ? { name: value.name, line: value.lineNumber } : {};
	}
	if (value === undefined || value === null) return "" + value;
	return value instanceof Promise ? "a promise" : typeof value === "object" ? "an object" : "a " + typeof value;
}`

// lookInsideWrapper runs a script's wrapper, and gives the program's entry the name and the line
// of the function that it returns. It leaves the machine to be restored.
func (p *program) lookInsideWrapper(machine *Machine, text string) *script.Failure {
	probe := *p
	r := &run{program: &probe, Machine: machine}
	if probe.topLevel = r.compile(returning(text, describeReturned), 0); r.result.Failure == nil {
		r.advance(stepStart, r.startText())
	}
	if failure := r.result.Failure; failure != nil {
		failure.Line = cmp.Or(failure.Line, p.entry.Line)
		if failure.Kind == script.Threw {
			return p.failure(script.Syntax, failure.Line, "the wrapper throws before it returns a function: "+failure.Message)
		}
		return failure
	}
	returned := r.result.Returned
	if returned.Kind() != item.Object {
		return p.failure(script.Syntax, p.entry.Line,
			"the wrapper returns "+cmp.Or(returned.Text(), "nothing")+", and not a function: end it with return and the function to call")
	}
	// A script can redefine both properties, so neither is taken on trust.
	if name := returned.Field("name").Text(); !strings.ContainsFunc(name, func(r rune) bool { return !inWord(r) }) {
		p.entry.Name = name
	}
	if line, ok := returned.Field("line").Float(); ok && line >= 1 && line <= float64(p.lines) {
		p.entry.Line = int(line)
	}
	return nil
}
