package js

import (
	"slices"
	"strings"

	"github.com/dop251/goja/ast"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// invocation is a call, with its receiver and arguments evaluated.
type invocation struct {
	node      site
	name      string
	receiver  values
	arguments []values
}

func (c invocation) argument(i int) values {
	if i < len(c.arguments) {
		return c.arguments[i]
	}
	return nil
}

func (f *flow) call(n *ast.CallExpression, sc *scope) values {
	c := invocation{node: site{n, sc}, arguments: f.evalAll(n.ArgumentList, sc)}
	target := n.Callee
	if optional, ok := target.(*ast.Optional); ok {
		target = optional.Expression
	}
	dot, isMethod := target.(*ast.DotExpression)
	if !isMethod {
		if result, ok := f.builtin(nameOf(target), c); ok {
			return result
		}
		return f.invoke(c.node, f.eval(target, sc), c.arguments...)
	}
	c.name, c.receiver = dot.Identifier.Name.String(), f.eval(dot.Left, sc)
	f.enter(c.receiver, int(dot.Identifier.Idx))
	if result, ok := f.builtin(nameOf(dot.Left)+"."+c.name, c); ok {
		return result
	}
	if strings.HasSuffix(c.name, "Document") || strings.HasSuffix(c.name, "Documents") {
		f.documentCall(c)
		return nil
	}
	if inner, ok := dot.Left.(*ast.DotExpression); ok && c.name == "call" && len(c.arguments) > 0 && len(c.receiver) == 0 {
		c = invocation{c.node, inner.Identifier.Name.String(), c.arguments[0], c.arguments[1:]} // As in Array.prototype.slice.call(x).
	}
	if c.name == "includes" {
		f.noteListIncludes(c)
	}
	f.searchMethod(c)
	return union(f.ownMethod(c), f.listMethod(c), f.textMethod(c))
}

func (f *flow) documentCall(c invocation) {
	result, line := values{{usage: f.Item}}, f.line
	// What is read may be the item itself, or an item of any other kind.
	if strings.HasPrefix(c.name, "read") || strings.HasPrefix(c.name, "query") {
		result = append(result, value{usage: f.fetched})
	}
	if strings.HasSuffix(c.name, "s") {
		result = f.list(c.node, result)
	}
	callbacks := c.argument(max(len(c.arguments)-1, 0))
	if c.name != "deleteDocument" {
		f.invoke(c.node, callbacks, nil, result)
	}
	for _, callback := range callbacks {
		if fn := callback.function; fn != nil && swallows(fn.node) {
			keep(&f.Swallowed, Swallow{c.name, line, f.text.line(rawSpan(fn.node).from)})
		}
	}
}

func (f *flow) builtin(name string, c invocation) (values, bool) {
	first, all := c.argument(0), union(c.arguments...)
	switch name {
	case "Object.assign", "Object.freeze", "Promise.resolve", "structuredClone":
		return all, true
	case "JSON.stringify":
		return as(encoded, first), true
	case "JSON.parse":
		vote(first, item.String, sure)
		return as(itself, slices.DeleteFunc(slices.Clone(first), func(v value) bool { return v.form != encoded })), true
	case "Object.keys", "Object.getOwnPropertyNames":
		return f.list(c.node, keys(first)), true
	case "Object.values":
		return f.list(c.node, f.members(first)), true
	case "Object.entries":
		pair := f.made(c.node, 1)
		f.add(pair.field("0"), keys(first))
		f.add(pair.field("1"), f.members(first))
		return f.list(c.node, values{{object: pair}}), true
	case "Array.isArray":
		vote(first, item.Array, likely)
		return nil, true
	case "Array.from":
		if elements := f.elements(first, likely); len(c.arguments) > 1 {
			return f.list(c.node, f.invoke(c.node, c.arguments[1], elements)), true
		}
		return first, true
	case "Date.parse":
		mark(first, func(u *Usage) { u.Date = u.Date || u.Separator == "" })
		return as(derived, first), true
	case "String":
		return as(derived, first), true
	case "Number", "parseInt", "parseFloat", "isNaN", "isFinite", "Number.isFinite", "Number.isInteger", "Number.isSafeInteger":
		vote(first, item.Number, likely)
		return as(derived, first), true
	}
	if !strings.HasPrefix(name, "Math.") {
		return nil, false
	}
	vote(all, item.Number, sure)
	mark(all, func(u *Usage) { u.Compared = true })
	for _, bound := range literals(all, item.Number) {
		mark(all, func(u *Usage) { keep(&u.Indirect, bound) })
	}
	return as(derived, all), true
}

func (f *flow) construct(n *ast.NewExpression, sc *scope) values {
	c := invocation{node: site{n, sc}, arguments: f.evalAll(n.ArgumentList, sc)}
	switch nameOf(n.Callee) {
	case "Date":
		for _, literal := range literals(c.argument(0), item.String) {
			return values{{literal: literal}}
		}
		result, _ := f.builtin("Date.parse", c)
		return result
	case "Set":
		return f.list(c.node, f.elements(c.argument(0), likely))
	case "Map":
		return f.list(c.node, f.elements(f.elements(c.argument(0), likely), weak))
	case "Promise":
		settled := &f.made(c.node, 0).rest
		f.invoke(c.node, c.argument(0), values{{settles: settled}})
		return settled.values
	}
	if constructors := f.methods["constructor"]; constructors != nil {
		f.invoke(c.node, constructors.values, c.arguments...)
	}
	return append(f.invoke(c.node, f.eval(n.Callee, sc), c.arguments...), value{object: f.this})
}

// ownMethod calls the script's own functions.
func (f *flow) ownMethod(c invocation) (result values) {
	switch c.name {
	case "call":
		return f.invoke(c.node, c.receiver, c.arguments[min(1, len(c.arguments)):]...)
	case "bind":
		return c.receiver
	case "then":
		return f.invoke(c.node, c.argument(0), c.receiver)
	}
	for _, v := range c.receiver {
		if v.object != nil && v.object.fields[c.name] != nil {
			result = union(result, f.invoke(c.node, v.object.fields[c.name].values, c.arguments...))
		}
	}
	if methods := f.methods[c.name]; methods != nil {
		result = union(result, f.invoke(c.node, methods.values, c.arguments...))
	}
	return result
}

func (f *flow) listMethod(c invocation) values {
	each := func() values { return f.elements(c.receiver, sure) }
	visit := func() values {
		return f.invoke(c.node, c.argument(0), each(), values{{literal: item.FromInt(0)}, {}}, c.receiver)
	}
	switch c.name {
	case "forEach", "some", "every", "findIndex":
		tested(visit())
	case "filter":
		tested(visit())
		return c.receiver
	case "find", "findLast":
		tested(visit())
		return each()
	case "map":
		return f.list(c.node, visit())
	case "flatMap":
		return f.list(c.node, f.elements(visit(), weak))
	case "reduce", "reduceRight":
		total := &f.made(c.node, 0).rest
		if f.add(total, c.argument(1)); len(c.arguments) < 2 {
			f.add(total, each())
		}
		f.add(total, f.invoke(c.node, c.argument(0), total.values, each()))
		return total.values
	case "sort", "toSorted", "reverse":
		f.invoke(c.node, c.argument(0), each(), each())
		return c.receiver
	case "concat":
		elements := f.elements(c.receiver, likely)
		for _, v := range union(c.arguments...) {
			if elements = union(elements, f.elements(values{v}, likely)); f.isItem(v.usage) {
				elements = append(elements, v)
			}
		}
		return f.list(c.node, elements)
	case "push", "unshift", "add":
		each()
		f.put(c.receiver, union(c.arguments...))
	case "set":
		mark(c.argument(0), func(u *Usage) { u.Key = true })
		f.put(c.receiver, c.argument(1))
	case "get", "pop", "shift", "at":
		return each()
	case "join":
		return as(derived, each())
	case "slice", "splice", "values":
		f.noteLengths(union(c.arguments...))
		noteTextCut(c)
		if len(c.arguments) == 0 || c.name == "splice" {
			each()
		}
		vote(c.receiver, item.String, weak)
		return c.receiver
	}
	return nil
}

// searchMethod handles the methods that look for one value in another.
func (f *flow) searchMethod(c invocation) {
	needle := c.argument(0)
	switch c.name {
	case "indexOf", "lastIndexOf", "includes", "has":
		for _, v := range c.receiver {
			elements := f.elements(values{v}, weak)
			f.compare(needle, elements, false)
			f.compare(elements, needle, false)
		}
		affix(c.receiver, needle)
		if c.name == "has" {
			mark(needle, func(u *Usage) { u.Matched = true })
		}
	case "startsWith", "endsWith", "match", "search":
		vote(c.receiver, item.String, sure)
		affix(c.receiver, needle)
	case "test", "exec":
		vote(needle, item.String, likely)
		affix(needle, c.receiver)
	case "hasOwnProperty":
		tested(f.index(c.receiver, needle))
	}
}

func affix(subject, needles values) {
	for _, needle := range needles {
		if text := needle.literal.Text() + Matching(needle.pattern); text != "" {
			mark(subject, func(u *Usage) { keep(&u.Affixes, text) })
		}
	}
}

func (f *flow) textMethod(c invocation) values {
	switch c.name {
	case "localeCompare":
		both := union(c.receiver, c.argument(0))
		vote(both, item.String, sure)
		mark(both, func(u *Usage) { u.Compared = true })
	case "split":
		vote(c.receiver, item.String, sure)
		for _, separator := range literals(c.argument(0), item.String) {
			mark(c.receiver, func(u *Usage) { u.Separator = separator.Text() })
		}
		return f.list(c.node, as(derived, c.receiver))
	case "toLowerCase", "toUpperCase", "trim", "substring", "substr", "charAt", "charCodeAt", "replace", "replaceAll", "padStart", "padEnd", "normalize":
		vote(c.receiver, item.String, sure)
		if strings.HasPrefix(c.name, "sub") {
			noteTextCut(c)
		}
		return as(derived, c.receiver)
	case "toFixed":
		vote(c.receiver, item.Number, sure)
		return as(derived, c.receiver)
	case "toString", "valueOf", "getTime", "toISOString":
		return append(as(derived, c.receiver), value{})
	}
	return nil
}
