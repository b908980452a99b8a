package js

import (
	"math"
	"slices"

	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/token"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// noteLengths keeps the numbers among some values as lengths that matter to the script.
// A length of 0 or 1 is met anyway. A negative one counts from the end, as in slice(-5).
func (f *flow) noteLengths(all values) {
	for _, literal := range literals(all, item.Number) {
		n, _ := literal.Float()
		if n = math.Abs(n); n > 1 && n <= math.MaxInt16 {
			keep(&f.Lengths, int(n))
		}
	}
}

// TextCutMin is the shortest cut of a text that is taken for a limit on its length. A shorter one
// picks a part out of a date or a code.
const TextCutMin = 32

// noteTextCut notes a call such as text.slice(0, 100).
func noteTextCut(c invocation) {
	for _, end := range literals(c.argument(1), item.Number) {
		if n, _ := end.Float(); n >= TextCutMin && n <= math.MaxInt16 {
			mark(c.receiver, func(u *Usage) { keep(&u.Lengths, int(n)) })
		}
	}
}

// noteMatch notes a.x === b.x, which is how an element is found in another list.
func noteMatch(n *ast.BinaryExpression, left, right values) {
	if n.Operator != token.STRICT_EQUAL && n.Operator != token.EQUAL {
		return
	}
	for _, v := range left {
		if v.usage != nil && v.form == itself && slices.Contains(right, v) {
			v.usage.Matched = true
		}
	}
}

// negated returns the numbers among some values with their signs turned, as in slice(-LIMIT).
func negated(all values) (turned values) {
	for _, literal := range literals(all, item.Number) {
		n, _ := literal.Float()
		turned = append(turned, value{literal: item.FromFloat(0 - n)})
	}
	return turned
}

// noteNullTest notes a comparison with null, unless it is in code that takes any value.
func (f *flow) noteNullTest(n *ast.BinaryExpression, left, right values) {
	_, leftIsNull := n.Left.(*ast.NullLiteral)
	_, rightIsNull := n.Right.(*ast.NullLiteral)
	if !isEquality(n.Operator) || !leftIsNull && !rightIsNull {
		return
	}
	subject := union(left, right)
	if slices.ContainsFunc(subject, func(v value) bool { return v.form == untyped }) {
		return
	}
	mark(subject, func(u *Usage) { u.TestedForNull = true })
	f.TestsNull = f.TestsNull || slices.Contains(subject, value{})

	// x == null is how many write "is absent". x === null can only be about a null.
	strict := n.Operator == token.STRICT_EQUAL || n.Operator == token.STRICT_NOT_EQUAL
	if strict && len(subject) == 1 && subject[0].usage != nil && subject[0].form == itself {
		f.nullTests[n] = append(f.nullTests[n], subject[0].usage)
	}
}

// markNullable marks the places that have a test for null to themselves. A test that serves
// several places is a helper's caution, and says nothing of any of them.
func (f *flow) markNullable() {
	for _, places := range f.nullTests {
		if !slices.ContainsFunc(places, func(u *Usage) bool { return u != places[0] }) {
			places[0].Nullable = true
		}
	}
}
