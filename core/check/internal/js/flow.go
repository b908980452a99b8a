package js

import (
	"slices"

	"github.com/dop251/goja/ast"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

// The flow files follow the parts of an item through a script. They evaluate
// the whole tree over and over on sets of possible values, without regard to the order of
// statements, until no set grows. What they learn only steers the generator: every finding
// still rests on a real run.

// The bounds on that work.
const (
	passesMax     = 12
	valuesMax     = 96
	usageDepthMax = 5
	usagesMax     = 2000
	instancesMax  = 2000
	callDepthMax  = 24
	workMax       = 1_000_000
)

// form is how a value stands to the part of an item that it came from.
type form uint8

const (
	itself   form = iota
	untyped       // Itself, in a recursive function that tests its type, and so takes any.
	derived       // Computed from it.
	length        // Its length.
	typeName      // Its typeof.
	encoded       // Its JSON text.
)

// value is one thing that an expression may be. One of its fields is set.
type value struct {
	usage    *Usage
	form     form
	literal  item.Value
	pattern  string // A regular expression.
	object   *object
	function *closure
	settles  *cell // The resolve function of a promise.
}

type values []value

// cell is all that a variable may hold.
type cell struct{ values }

// object is a list or an object that the script makes.
type object struct {
	names  []string
	fields map[string]*cell
	rest   cell // Elements, and fields with computed names.
	table  bool // It is a literal with named fields.
}

// site is a node, in one instance of the function that holds it.
type site struct {
	node  ast.Node
	scope *scope
}

// scope is a function's variables. Those of its blocks are lumped with them.
type scope struct {
	parent    *scope
	function  *function
	variables map[string]*cell
	untyped   map[string]bool
}

type flow struct {
	*Script
	global    *scope
	closures  []*closure
	defined   map[site]*closure
	objects   map[site][]*object
	methods   map[string]*cell // Of every class, by name.
	this      *object          // Every instance of every class.
	tabled    map[ast.Node]bool
	recursive map[ast.Node]bool
	nullTests map[ast.Node][]*Usage // The places that each === null was seen to test.
	traced    []item.Value          // The literals that were compared with a part of an item.

	active                        []*function // The calls in progress.
	line                          int         // Of the expression in hand.
	pass, instances, usages, work int
	grew                          bool
}

func (s *Script) follow(program *ast.Program, entry script.Entry) {
	f := &flow{Script: s, defined: map[site]*closure{}, objects: map[site][]*object{}, methods: map[string]*cell{}, tabled: map[ast.Node]bool{}}
	f.recursive = recursiveFunctions(program)
	f.global = f.newScope(program, nil, nil)
	top, root := site{program, f.global}, values{{usage: s.Item}}
	f.this = f.made(top, 1)
	for f.pass = 1; f.pass == 1 || f.grew && f.pass <= passesMax; f.pass++ {
		f.grew, f.Loose, f.nullTests = false, nil, map[ast.Node][]*Usage{}
		f.run(program, f.global)
		f.invoke(top, f.entry(program, entry), root, root, nil, f.list(top, root))
		for i := 0; i < len(f.closures); i++ { // Those that only unknown code calls.
			if c := f.closures[i]; len(c.instances) == 0 || c.instances[site{}] != nil {
				f.invoke(site{}, values{{function: c}})
			}
		}
	}
	f.markNullable()
	s.Loose = slices.DeleteFunc(s.Loose, func(literal item.Value) bool { return slices.Contains(f.traced, literal) })
}

func (f *flow) entry(program *ast.Program, entry script.Entry) values {
	if wrapped := f.wrapped(program); len(wrapped) > 0 {
		return wrapped
	}
	if named := f.global.variables[entry.Name]; named != nil {
		return named.values
	}
	for _, c := range f.closures {
		if c.scope == f.global && f.text.line(rawSpan(c.node).from) >= entry.Line {
			return values{{function: c}}
		}
	}
	return nil
}

// wrapped returns the function that a body returns, if the body is a call.
func (f *flow) wrapped(program *ast.Program) values {
	if len(program.Body) == 0 {
		return nil
	}
	first, ok := program.Body[0].(*ast.ExpressionStatement)
	if !ok {
		return nil
	}
	if _, isCall := first.Expression.(*ast.CallExpression); !isCall {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(f.eval(first.Expression, f.global)), func(v value) bool { return v.function == nil })
}

// isItem reports whether a usage is that of a whole item.
func (f *flow) isItem(u *Usage) bool { return u == f.Item || u == f.fetched }

func (f *flow) newScope(node ast.Node, parent *scope, fn *function) *scope {
	sc := &scope{parent, fn, map[string]*cell{}, map[string]bool{}}
	declare := func(target ast.Node) {
		walk(target, func(n ast.Node) bool {
			sc.variables[nameOf(n)] = &cell{}
			return true
		})
	}
	if parameters, _ := parts(node); parameters != nil && parameters.Rest != nil {
		declare(parameters.Rest)
	}
	walk(node, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.Binding:
			declare(n.Target)
		case *ast.ForDeclaration:
			declare(n.Target)
		case *ast.FunctionDeclaration:
			declare(n.Function.Name)
		}
		sc.untyped[typeTested(n)] = f.recursive[node]
		parameters, _ := parts(n)
		return n == node || parameters == nil
	})
	delete(sc.variables, "")
	return sc
}

