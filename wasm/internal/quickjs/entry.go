package quickjs

import (
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/script"
)

// anonymous is the name that an entry gets if it has none.
const anonymous = "__tiebreakEntry"

// candidate is a top-level function, as indexes of tokens.
type candidate struct {
	name     string
	from, to int

	// To name an anonymous function, insert goes in before a token.
	insert       string
	insertBefore int
}

type tokens []token

func (t tokens) text(i int) string {
	if i < 0 || i >= len(t) {
		return ""
	}
	return t[i].text
}

// nameEntry finds a file's entry. It returns the file, with the same lines, as a valid script
// in which a name refers to that function, and the name, which is "" if there is no function.
// If wrapped, the name refers to whatever a wrapper returns, and entry describes only the wrapper.
func nameEntry(text string, entry *script.Entry) (valid, name string, wrapped bool) {
	if rest, ok := strings.CutPrefix(text, "#!"); ok {
		text = "//" + rest
	}
	t := tokens(scan(text))
	var all []candidate
	for i := 0; i < len(t); i++ {
		if c, ok := t.candidateAt(i); ok {
			all, i = append(all, c), c.to
		}
	}
	if len(all) == 0 {
		wrapper := t.firstWrapper()
		if wrapper < 0 {
			return text, "", false
		}
		*entry = script.Entry{Line: t[wrapper].line, Leads: wrapper == 0}
		at := t[wrapper].at
		return text[:at] + "var " + anonymous + " = " + text[at:], anonymous, true
	}
	mentions := t.mentions()
	chosen := all[max(slices.IndexFunc(all, func(c candidate) bool {
		places := mentions[c.name]
		return len(places) == 0 || places[0] >= c.from && places[len(places)-1] <= c.to
	}), 0)]
	first := t.text(chosen.from)
	*entry = script.Entry{Name: chosen.name, Line: t[chosen.from].line,
		Leads: chosen.from == 0 && (first == "function" || first == "async" || chosen.name == "")}
	if chosen.name != "" {
		return text, chosen.name, false
	}
	at := t[chosen.insertBefore].at
	return text[:at] + chosen.insert + text[at:], anonymous, false
}

// mentions lists where each word is used as a variable. Exporting a function for tests does not count.
func (t tokens) mentions() map[string][]int {
	places, exporting := map[string][]int{}, false
	for i, tok := range t {
		before := t.text(i - 1)
		exporting = tok.text == "exports" || exporting && tok.text != ";" && tok.text != "function" && tok.text != "=>"
		isKey := t.text(i+1) == ":" && (before == "{" || before == ",")
		if isWord(tok.text) && before != "." && !isKey && !exporting {
			places[tok.text] = append(places[tok.text], i)
		}
	}
	return places
}

// candidateAt reads a function that starts a top-level statement, or is the value of a top-level variable.
func (t tokens) candidateAt(i int) (candidate, bool) {
	if t[i].depth > 0 || !t.startsStatement(i) {
		return candidate{}, false
	}
	if word := t[i].text; word == "var" || word == "let" || word == "const" {
		if t.text(i+2) != "=" {
			return candidate{}, false
		}
		to, _ := t.function(i + 3)
		return candidate{name: t.text(i + 1), from: i, to: to}, to > 0 && t.text(to+1) != "("
	}
	c := candidate{from: i, insert: "var " + anonymous + " = ", insertBefore: i}
	if t[i].text == "(" {
		if to, _ := t.function(i + 1); to > 0 && t.text(to+1) == ")" {
			c.to = to + 1
			return c, t.text(to+2) != "(" && t.text(to+2) != "."
		}
	}
	to, parameters := t.function(i)
	if parameters > 0 && t.isEmptyCall(to+1) {
		return candidate{}, false // It is a wrapper.
	}
	if c.to = to; parameters > 0 {
		if name := t.text(parameters - 1); name != "function" && name != "*" {
			c.name = name
		}
		c.insert, c.insertBefore = " "+anonymous, parameters
	}
	return c, to > 0
}

func (t tokens) startsStatement(i int) bool {
	before := t.text(i - 1)
	if before == "" || before == ";" || before == "}" {
		return true
	}
	ends := isWord(before) || before == ")" || before == "]" || before == literal || before == "++" || before == "--"
	return ends && t[i].line > t[i-1].line && isWord(t[i].text)
}

// function returns the last token of the function that starts at i, or 0. If it has the
// keyword function, it also returns the token that opens its parameters.
func (t tokens) function(i int) (to, parameters int) {
	if t.text(i) == "async" && t.text(i+1) != "=>" {
		i++
	}
	if t.text(i) == "function" {
		for parameters = i + 1; parameters <= i+3; parameters++ {
			if t.text(parameters) == "(" {
				return t.closing(t.closing(parameters) + 1), parameters
			}
		}
		return 0, 0
	}
	if t.text(i) == "(" {
		i = t.closing(i)
	}
	if t.text(i+1) != "=>" {
		return 0, 0
	}
	depth := t[i+1].depth
	for to = i + 2; to+1 < len(t); to++ {
		next := t[to+1]
		if next.depth < depth || next.depth == depth && (next.text == ";" || t[to].depth == depth && next.line > t[to].line && t.startsStatement(to+1)) {
			break
		}
	}
	return min(to, len(t)-1), 0
}

// closing returns the bracket that closes the one at i, or the last token.
func (t tokens) closing(i int) int {
	for j := i + 1; j < len(t); j++ {
		if t[j].depth <= t[i].depth {
			return j
		}
	}
	return len(t) - 1
}

// showsArity reports whether each function in a script can see no more arguments than its length
// says. Then a callback that takes only err need not be handed an item, which saves much of a small call.
func showsArity(text string) bool {
	var open []bool // For each open bracket, whether it may hold parameters.
	t := tokens(scan(text))
	for i, tok := range t {
		open = open[:min(tok.depth, len(open))]
		switch tok.text {
		case "arguments", "...", "bind", "Proxy", "Reflect", "defineProperty", "defineProperties", "Function", "constructor", `\`:
			return false
		case "(", "[", "{", "${":
			open = append(open, tok.text == "(" && (t.text(i-1) != "for" || t.text(i+1) != "var" && t.text(i+1) != "let"))
		case "=":
			compares := t.text(i+1) == "=" || strings.Contains("=!<>", t.text(i-1))
			if !compares && len(open) > 0 && open[len(open)-1] {
				return false // It may be a parameter's default.
			}
		}
	}
	return true
}
