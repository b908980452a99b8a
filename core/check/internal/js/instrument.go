package js

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/token"

	"github.com/tiebreak-sim/tiebreak/core/script"
)

// instrumenter adds counters to the code inside functions. It visits in source order and
// closes what it opens, so edits at one offset nest properly.
type instrumenter struct {
	*Script
	edits     []edit
	mentioned map[string]bool
}

// place is what surrounds a node.
type place struct {
	inFunction bool
	minor      bool
	loopHeader bool
	counter    int
}

func (s *Script) instrument(program *ast.Program, entry script.Entry) {
	in := &instrumenter{Script: s, mentioned: map[string]bool{entry.Name: true, anonymous: true}}
	walk(program, func(n ast.Node) bool {
		in.mentioned[nameOf(n)] = true
		return true
	})
	for _, statement := range program.Body {
		in.visit(statement, place{counter: -1})
	}
	s.Instrumented = apply(s.text.source, in.edits)
}

func (in *instrumenter) insert(at int, text string) {
	in.edits = append(in.edits, edit{at: at, text: text})
}

// count adds a counter, and returns the expression that bumps it and the place under it.
func (in *instrumenter) count(at int, branch bool, p place) (string, place) {
	p.counter = len(in.Counters)
	in.Counters = append(in.Counters, Counter{Line: in.text.line(at), Branch: branch, Minor: p.minor})
	return fmt.Sprintf("%s[%d]++", script.HitsGlobal, p.counter), p
}

func (in *instrumenter) visit(node ast.Node, p place) {
	in.note(node, p)
	if declaration, ok := node.(*ast.FunctionDeclaration); ok && !in.mentioned[nameOf(declaration.Function.Name)] {
		p.minor = true
	}
	if parameters, _ := parts(node); parameters != nil {
		p.inFunction, p.loopHeader = true, false
	}
	if !p.inFunction || !in.visitFlow(node, p) {
		for _, child := range children(node) {
			in.visit(child, p)
		}
	}
}

// visitFlow handles the nodes that get counters, and returns false for the rest.
func (in *instrumenter) visitFlow(node ast.Node, p place) bool {
	switch n := node.(type) {
	case *ast.BlockStatement:
		in.statements(n.List, p, false)
	case *ast.CaseStatement:
		in.statements(n.Consequent, p, true)
	case *ast.CatchStatement:
		p.minor = true
		in.visit(n.Body, p)
	case *ast.ExpressionBody:
		in.prefix(n.Expression, false, p)
	case *ast.IfStatement:
		in.test(n.Test, p)
		onError, onSuccess := p, p
		if sense := errorSense(n.Test, looksLikeError); sense != 0 {
			onError.minor, onSuccess.minor = p.minor || sense > 0, p.minor || sense < 0
		}
		in.body(n.Consequent, onError)
		in.body(n.Alternate, onSuccess)
	case *ast.ConditionalExpression:
		in.test(n.Test, p)
		in.visit(n.Consequent, p)
		in.visit(n.Alternate, p)
	case *ast.BinaryExpression:
		if !isLogical(n.Operator) {
			return false
		}
		in.visit(n.Left, p)
		in.prefix(n.Right, true, p)
	case *ast.ForStatement, *ast.ForInStatement, *ast.ForOfStatement, *ast.WhileStatement, *ast.DoWhileStatement, *ast.WithStatement:
		header := p
		header.loopHeader = true
		for _, child := range children(n) {
			if body, ok := child.(ast.Statement); ok {
				in.body(body, p)
			} else {
				in.visit(child, header)
			}
		}
	default:
		return false
	}
	return true
}

func isLogical(operator token.Token) bool {
	return operator == token.LOGICAL_AND || operator == token.LOGICAL_OR || operator == token.COALESCE
}

// statements counts each statement of a list. The first of a switch's case is a branch too.
func (in *instrumenter) statements(list []ast.Statement, p place, branch bool) {
	for _, statement := range list {
		inner := p
		if counts(statement) {
			at := in.text.start(statement)
			var bump string
			if branch {
				bump, _ = in.count(at, true, p)
				in.insert(at, bump+";")
			}
			inner.minor, branch = p.minor || gives(statement), false
			bump, inner = in.count(at, false, inner)
			in.insert(at, bump+";")
		}
		in.visit(statement, inner)
	}
}

// counts leaves out the statements that do nothing, and directives, which must stay first.
func counts(statement ast.Statement) bool {
	switch n := statement.(type) {
	case *ast.EmptyStatement, *ast.BlockStatement, *ast.FunctionDeclaration:
		return false
	case *ast.ExpressionStatement:
		_, directive := n.Expression.(*ast.StringLiteral)
		return !directive
	}
	return true
}