// typeTested returns the variable that a node asks to be a list or an object, if any.
func typeTested(node ast.Node) string {
	switch n := node.(type) {
	case *ast.CallExpression:
		if _, name := callee(n); name == "isArray" && len(n.ArgumentList) > 0 {
			return nameOf(n.ArgumentList[0])
		}
	case *ast.BinaryExpression:
		if test, ok := n.Left.(*ast.UnaryExpression); ok && keyName(n.Right) == "object" {
			return nameOf(test.Operand)
		}
		if nameOf(n.Right) == "Array" {
			return nameOf(n.Left)
		}
	}
	return ""
}

// variable finds a name. One that nothing declares is a global.
func (sc *scope) variable(name string) (c *cell, anyType bool) {
	for sc.variables[name] == nil && sc.parent != nil {
		sc = sc.parent
	}
	if sc.variables[name] == nil {
		sc.variables[name] = &cell{}
	}
	return sc.variables[name], sc.untyped[name]
}

func (f *flow) add(c *cell, more values) {
	f.work += len(more)
	for _, v := range more {
		if len(c.values) < valuesMax && !slices.Contains(c.values, v) {
			c.values, f.grew = append(c.values, v), true
		}
	}
}

// union joins sets into a new one.
func union(sets ...values) values {
	var all values
	for _, set := range sets {
		for _, v := range set {
			if len(all) < valuesMax && !slices.Contains(all, v) {
				all = append(all, v)
			}
		}
	}
	return all
}

// made returns the n-th object that a node makes, which is the same on every pass.
func (f *flow) made(node site, n int) *object {
	for len(f.objects[node]) <= n {
		f.objects[node] = append(f.objects[node], &object{fields: map[string]*cell{}})
	}
	return f.objects[node][n]
}

func (f *flow) list(node site, elements values) values {
	o := f.made(node, 0)
	f.add(&o.rest, elements)
	return values{{object: o}}
}

func (o *object) field(name string) *cell {
	if o.fields[name] == nil {
		o.names, o.fields[name] = append(o.names, name), &cell{}
	}
	return o.fields[name]
}

// run evaluates a statement.
func (f *flow) run(node ast.Node, sc *scope) {
	if f.work++; f.work > workMax {
		return
	}
	switch n := node.(type) {
	case *ast.Binding:
		f.bind(n.Target, f.eval(n.Initializer, sc), sc)
	case ast.Expression:
		f.eval(n, sc)
	case *ast.Program, *ast.BlockStatement:
		statements := children(n)
		for _, statement := range statements {
			if declaration, ok := statement.(*ast.FunctionDeclaration); ok {
				f.run(declaration, sc)
			}
		}
		f.runAll(statements, sc)
	case *ast.FunctionDeclaration:
		f.bind(n.Function.Name, f.define(n.Function, sc), sc)
	case *ast.ReturnStatement:
		if returned := f.eval(n.Argument, sc); sc.function != nil {
			f.add(&sc.function.returns, returned)
		}
	case *ast.ExpressionBody:
		f.add(&sc.function.returns, f.eval(n.Expression, sc))
	case *ast.MethodDefinition:
		name := keyName(n.Key)
		if f.methods[name] == nil {
			f.methods[name] = &cell{}
		}
		if f.add(f.methods[name], f.define(n.Body, sc)); n.Kind == ast.PropertyKindGet {
			f.add(f.this.field(name), f.invoke(site{n, sc}, f.methods[name].values))
		}
	case *ast.IfStatement:
		tested(f.eval(n.Test, sc))
		f.runAll(children(n)[1:], sc)
	case *ast.ForOfStatement:
		f.bind(n.Into, f.elements(f.eval(n.Source, sc), likely), sc)
		f.run(n.Body, sc)
	case *ast.ForInStatement:
		f.bind(n.Into, keys(f.eval(n.Source, sc)), sc)
		f.run(n.Body, sc)
	case *ast.SwitchStatement:
		subject := f.eval(n.Discriminant, sc)
		for _, c := range n.Body {
			f.compare(subject, f.eval(c.Test, sc), false)
			f.runAll(nodes(c.Consequent), sc)
		}
		if len(n.Body) > 2 {
			mark(subject, func(u *Usage) { u.Closed = len(u.Literals) > 1 })
		}
	default:
		f.runAll(children(node), sc)
	}
}

