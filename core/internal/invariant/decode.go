// Package invariant holds what a user declares about items: how to read their fields, and
// what must hold once concurrent writes are settled. A check spec and a scenario's container
// declare them alike, so a counterexample from the checker fails in the simulator too.
package invariant

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// Any is the part of a path that stands for every element of a list or field of an object.
const Any = "*"

// Set is the fields and invariants of one spec or container. The zero Set declares nothing.
type Set struct {
	file       string // The file that declares them.
	Fields     []Field
	Invariants []Invariant
}

// Field says what writers put at a path, and how to compare what is stored there.
type Field struct {
	Path     item.Path
	Line     int
	Written  item.Value   // The declaration, to copy into a scenario.
	Values   []item.Value // All that it may hold, lowest first, in canonical form.
	Range    []float64    // Empty, or its lowest and highest number.
	Key      string       // A list whose elements differ in this field.
	Set      bool         // A list whose order has no meaning.
	Ignore   bool         // Left out when results are compared.
	Optional bool         // A writer may leave it out.
	Constant bool         // Every version of an item has the same value.
	Counter  bool         // A number that each write adds to, so that every step must count.
}

// Kind names an invariant by the key that declares it.
type Kind string

// The kinds of invariant.
const (
	Max        Kind = "max"
	Keeps      Kind = "keeps"
	DeleteWins Kind = "deleteWins"
	Final      Kind = "final"
	Predicate  Kind = "predicate"

	KeepsChanges Kind = "keepsChanges"
)

// Invariant is one thing that must hold of a settled item.
type Invariant struct {
	Kind    Kind
	Line    int
	Written item.Value   // The declaration, to copy into a scenario.
	name    string       // What the user calls it, if anything.
	Path    item.Path    // For Max, Keeps and Final. For KeepsChanges it is empty for the whole item.
	By      item.Path    // For Keeps: what identifies an element.
	Values  []item.Value // For Final: the states that absorb, in canonical form.
	Source  string       // For Predicate.

	program script.Program
}

// Decode reads the values of the keys fields and invariants. Either node may be nil.
// Errors go to the reader. Read returns the text of the file that a node names.
func Decode(r *source.Reader, fields, invariants *source.Node, read func(name *source.Node) string) Set {
	set := Set{file: r.File.Name}
	if fields != nil && fields.Kind != item.Null && r.Object(fields, "fields") != nil {
		for i, key := range fields.Keys {
			set.Fields = append(set.Fields, decodeField(r, key, fields.Children[i]))
		}
	}
	for _, n := range r.List(invariants, "invariants") {
		if inv, ok := set.decodeInvariant(r, n, read); ok {
			set.Invariants = append(set.Invariants, inv)
		}
	}
	return set
}

func decodeField(r *source.Reader, key, n *source.Node) Field {
	what := fmt.Sprintf("the field %.60s", key.Text)
	field := Field{Path: r.Path(key, "a field's path"), Line: key.Line, Written: n.Value()}
	n = r.Object(n, what, "values", "range", "key", "set", "ignore", "optional", "constant", "counter")
	field.Values = decodeValues(r, n.Field("values"))
	field.Key = strings.TrimPrefix(r.Text(n.Field("key"), "key"), "/")
	field.Set = r.Bool(n.Field("set"), "set")
	field.Ignore = r.Bool(n.Field("ignore"), "ignore")
	field.Optional = r.Bool(n.Field("optional"), "optional")
	field.Constant = r.Bool(n.Field("constant"), "constant")
	field.Counter = r.Bool(n.Field("counter"), "counter")
	if bounds := n.Field("range"); bounds != nil {
		const exactMax = 1 << 53
		for _, bound := range r.List(bounds, "range") {
			field.Range = append(field.Range, r.Float(bound, "a bound of the range", -exactMax, exactMax))
		}
		if len(field.Range) != 2 || field.Range[0] > field.Range[1] {
			r.Fail(bounds, "a range is the lowest number and then the highest", "write it as range: [0, 100]")
			field.Range = nil
		}
	}
	return field
}

func decodeValues(r *source.Reader, n *source.Node) []item.Value {
	var values []item.Value
	seen := map[item.Value]bool{}
	for _, element := range r.List(n, "values") {
		value := element.Value().Canonical()
		if seen[value] {
			r.Fail(element, fmt.Sprintf("the value %.60s is listed twice", value), "keep one of them")
		}
		seen[value] = true
		values = append(values, value)
	}
	if n != nil && len(values) == 0 {
		r.Fail(n, "the list of values is empty", "list them, as in values: [open, paid]")
	}
	return values
}