// gives reports whether a statement gives up: it throws, aborts or rejects.
func gives(statement ast.Statement) bool {
	if n, ok := statement.(*ast.ExpressionStatement); ok {
		if call, ok := n.Expression.(*ast.CallExpression); ok {
			_, name := callee(call)
			return name == "abort" || name == "reject"
		}
	}
	_, throws := statement.(*ast.ThrowStatement)
	return throws
}

// body counts a statement that has no braces, in a way that needs no closing mark.
func (in *instrumenter) body(statement ast.Statement, p place) {
	if statement == nil {
		return
	}
	if counts(statement) {
		at := in.text.start(statement)
		var bump string
		p.minor = p.minor || gives(statement)
		bump, p = in.count(at, false, p)
		in.insert(at, " if("+bump+",0);else ")
	}
	in.visit(statement, p)
}

// test counts both outcomes of a condition.
func (in *instrumenter) test(test ast.Expression, p place) {
	at := in.text.inner(test)
	yes, _ := in.count(at.from, true, p)
	no, _ := in.count(at.from, true, p)
	in.insert(at.from, "((")
	in.visit(test, p)
	in.insert(at.to, ")?("+yes+",1):("+no+",0))")
}

// prefix counts the evaluation of an expression.
func (in *instrumenter) prefix(e ast.Expression, branch bool, p place) {
	at := in.text.inner(e)
	bump, p := in.count(at.from, branch, p)
	in.insert(at.from, "("+bump+",")
	in.visit(e, p)
	in.insert(at.to, ")")
}

// note records the sites that findings point at.
func (in *instrumenter) note(node ast.Node, p place) {
	add := func(sites *[]Site, name string) {
		*sites = append(*sites, Site{in.text.line(int(node.Idx0()) - 1), p.counter, name})
	}
	switch n := node.(type) {
	case *ast.BinaryExpression:
		_, leftKnown := constant(n.Left)
		_, rightKnown := constant(n.Right)
		if (isRelational(n.Operator) || n.Operator == token.MINUS) && !leftKnown && !rightKnown && !p.loopHeader {
			add(&in.Rankings, "")
		}
	case *ast.CallExpression:
		switch owner, name := callee(n); {
		case slices.Contains([]string{"localeCompare", "sort", "max", "min"}, name):
			add(&in.Rankings, name)
		case name == "createDocument" || name == "replaceDocument" || name == "upsertDocument":
			add(&in.Stores, name)
		case name == "abort" || name == "reject":
			add(&in.Refusals, name)
		case owner == "Date" && name == "now", owner == "Math" && name == "random", owner == "" && name == "Date" && len(n.ArgumentList) == 0:
			in.impurity = append(in.impurity, in.text.inner(n))
		}
	case *ast.NewExpression:
		if nameOf(n.Callee) == "Date" && len(n.ArgumentList) == 0 {
			in.impurity = append(in.impurity, in.text.inner(n))
		}
	case *ast.AssignExpression:
		if dot, ok := n.Left.(*ast.DotExpression); ok {
			add(&in.Assigns, dot.Identifier.Name.String())
		}
	case *ast.PropertyKeyed:
		add(&in.Assigns, keyName(n.Key))
	case *ast.ReturnStatement:
		add(&in.Returns, "")
	case *ast.ThrowStatement:
		add(&in.Refusals, "")
	}
}

func isRelational(operator token.Token) bool {
	return operator == token.LESS || operator == token.GREATER || operator == token.LESS_OR_EQUAL || operator == token.GREATER_OR_EQUAL
}

func isEquality(operator token.Token) bool {
	return operator == token.EQUAL || operator == token.STRICT_EQUAL || operator == token.NOT_EQUAL || operator == token.STRICT_NOT_EQUAL
}

func looksLikeError(name string) bool {
	name = strings.ToLower(name)
	return name == "e" || strings.HasPrefix(name, "err") || strings.HasSuffix(name, "err") || strings.HasSuffix(name, "error")
}

// errorSense returns 1 for a condition that holds on an error, -1 for one that holds on
// success, and 0 for one that mentions no error.
func errorSense(test ast.Expression, isError func(name string) bool) int {
	if !contains(test, func(n ast.Node) bool { return nameOf(n) != "" && isError(nameOf(n)) }) {
		return 0
	}
	switch n := test.(type) {
	case *ast.UnaryExpression:
		if n.Operator == token.NOT {
			return -errorSense(n.Operand, isError)
		}
	case *ast.BinaryExpression:
		_, null := n.Right.(*ast.NullLiteral)
		if (null || nameOf(n.Right) == "undefined") && (n.Operator == token.EQUAL || n.Operator == token.STRICT_EQUAL) {
			return -1
		}
		if n.Operator == token.LOGICAL_AND && errorSense(n.Left, isError) < 0 {
			return -1
		}
	}
	return 1
}