func (f *flow) runAll(all []ast.Node, sc *scope) {
	for _, n := range all {
		f.run(n, sc)
	}
}

// bind gives values to a variable, a pattern or a field.
func (f *flow) bind(target ast.Node, given values, sc *scope) {
	switch n := target.(type) {
	case *ast.Identifier:
		c, _ := sc.variable(n.Name.String())
		f.add(c, given)
	case *ast.Binding, *ast.ForIntoVar, *ast.ForDeclaration, *ast.ForIntoExpression:
		f.bind(children(n)[0], given, sc)
	case *ast.AssignExpression:
		f.bind(n.Left, union(given, f.eval(n.Right, sc)), sc)
	case *ast.ArrayPattern:
		for i, element := range n.Elements {
			f.bind(element, f.index(given, values{{literal: item.FromInt(int64(i))}}), sc)
		}
		f.bind(n.Rest, given, sc)
	case *ast.ObjectPattern:
		f.line = f.text.line(rawSpan(n).from)
		for _, property := range n.Properties {
			if short, ok := property.(*ast.PropertyShort); ok {
				f.bind(&short.Name, f.fallback(f.read(given, nameOf(&short.Name)), f.eval(short.Initializer, sc)), sc)
			} else if keyed, ok := property.(*ast.PropertyKeyed); ok {
				f.bind(keyed.Value, f.read(given, keyName(keyed.Key)), sc)
			}
		}
		f.bind(n.Rest, given, sc)
	case *ast.DotExpression:
		if n.Identifier.Name == "length" {
			f.noteLengths(given)
		}
		for _, owner := range f.eval(n.Left, sc) {
			if owner.object != nil {
				f.add(owner.object.field(n.Identifier.Name.String()), given)
			} else if owner.usage != nil && owner.form == itself {
				owner.usage.vote(item.Object, likely)
			}
		}
	case *ast.BracketExpression:
		mark(f.eval(n.Member, sc), func(u *Usage) { u.Key = true })
		f.put(f.eval(n.Left, sc), given)
	}
}

// noteCopy sees in copy[k] = item[k] that the variable is to stand for the item, as it does in a helper
// that strips the system properties.
func (f *flow) noteCopy(n *ast.AssignExpression, sc *scope) {
	target, ok := n.Left.(*ast.BracketExpression)
	if !ok || nameOf(target.Left) == "" || nameOf(target.Member) == "" {
		return
	}
	for _, original := range copiedFrom(n.Right, nameOf(target.Member)) {
		f.bind(target.Left, slices.DeleteFunc(slices.Clone(f.eval(original, sc)), func(v value) bool { return v.usage == nil }), sc)
	}
}

// copiedFrom returns each x of which an expression may be x[key], or a clone of that.
func copiedFrom(e ast.Expression, key string) []ast.Expression {
	switch n := e.(type) {
	case *ast.BracketExpression:
		if nameOf(n.Member) == key {
			return []ast.Expression{n.Left}
		}
	case *ast.ConditionalExpression:
		return append(copiedFrom(n.Consequent, key), copiedFrom(n.Alternate, key)...)
	case *ast.CallExpression:
		if len(n.ArgumentList) == 1 {
			return copiedFrom(n.ArgumentList[0], key)
		}
	}
	return nil
}

// put adds elements to the script's own lists and maps.
func (f *flow) put(owners, elements values) {
	for _, owner := range owners {
		if owner.object != nil {
			f.add(&owner.object.rest, elements)
		}
	}
}