// decodeInvariant returns false for one that is faulty or switched off.
func (s Set) decodeInvariant(r *source.Reader, n *source.Node, read func(*source.Node) string) (Invariant, bool) {
	kinds := []string{string(Max), string(Keeps), string(DeleteWins), string(Final), string(KeepsChanges), string(Predicate)}
	if r.Object(n, "an invariant", slices.Concat(kinds, []string{"by", "values", "name"})...) == nil {
		return Invariant{}, false
	}
	given := slices.DeleteFunc(slices.Clone(kinds), func(kind string) bool { return n.Field(kind) == nil })
	if len(given) != 1 {
		r.Fail(n, "an invariant needs exactly one of "+strings.Join(kinds, ", "), "give each its own entry, as in - { max: /version }")
		return Invariant{}, false
	}
	kind, subject := given[0], n.Field(given[0])
	inv := Invariant{Kind: Kind(kind), Line: n.Line, Written: n.Value(), name: r.Text(n.Field("name"), "name")}
	allowed := []string{kind, "name"}
	switch inv.Kind {
	case Max:
		inv.Path = r.Path(subject, kind)
	case Keeps:
		allowed = append(allowed, "by")
		inv.Path = r.Path(subject, kind)
		if by := n.Field("by"); by != nil {
			path := *by
			path.Text = "/" + strings.TrimPrefix(r.Text(by, "by"), "/")
			inv.By = r.Path(&path, "by")
		}
	case Final:
		allowed = append(allowed, "values")
		inv.Path = r.Path(subject, kind)
		inv.Values = s.decodeFinalStates(r, r.Need(n, "the invariant", "values", "[cancelled]"), inv.Path)
	case KeepsChanges:
		if subject.Kind != item.Bool {
			inv.Path = r.Path(subject, kind)
		}
	case Predicate:
		inv.Source = strings.TrimSpace(r.Text(subject, kind))
		if namesFile(inv.Source) {
			inv.Source = strings.TrimSpace(read(subject))
			inv.Written = inv.Written.With(kind, item.FromString(inv.Source)) // A saved example must stand alone.
		}
		if inv.Source == "" {
			r.Fail(subject, "the predicate is empty", "write it as (versions, result) => result !== null")
		}
	}
	r.Object(n, "a "+kind+" invariant", allowed...)
	isSwitch := inv.Kind == DeleteWins || inv.Kind == KeepsChanges && subject.Kind == item.Bool
	return inv, !isSwitch || r.Bool(subject, kind)
}

// namesFile tells the name of a file from an expression. One such as result.js reads a field.
func namesFile(predicate string) bool {
	readsField := strings.HasPrefix(predicate, "result.") || strings.HasPrefix(predicate, "versions.")
	return strings.HasSuffix(predicate, ".js") && !readsField && !strings.ContainsAny(predicate, "()[]=<>!&|?\n")
}

// decodeFinalStates refuses a state that the field cannot hold, since the invariant would
// then hold of everything.
func (s Set) decodeFinalStates(r *source.Reader, n *source.Node, path item.Path) []item.Value {
	states, known := decodeValues(r, n), s.Field(path).Values
	for i, state := range states {
		if len(known) > 0 && !slices.Contains(known, state) {
			r.Fail(n.Children[i], fmt.Sprintf("%.60s is not among the values of %s", state, path), "add it there, or correct it here")
		}
	}
	return states
}

// ForChanges returns what the declarations say about how to compare versions of an item.
func (s Set) ForChanges() []change.Field {
	var fields []change.Field
	for _, f := range s.Fields {
		field := change.Field{Path: f.Path, Set: f.Set, Ignore: f.Ignore, Counter: f.Counter}
		if f.Key != "" {
			field.Key = item.Path{f.Key}
		}
		fields = append(fields, field)
	}
	for _, inv := range s.Invariants {
		if inv.Kind == Keeps && inv.By != nil {
			fields = append(fields, change.Field{Path: inv.Path, Key: inv.By})
		}
	}
	return fields
}

// Matches reports whether a pattern, in which [Any] stands for any part, names a path.
func Matches(pattern, path item.Path) bool {
	return slices.EqualFunc(pattern, path, func(wanted, part string) bool { return wanted == Any || wanted == part })
}

// Covers reports whether a pattern names a path, or something above it.
func Covers(pattern, path item.Path) bool {
	return len(path) >= len(pattern) && Matches(pattern, path[:len(pattern)])
}

// Field returns what is declared for a path, or the zero Field.
func (s Set) Field(path item.Path) Field {
	for _, field := range s.Fields {
		if Matches(field.Path, path) {
			return field
		}
	}
	return Field{}
}
