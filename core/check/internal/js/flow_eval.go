package js

import (
	"math"
	"slices"

	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/token"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// eval returns what an expression may be, and notes what it does to the parts of an item.
func (f *flow) eval(e ast.Expression, sc *scope) values {
	if f.work++; e == nil || f.work > workMax {
		return nil
	}
	if literal, ok := constant(e); ok {
		return values{{literal: literal}}
	}
	switch n := e.(type) {
	case *ast.Identifier:
		return f.lookUp(n.Name.String(), sc)
	case *ast.ThisExpression:
		return values{{object: f.this}}
	case *ast.RegExpLiteral:
		return values{{pattern: n.Pattern}}
	case *ast.FunctionLiteral, *ast.ArrowFunctionLiteral:
		return f.define(n, sc)
	case *ast.ArrayLiteral:
		return f.array(n, sc)
	case *ast.ObjectLiteral:
		return f.literal(n, sc)
	case *ast.DotExpression:
		owners := f.eval(n.Left, sc)
		f.enter(owners, int(n.Identifier.Idx))
		return f.read(owners, n.Identifier.Name.String())
	case *ast.BracketExpression:
		owners, member := f.eval(n.Left, sc), f.eval(n.Member, sc)
		f.enter(owners, int(n.LeftBracket))
		return f.index(owners, member)
	case *ast.CallExpression:
		return f.call(n, sc)
	case *ast.NewExpression:
		return f.construct(n, sc)
	case *ast.AssignExpression:
		result := f.eval(n.Right, sc)
		if n.Operator != token.ASSIGN {
			result = f.binary(n.Operator, f.eval(n.Left, sc), result)
		}
		f.bind(n.Left, result, sc)
		f.noteCopy(n, sc)
		return result
	case *ast.BinaryExpression:
		left, right := f.eval(n.Left, sc), f.eval(n.Right, sc)
		f.noteNullTest(n, left, right)
		noteMatch(n, left, right)
		return f.binary(n.Operator, left, right)
	case *ast.UnaryExpression:
		return f.unary(n, sc)
	case *ast.ConditionalExpression:
		tested(f.eval(n.Test, sc))
		return union(f.eval(n.Consequent, sc), f.eval(n.Alternate, sc))
	case *ast.SpreadElement:
		return f.elements(f.eval(n.Expression, sc), likely)
	case *ast.TemplateLiteral:
		return as(derived, union(f.evalAll(n.Expressions, sc)...))
	}
	var last values
	for _, child := range children(e) {
		if operand, ok := child.(ast.Expression); ok {
			last = f.eval(operand, sc)
		} else {
			f.run(child, sc)
		}
	}
	return last
}

func (f *flow) evalAll(list []ast.Expression, sc *scope) []values {
	all := make([]values, len(list))
	for i, e := range list {
		all[i] = f.eval(e, sc)
	}
	return all
}

func (f *flow) lookUp(name string, sc *scope) values {
	if name == "arguments" && sc.function != nil {
		return f.argumentList(sc.function, 0)
	}
	c, anyType := sc.variable(name)
	if !anyType {
		return c.values
	}
	held := slices.Clone(c.values)
	for i, v := range held {
		if v.usage != nil && v.form == itself {
			held[i].form = untyped
		}
	}
	return held
}

func (f *flow) array(n *ast.ArrayLiteral, sc *scope) values {
	elements := union(f.evalAll(n.Value, sc)...)
	f.noteTable(n, elements)
	return f.list(site{n, sc}, elements)
}

func (f *flow) noteTable(node ast.Node, entries values) {
	if !f.tabled[node] {
		f.Tables, f.tabled[node] = append(f.Tables, literals(entries, item.String)), true
	}
}

func (f *flow) literal(n *ast.ObjectLiteral, sc *scope) values {
	o := f.made(site{n, sc}, 0)
	result := values{{object: o}}
	for _, property := range n.Value {
		switch p := property.(type) {
		case *ast.PropertyShort:
			f.add(o.field(nameOf(&p.Name)), f.eval(&p.Name, sc))
		case *ast.SpreadElement:
			result = union(result, f.eval(p.Expression, sc))
		case *ast.PropertyKeyed:
			if p.Computed {
				f.eval(p.Key, sc)
				f.add(&o.rest, f.eval(p.Value, sc))
			} else {
				f.add(o.field(keyName(p.Key)), f.eval(p.Value, sc))
			}
		}
	}
	o.table = len(n.Value) > 0
	f.noteTable(n, keys(values{{object: o}}))
	return result
}

// enter notes the place at which the script looks inside some values.
func (f *flow) enter(owners values, at int) {
	f.line = f.text.line(at - 1)
	if slices.ContainsFunc(owners, func(v value) bool { return v.usage != nil && !f.isItem(v.usage) }) {
		keep(&f.FieldLines, f.line)
	}
}

// direct reports whether a value is a part of an item, and how far its use speaks for its type.
func (v value) direct(weight int) (int, bool) {
	if v.form == untyped {
		weight = 0
	}
	return weight, v.usage != nil && v.form <= untyped
}

// below makes the usage of a place under another, within the bounds.
func (f *flow) below(parent *Usage, name string) *Usage {
	if parent.depth >= usageDepthMax || f.usages >= usagesMax {
		return nil
	}
	f.usages, f.grew = f.usages+1, true
	return &Usage{Name: name, Line: f.line, depth: parent.depth + 1}
}

func (f *flow) read(owners values, name string) (found values) {
	for _, owner := range owners {
		weight, direct := owner.direct(sure)
		u := owner.usage
		switch {
		case owner.object != nil && name == "length":
			found = append(found, value{form: length})
		case owner.object != nil:
			if field := owner.object.fields[name]; field != nil {
				found = union(found, field.values)
			}
		case u != nil && !f.isItem(u) && name == "length":
			if owner.form == itself {
				u.vote(item.Array, weak)
			}
			found = append(found, value{usage: u, form: length})
		case direct && owner.form == untyped:
			if field := u.Field(name); field != nil {
				found = append(found, value{usage: field})
			}
		case direct && name != "constructor" && name != "__proto__":
			u.vote(item.Object, weight)
			if u.Field(name) == nil {
				if field := f.below(u, name); field != nil {
					u.Fields = append(u.Fields, field)
				}
			}
			if field := u.Field(name); field != nil {
				found = append(found, value{usage: field})
			}
		}
	}
	return found
}

// index reads owner[member].
func (f *flow) index(owners, member values) (found values) {
	names, numbers := literals(member, item.String), literals(member, item.Number)
	for _, name := range names {
		found = union(found, f.read(owners, name.Text()))
	}
	if len(names) > 0 && len(names) == len(member) {
		return found
	}
	fixed := len(member) == 1 && len(numbers) == 1
	for _, owner := range owners {
		one := values{owner}
		switch o := owner.object; {
		case o != nil && fixed && o.fields[numbers[0].String()] != nil:
			found = union(found, o.fields[numbers[0].String()].values)
		case o != nil:
			if o.table && len(o.rest.values) == 0 {
				f.table(member, one)
			}
			found = union(found, f.elements(one, weak))
		case len(numbers) > 0:
			if at, _ := numbers[0].Float(); fixed && at < 8 {
				mark(one, func(u *Usage) { u.MinLength = max(u.MinLength, int(at)+1) })
			}
			found = union(found, f.elements(one, likely))
		default:
			found = union(found, f.members(one))
		}
	}
	mark(member, func(u *Usage) { u.Key = true })
	return found
}

// table notes that values are looked up in a literal object. One that only says true picks
// some values out, and does not list them all.
func (f *flow) table(subject, table values) {
	f.compare(subject, keys(table), false)
	if len(keys(table)) > 1 && len(literals(f.elements(table, weak), item.Bool)) == 0 {
		mark(subject, func(u *Usage) { u.Closed = true })
	}
}

// elements returns what lists hold.
func (f *flow) elements(lists values, weight int) values {
	return f.contents(lists, item.Array, weight)
}

// members returns what objects hold under names that are not known.
func (f *flow) members(objects values) values {
	keys(objects)
	return f.contents(objects, item.Object, weak)
}

func (f *flow) contents(owners values, kind item.Kind, weight int) (found values) {
	for _, owner := range owners {
		if o := owner.object; o != nil {
			found = union(found, o.rest.values)
			for _, name := range o.names {
				found = union(found, o.fields[name].values)
			}
		}
		weight, direct := owner.direct(weight)
		u := owner.usage
		if direct && f.isItem(u) && kind == item.Object {
			found = append(found, value{}) // Some field, and it is not known which.
		}
		if !direct || f.isItem(u) {
			continue
		}
		if owner.form == itself {
			if u.vote(kind, weight); u.Each == nil {
				u.Each = f.below(u, "")
			}
		}
		if u.Each != nil {
			found = append(found, value{usage: u.Each})
		}
	}
	return found
}

// keys returns the names of objects' fields, as far as they are known.
func keys(objects values) (names values) {
	for _, v := range objects {
		if v.object != nil && v.object.table {
			for _, name := range v.object.names {
				names = append(names, value{literal: item.FromString(name)})
			}
		}
		if v.usage != nil && v.form <= untyped {
			names = append(names, value{}) // A name that is not known.
			v.usage.Dynamic = true
			if v.form == itself {
				v.usage.Walked = true
				v.usage.vote(item.Object, likely)
			}
		}
	}
	return names
}

func (f *flow) unary(n *ast.UnaryExpression, sc *scope) values {
	if n.Operator == token.DELETE {
		f.bind(n.Operand, nil, sc)
		return nil
	}
	operand := f.eval(n.Operand, sc)
	switch n.Operator {
	case token.NOT:
		tested(operand)
		return nil
	case token.TYPEOF:
		return as(typeName, slices.DeleteFunc(slices.Clone(operand), func(v value) bool { return v.form != itself }))
	case token.INCREMENT, token.DECREMENT:
		f.bind(n.Operand, values{{}}, sc) // It no longer holds just its first value.
	}
	vote(operand, item.Number, sure)
	if n.Operator == token.MINUS {
		return append(as(derived, operand), negated(operand)...)
	}
	return as(derived, operand)
}

func (f *flow) binary(operator token.Token, left, right values) values {
	both := union(left, right)
	switch {
	case operator == token.LOGICAL_AND:
		tested(both)
		return right
	case isLogical(operator):
		tested(left)
		return f.fallback(left, right)
	case isRelational(operator) || isEquality(operator):
		f.compare(left, right, isRelational(operator))
		f.compare(right, left, isRelational(operator))
		return nil
	case operator == token.IN:
		tested(f.index(right, left))
		return nil
	case operator == token.INSTANCEOF:
		return nil
	case operator != token.PLUS:
		vote(both, item.Number, sure)
		mark(both, func(u *Usage) { u.Compared = u.Compared || operator == token.MINUS })
	case len(literals(both, item.String)) == 0:
		vote(both, item.Number, weak)
	}
	for _, operand := range literals(both, item.Number) {
		mark(both, func(u *Usage) { keep(&u.Indirect, operand) })
	}
	return append(as(derived, both), value{})
}

// fallback is a || b, where b's type is a's.
func (f *flow) fallback(subject, other values) values {
	for _, v := range other {
		if v.literal.Defined() {
			vote(subject, v.literal.Kind(), likely)
		} else if v.object != nil && len(v.object.names) == 0 {
			vote(subject, item.Array, weak)
		}
	}
	return union(subject, other)
}

// compare notes that the subject is compared with the other values.
func (f *flow) compare(subject, other values, ordered bool) {
	traced := false
	for _, v := range subject {
		if v.form == length && v.usage == nil {
			f.noteLengths(other)
		}
		u := v.usage
		if traced = traced || u != nil; u == nil || v.form == untyped {
			continue
		}
		if v.form != typeName && v.form != length && len(other) > 0 {
			u.Compared, u.Ordered = true, u.Ordered || ordered && v.form <= untyped
		}
		for _, o := range other {
			if o.literal.Defined() {
				v.meet(o.literal, slices.ContainsFunc(other, func(o value) bool { return o.usage != nil }))
			}
		}
	}
	for _, o := range other {
		if traced && o.literal.Defined() {
			keep(&f.traced, o.literal)
		} else if o.literal.Defined() && len(literals(subject, o.literal.Kind())) == 0 {
			keep(&f.Loose, o.literal)
		}
	}
}

// meet notes a literal that a part of an item is compared with. A default, as in a.n > (b.n || 0),
// is no boundary to try both sides of.
func (v value) meet(literal item.Value, isDefault bool) {
	u := v.usage
	number, isNumber := literal.Float()
	switch {
	case v.form == typeName:
		kinds := map[string]item.Kind{"number": item.Number, "string": item.String, "boolean": item.Bool}
		if kind, ok := kinds[literal.Text()]; ok {
			u.vote(kind, likely)
		}
	case v.form == length && isNumber && number >= 0 && number <= math.MaxInt16:
		keep(&u.Lengths, int(number))
	case v.form <= untyped && !isDefault:
		weight, _ := v.direct(likely)
		u.vote(literal.Kind(), weight)
		keep(&u.Literals, literal)
	case v.form == derived:
		keep(&u.Indirect, literal)
	}
}

// mark changes the usage of each value that is a part of an item, or was computed from one.
func mark(all values, change func(*Usage)) {
	for _, v := range all {
		if v.usage != nil && v.form <= derived {
			change(v.usage)
		}
	}
}

func vote(all values, kind item.Kind, weight int) {
	for _, v := range all {
		if weight, direct := v.direct(weight); direct {
			v.usage.vote(kind, weight)
		}
	}
}

func tested(all values) {
	for _, v := range all {
		if v.usage != nil && v.form == itself {
			v.usage.Tested = true
		}
	}
}

// as returns the parts of an item among some values, in another form.
func as(to form, all values) (changed values) {
	for _, v := range all {
		if v.usage != nil && (v.form <= derived || v.form == encoded && to == itself) {
			changed = append(changed, value{usage: v.usage, form: to})
		} else if v.form == length && to == derived {
			changed = append(changed, v)
		}
	}
	return changed
}

func literals(all values, kind item.Kind) (found []item.Value) {
	for _, v := range all {
		if v.literal.Kind() == kind {
			found = append(found, v.literal)
		}
	}
	return found
}
