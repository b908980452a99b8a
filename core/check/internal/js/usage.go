package js

import (
	"math"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/token"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Usage is what a script does with one place in an item. A nil Usage is a place that it never reads.
type Usage struct {
	Name   string
	Line   int // Of the first read.
	Fields []*Usage
	Each   *Usage // A list's elements, or the values of an object that is used as a map.

	Literals []item.Value // What it is compared with.
	Indirect []item.Value // What something computed from it is compared with, or computed with.
	Affixes  []string     // What it is searched for.
	Lengths  []int        // What its length is compared with.

	Separator string // What it is split on.
	MinLength int    // One more than the highest fixed index.
	Closed    bool   // It is looked up in a table, which Literals lists.
	Compared  bool
	Ordered   bool
	Key       bool // Things are looked up by it.
	Matched   bool // It is tested for being the same as another's, or for being in a set.
	Date      bool
	Tested    bool // For being true or present.
	Dynamic   bool // Its fields are walked, or read by computed names.
	Walked    bool // The same, by code that is meant for this place and not for any value.

	TestedForNull bool
	Nullable      bool // Such a test is strict, and is meant for this place alone.

	votes [item.Object + 1]int
	depth int
}

// Field returns the usage of a field, or nil.
func (u *Usage) Field(name string) *Usage {
	if u == nil {
		return nil
	}
	for _, field := range u.Fields {
		if field.Name == name {
			return field
		}
	}
	return nil
}

// Child returns the usage of an object's field, whether it is read by name or as a map's value.
func (u *Usage) Child(name string) *Usage {
	if field := u.Field(name); field != nil || u == nil {
		return field
	}
	return u.Each
}

// Declare adds a place that something other than the script speaks of. A * stands for Each.
func (u *Usage) Declare(path item.Path, kind item.Kind) *Usage {
	switch {
	case len(path) == 0:
		if kind != item.Undefined {
			u.vote(kind, weak)
		}
		return u
	case path[0] == "*":
		if u.vote(item.Array, weak); u.Each == nil {
			u.Each = &Usage{}
		}
		return u.Each.Declare(path[1:], kind)
	case u.Field(path[0]) == nil:
		u.Fields = append(u.Fields, &Usage{Name: path[0]})
	}
	u.vote(item.Object, sure)
	return u.Field(path[0]).Declare(path[1:], kind)
}

// Kind returns the type that fits the script's use best, or Undefined if any would do.
func (u *Usage) Kind() item.Kind {
	if u == nil {
		return item.Undefined
	}
	best := item.Undefined
	for _, kind := range []item.Kind{item.Array, item.Number, item.String, item.Object, item.Bool} {
		if u.votes[kind] > u.votes[best] {
			best = kind
		}
	}
	switch weakest := u.votes[best] <= weak; {
	case weakest && u.Date:
		return item.String
	case weakest && u.Ordered:
		return item.Number
	case best == item.Undefined && u.Tested && !u.Key:
		return item.Bool
	}
	return best
}

// How much one use says about a type.
const (
	weak   = 1
	likely = 2
	sure   = 3
)

func (u *Usage) vote(kind item.Kind, weight int) { u.votes[kind] = max(u.votes[kind], weight) }

// keep adds a value to a short list, once.
func keep[T comparable](list *[]T, value T) {
	const listMax = 256
	if len(*list) < listMax && !slices.Contains(*list, value) {
		*list = append(*list, value)
	}
}

// constant returns the value of a literal, or of arithmetic on literals.
func constant(e ast.Expression) (item.Value, bool) {
	switch n := e.(type) {
	case *ast.StringLiteral:
		return item.FromString(n.Value.String()), true
	case *ast.TemplateLiteral:
		if n.Tag == nil && len(n.Elements) == 1 {
			return item.FromString(n.Elements[0].Parsed.String()), true
		}
	case *ast.BooleanLiteral:
		return item.FromBool(n.Value), true
	}
	f := fold(e)
	return item.FromFloat(f), !math.IsNaN(f) && !math.IsInf(f, 0)
}

// fold returns NaN for anything but arithmetic on literals.
func fold(e ast.Expression) float64 {
	switch n := e.(type) {
	case *ast.NumberLiteral:
		switch value := n.Value.(type) {
		case int64:
			return float64(value)
		case float64:
			return value
		}
	case *ast.UnaryExpression:
		if n.Operator == token.MINUS {
			return -fold(n.Operand)
		}
	case *ast.DotExpression:
		if nameOf(n.Left) == "Number" && n.Identifier.Name == "MAX_SAFE_INTEGER" {
			return 1<<53 - 1
		}
	case *ast.BinaryExpression:
		right := fold(n.Right)
		if math.IsNaN(right) {
			return right
		}
		switch left := fold(n.Left); n.Operator {
		case token.PLUS:
			return left + right
		case token.MINUS:
			return left - right
		case token.MULTIPLY:
			return float64(left * right) // The conversion forbids a fused multiply-add, which only some processors have.
		case token.SLASH:
			return left / right
		}
	}
	return math.NaN()
}

// Matching returns a short string that a regular expression is likely to match.
func Matching(pattern string) string {
	const textMax = 200
	tree, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil {
		return ""
	}
	var b strings.Builder
	var write func(*syntax.Regexp)
	write = func(re *syntax.Regexp) {
		switch re.Op {
		case syntax.OpLiteral:
			b.WriteString(string(re.Rune))
		case syntax.OpCharClass:
			for pair := range slices.Chunk(re.Rune, 2) {
				if pair[1] >= ' ' {
					b.WriteRune(max(pair[0], ' '))
					break
				}
			}
		case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
			b.WriteByte('x')
		case syntax.OpConcat, syntax.OpCapture, syntax.OpPlus:
			for _, sub := range re.Sub {
				write(sub)
			}
		case syntax.OpAlternate:
			write(re.Sub[0])
		case syntax.OpRepeat:
			for i := 0; i < re.Min && b.Len() < textMax; i++ {
				write(re.Sub[0])
			}
		}
	}
	write(tree)
	return b.String()
}
