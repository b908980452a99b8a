package js

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/token"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// noteNewSyntax lists the syntax, globals and methods that came after ES2015, apart from async
// functions, which Microsoft's own samples use.
func (s *Script) noteNewSyntax(program *ast.Program) {
	own := s.ownNames(program)
	walk(program, func(node ast.Node) bool {
		if feature := cmp.Or(newExpression(node), newDeclaration(node), newLibrary(node, own)); feature != "" {
			s.noteFirstUse(feature, s.text.line(int(node.Idx0())-1))
		}
		return true
	})
}

func (s *Script) noteFirstUse(feature string, line int) {
	if !slices.ContainsFunc(s.NewSyntax, func(site Site) bool { return site.Name == feature }) {
		s.NewSyntax = append(s.NewSyntax, Site{Line: line, Name: feature})
	}
}

// ownNames returns the names that the script defines for itself, which may hide newer ones.
func (s *Script) ownNames(program *ast.Program) map[string]bool {
	own := map[string]bool{}
	for _, site := range s.Assigns {
		own[site.Name] = true
	}
	walk(program, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.Binding:
			own[nameOf(n.Target)] = true
		case *ast.FunctionLiteral:
			own[nameOf(n.Name)] = true
		case *ast.MethodDefinition:
			own[keyName(n.Key)] = true
		}
		return true
	})
	return own
}

// newLibrary names a use of a global or a method that ES2015 lacks.
func newLibrary(node ast.Node, own map[string]bool) string {
	var target ast.Expression
	switch n := node.(type) {
	case *ast.CallExpression:
		target = n.Callee
	case *ast.NewExpression:
		target = n.Callee
	case *ast.DotExpression:
		target = n.Left
	}
	if name := nameOf(target); isNewGlobal(name) && !own[name] {
		return "the global " + name
	}
	call, ok := node.(*ast.CallExpression)
	if !ok || nameOf(call.Callee) != "" {
		return ""
	}
	switch owner, name := callee(call); {
	case isNewStatic(owner + "." + name):
		return "the method " + owner + "." + name
	case isNewMethod(name) && !own[name]:
		return "the method " + name
	}
	return ""
}

func isNewGlobal(name string) bool {
	return slices.Contains([]string{"globalThis", "BigInt", "BigInt64Array", "BigUint64Array", "AggregateError", "WeakRef", "FinalizationRegistry",
		"Atomics", "SharedArrayBuffer", "Iterator", "structuredClone", "queueMicrotask", "atob", "btoa", "performance"}, name)
}

func isNewStatic(name string) bool {
	return slices.Contains([]string{"Object.values", "Object.entries", "Object.getOwnPropertyDescriptors", "Promise.any", "Promise.try",
		"Promise.withResolvers", "Array.fromAsync"}, name)
}

// isNewMethod leaves out includes, which strings have had since ES2015: see [flow.noteListIncludes].
func isNewMethod(name string) bool {
	return slices.Contains([]string{"padStart", "padEnd", "finally", "flat", "flatMap", "fromEntries", "trimStart", "trimEnd", "matchAll",
		"allSettled", "replaceAll", "at", "hasOwn", "findLast", "findLastIndex", "toSorted", "toReversed", "toSpliced", "groupBy",
		"isWellFormed", "toWellFormed", "symmetricDifference", "isSubsetOf", "isSupersetOf", "isDisjointFrom"}, name)
}

// noteListIncludes notes a call of includes on what is sure to be a list, which ES2016 added.
func (f *flow) noteListIncludes(c invocation) {
	isList := func(v value) bool {
		return v.object != nil && v.object.fields["includes"] == nil || v.usage != nil && v.form == itself && v.usage.votes[item.Array] == sure
	}
	if slices.ContainsFunc(c.receiver, isList) {
		f.noteFirstUse("the method includes on a list", f.line)
	}
}

func newExpression(node ast.Node) string {
	switch n := node.(type) {
	case *ast.OptionalChain:
		return "optional chaining (?.)"
	case *ast.BinaryExpression:
		if n.Operator == token.COALESCE || n.Operator == token.EXPONENT {
			return "the operator " + n.Operator.String()
		}
	case *ast.AssignExpression:
		if isLogical(n.Operator) || n.Operator == token.EXPONENT {
			return "the operator " + n.Operator.String() + "="
		}
	case *ast.NumberLiteral:
		if strings.HasSuffix(n.Literal, "n") {
			return "a BigInt"
		}
		if strings.Contains(n.Literal, "_") {
			return "a separator in a number"
		}
	case *ast.ObjectLiteral:
		if slices.ContainsFunc(n.Value, func(p ast.Property) bool { _, spreads := p.(*ast.SpreadElement); return spreads }) {
			return "spread in an object ({...x})"
		}
	case *ast.RegExpLiteral:
		if strings.ContainsAny(n.Flags, "sdv") || strings.Contains(n.Pattern, "(?<") {
			return "a lookbehind, named group or new flag in a regular expression"
		}
	}
	return ""
}

func newDeclaration(node ast.Node) string {
	switch n := node.(type) {
	case *ast.ObjectPattern:
		if n.Rest != nil {
			return "a rest property ({a, ...rest})"
		}
	case *ast.CatchStatement:
		if n.Parameter == nil {
			return "catch without a variable"
		}
	case *ast.FieldDefinition, *ast.ClassStaticBlock, *ast.PrivateDotExpression:
		return "a class field or private member"
	case *ast.ForOfStatement:
		if n.Await {
			return "for await"
		}
	case *ast.FunctionLiteral:
		if n.Async && n.Generator {
			return "an async generator"
		}
	}
	return ""
}

// swallows reports whether a callback does nothing about its error but log it or return.
func swallows(function ast.Node) bool {
	parameters, body := parts(function)
	if parameters.Rest != nil || mentions(body, "arguments") {
		return false
	}
	if len(parameters.List) == 0 {
		return true
	}
	name := nameOf(parameters.List[0].Target)
	if name == "" {
		return false
	}
	isError := func(other string) bool { return other == name }
	return !contains(body, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.ThrowStatement:
			return true
		case *ast.IfStatement:
			switch errorSense(n.Test, isError) {
			case 1:
				return acts(n.Consequent)
			case -1:
				return acts(n.Alternate)
			}
		case *ast.ConditionalExpression:
			return mentions(n.Test, name) && acts(n)
		case *ast.BinaryExpression:
			return n.Operator == token.LOGICAL_AND && errorSense(n.Left, isError) > 0 && acts(n.Right)
		case *ast.CallExpression:
			return !onlyTells(n) && slices.ContainsFunc(n.ArgumentList, func(e ast.Expression) bool { return mentions(e, name) })
		case *ast.AssignExpression:
			return mentions(n.Right, name)
		}
		return false
	})
}

// acts reports whether code does more than log and return.
func acts(node ast.Node) bool {
	return contains(node, func(node ast.Node) bool {
		call, calls := node.(*ast.CallExpression)
		_, assigns := node.(*ast.AssignExpression)
		return assigns || calls && !onlyTells(call)
	})
}

// onlyTells reports whether a call just formats or logs. Nobody reads a resolver's response.
func onlyTells(call *ast.CallExpression) bool {
	owner, name := callee(call)
	return owner == "console" || slices.Contains([]string{"log", "stringify", "String", "toString", "setBody", "getResponse", "getContext"}, name)
}
