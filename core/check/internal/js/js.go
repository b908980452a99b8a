// Package js reads a resolver's source: it adds coverage counters, works out how the script
// uses an item's fields, and notes what can be seen without running it. It is the only
// package that links a JavaScript parser.
package js

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/parser"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

// The limits on a script that is analysed. Each bounds the work of the passes over its tree.
const (
	bytesMax = 512 << 10
	depthMax = 1000
)

// anonymous is the name given to a resolver that has none.
const anonymous = "anonymous$"

// Script is what the source says of a resolver.
type Script struct {
	// Instrumented is the source with its Counters added. Every line keeps its number.
	Instrumented string
	Counters     []Counter

	Item  *Usage       // How it uses the items that it is given.
	Loose []item.Value // Literals that it compares with something that was not traced to a field.
	Reads []Read       // The places that it reads by name, each before those under it.

	Lengths   []int // Where it cuts a list, and what it compares the length of its own lists with.
	TestsNull bool  // It compares with null something that was not traced to a field.

	// Tables holds the strings of each literal list and the keys of each literal object.
	Tables [][]item.Value

	Rankings []Site // Where it puts two values in order.
	Stores   []Site // Where it creates, replaces or upserts an item.
	Assigns  []Site // Where it gives a value to the field or variable in Name.
	Returns  []Site
	Refusals []Site // Where it throws, aborts or rejects on purpose.

	// FieldLines are the lines that look inside a field or call a method of one, and so would
	// throw if the field's type were guessed wrongly.
	FieldLines []int

	Swallowed []Swallow
	NewSyntax []Site // The first use of each feature, which is in Name.

	text     *text
	fetched  *Usage // How it uses the items that it reads or queries for itself.
	impurity []span // The expressions that read the clock or draw a random number.
}

// Counter is a statement or one way through a branch.
type Counter struct {
	Line   int
	Branch bool

	// Minor marks code that a healthy run need not reach: error handling, and functions that
	// nothing mentions.
	Minor bool
}

// Site is a place in the source.
type Site struct {
	Line    int
	Counter int // That of the nearest statement or branch around it. -1 outside any function.
	Name    string
}

// Read is a place in an item that the script names.
type Read struct {
	Path    item.Path // An element of a list, or a value of a map, is *.
	Line    int
	Fetched bool // The item may be one that the script has read or queried for itself.
}

// Swallow is a callback of a document call that does nothing about its error.
type Swallow struct {
	Method             string
	CallLine, FuncLine int
}

// Analyse reads a script that the engine has loaded, and whose entry it has found.
func Analyse(source string, entry script.Entry) (*Script, error) {
	return analyse(source, entry, &Usage{})
}

func analyse(source string, entry script.Entry, usage *Usage) (s *Script, err error) {
	if len(source) > bytesMax {
		return nil, fmt.Errorf("it is larger than %d KB", bytesMax>>10)
	}
	if strings.Contains(source, script.HitsGlobal) {
		return nil, errors.New("it uses the name " + script.HitsGlobal)
	}
	defer func() {
		if r := recover(); r != nil { // The parser is not hardened against every input.
			s, err = nil, fmt.Errorf("its syntax tree could not be read: %v", r)
		}
	}()
	program, source, err := parse(source)
	if err != nil {
		return nil, err
	}
	if deeperThan(program, depthMax) {
		return nil, fmt.Errorf("it is nested deeper than %d levels", depthMax)
	}
	s = &Script{Item: usage, fetched: &Usage{}, text: newText(source, program)}
	s.instrument(program, entry)
	if len(s.Counters) > script.HitsMax {
		return nil, fmt.Errorf("it has more than %d statements and branches", script.HitsMax)
	}
	s.follow(program, entry)
	s.noteReads(nil, s.Item, s.fetched)
	s.noteNewSyntax(program)
	return s, nil
}

func (s *Script) noteReads(path item.Path, given, fetched *Usage) {
	for _, field := range given.Fields {
		at, twin := append(slices.Clip(path), field.Name), fetched.Field(field.Name)
		s.Reads = append(s.Reads, Read{Path: at, Line: field.Line, Fetched: twin != nil})
		s.noteReads(at, field, twin)
	}
	if given.Each != nil {
		s.noteReads(append(slices.Clip(path), "*"), given.Each, fetched.Child("*"))
	}
}

// AllLengths lists the lengths that matter to the script, of any list.
func (s *Script) AllLengths() []int {
	lengths := slices.Clone(s.Lengths)
	for _, field := range s.Item.Fields {
		if field.Each != nil {
			lengths = append(lengths, field.Lengths...)
		}
	}
	return lengths
}

// AlsoRead adds what an invariant's predicate does with items to what the script does.
func (s *Script) AlsoRead(predicate string) {
	source := "function read(result, _, __, versions) { (" + strings.TrimRight(predicate, "; \t\n") + "\n)(versions, result, result); }"
	_, _ = analyse(source, script.Entry{Name: "read"}, s.Item) // The engine reports a predicate that does not parse.
}

// parse names a function that stands alone without a name, which the service accepts and
// JavaScript does not. It returns the source that the tree describes.
func parse(source string) (*ast.Program, string, error) {
	read := func(text string) (*ast.Program, error) {
		return parser.ParseFile(nil, "", text, parser.IgnoreRegExpErrors, parser.WithDisableSourceMaps)
	}
	program, err := read(source)
	if err == nil {
		return program, source, nil
	}
	for _, at := range regexp.MustCompile(`\bfunction\s*\(`).FindAllStringIndex(source, 4) {
		named := source[:at[1]-1] + " " + anonymous + source[at[1]-1:]
		if program, namedErr := read(named); namedErr == nil {
			return program, named, nil
		}
	}
	return nil, "", fmt.Errorf("its syntax is beyond the analyser: %s", strings.TrimPrefix(err.Error(), "(anonymous): "))
}

// Isolate returns the source with the clock and random numbers frozen on every line but one.
func (s *Script) Isolate(line int) string {
	var edits []edit
	for _, at := range s.impurity {
		if s.text.line(at.from) == line {
			continue
		}
		frozen := "0"
		if strings.HasPrefix(s.text.source[at.from:], "new") {
			frozen = "new Date(0)"
		}
		newlines := strings.Repeat("\n", strings.Count(s.text.source[at.from:at.to], "\n"))
		edits = append(edits, edit{at: at.from, skip: at.to - at.from, text: "[" + frozen + newlines + "][0]"})
	}
	return apply(s.text.source, edits)
}

// edit puts text at an offset, in place of skip bytes.
type edit struct {
	at, skip int
	text     string
}

// apply makes the edits. Those at one offset keep their order.
func apply(source string, edits []edit) string {
	slices.SortStableFunc(edits, func(a, b edit) int { return a.at - b.at })
	var b strings.Builder
	done := 0
	for _, e := range edits {
		b.WriteString(source[done:e.at])
		b.WriteString(e.text)
		done = e.at + e.skip
	}
	return b.String() + source[done:]
}
