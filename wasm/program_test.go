package wasm_test

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

func TestEntry(t *testing.T) {
	for _, c := range []struct {
		text string
		want script.Entry
	}{
		{"function f() { return 1 }", script.Entry{Name: "f", Line: 1, Leads: true}},
		{"\ufeff// f\r\nasync function f() { return 1 }\r\n", script.Entry{Name: "f", Line: 2, Leads: true}},
		{"function (a) { return g() }\nfunction g() { return 1 }", script.Entry{Line: 1, Leads: true}},
		{"(a, b) => 1", script.Entry{Line: 1, Leads: true}},
		{"(function () { return 1 })", script.Entry{Line: 1, Leads: true}},
		{"function g() { return 1 }\nfunction f() { return g() }", script.Entry{Name: "f", Line: 2}},
		{"function g() { return 1 }\nfunction f() { return +`${g()}` }\nif (typeof module != 'undefined') module.exports = { f }", script.Entry{Name: "f", Line: 2}},
		{"const g = () => 1\nconst f = a =>\n g()\n", script.Entry{Name: "f", Line: 2}},
		{"'use strict';\nvar f = function () { return 1 };", script.Entry{Name: "f", Line: 2}},
		{"function f(n) { return n ? 1 : f(1) }\nfunction g(x) { /f'{/.test('f'); return x.f / { f: 2 } /* f */ }", script.Entry{Name: "f", Line: 1, Leads: true}},
		{"function f(n) { return n ? g() : 1 }\nfunction g() { return f() }", script.Entry{Name: "f", Line: 1, Leads: true}},
		{"#!/usr/bin/env node\nconst one = (() => 1)()\nfunction f() { return one } // end", script.Entry{Name: "f", Line: 3}},
	} {
		program := sandboxtest.Load(t, c.text)
		if result := program.Call(script.Call{}); program.Entry() != c.want || result.Returned.String() != "1" {
			t.Errorf("%q: entry %+v returned %s, %s", c.text, program.Entry(), result.Returned, describe(result.Failure))
		}
	}
}

func TestWrapperReturnsTheEntry(t *testing.T) {
	const inside = "\nfunction one() { return 1 }\nreturn function resolver(a, b, c, d) { return one() }\n"
	named := script.Entry{Name: "resolver", Line: 3, Leads: true}
	for text, want := range map[string]script.Entry{
		"(function () {" + inside + "})()":                                named,
		"(function () {" + inside + "})();":                               named,
		"(function () {" + inside + "}());":                               named,
		"(function wrap() {" + inside + "}).call(this)":                   named,
		"function () {" + inside + "}()":                                  named,
		"/* built */ (() => {" + inside + "})() // end":                   named,
		"(function () { 'use strict';" + inside + "})();":                 named,
		"(() => { \"use strict\"" + inside + "})();":                      named,
		"(n => {" + inside + "})(1)":                                      named,
		"\ufeff// a\r\n(() =>\r\nfunction resolver() { return 1 })()\r\n": named,

		"(() => (a, b) => 1)()":                                                         {Line: 1, Leads: true},
		"(function () {\nreturn function () {\nreturn 1 } })()":                         {Line: 2, Leads: true},
		"(function () {\nfunction f() { return 1 }\nfunction g() {}\nreturn f })()":     {Name: "f", Line: 2, Leads: true},
		"(function () { var m = {}\nconst f = () => 1\nm.f = f\nreturn m.f })()":        {Name: "f", Line: 2, Leads: true},
		"\n(function () {\nreturn function f(n) { return n }.bind(null, 1) })()":        {Line: 2, Leads: true},
		"'use strict';\n(function () {\nreturn function f() { return 1 } })()":          {Name: "f", Line: 3},
		"(() => (__tiebreakHits[0]++,\nfunction f() {__tiebreakHits[1]++;return 1}))()": {Name: "f", Line: 2, Leads: true},
	} {
		program := sandboxtest.Load(t, text)
		if result := program.Call(script.Call{}); program.Entry() != want || result.Returned.String() != "1" {
			t.Errorf("%q: entry %+v returned %s, %s", text, program.Entry(), result.Returned, describe(result.Failure))
		}
	}
}

// Loading runs a wrapper once. No call may see a trace of that, or of an earlier call.
func TestWrapperRunsAfreshInEveryCall(t *testing.T) {
	program := sandboxtest.Load(t, `(function () {
		__tiebreakHits[0]++
		globalThis.runs = (globalThis.runs || 0) + 1
		var collection = getContext().getCollection(), link = collection.getSelfLink()
		var calls = 0
		return function () { collection.createDocument(link, {id: "a", pk: "p", runs, calls: ++calls}) }
	})()`)
	for range 2 {
		call := callOn(nil)
		call.Hits = make([]byte, 1)
		result := program.Call(call)
		if result.Failure != nil || writes(call.Tx) != `{"id":"a","pk":"p","runs":1,"calls":1}` || call.Hits[0] != 1 {
			t.Errorf("wrote %s with the hits %v; %s", writes(call.Tx), call.Hits, describe(result.Failure))
		}
	}
}

func TestLoadFailures(t *testing.T) {
	for text, want := range map[string]string{
		"":                                      "syntax line 1 number 0: the script defines no function",
		"var a = 1":                             "syntax line 1 number 0: the script defines no function",
		"function f() {\n\n  if (a {}\n}":       "syntax line 3 number 0: SyntaxError",
		"function f() {\n":                      "syntax line 1",
		"function f() {} }); (function () {":    "syntax line 1",
		"import x from 'os'\nfunction f() {}":   "syntax line 1",
		"function f() {}\x00":                   "syntax line 1",
		"x = " + strings.Repeat("(", 100_000):   "limit",
		strings.Repeat("function f(){}", 1<<17): "limit line 0 number 0: the script is 1835008 bytes",

		"// a\n(function () {\nfunction f() {}\n})()": "syntax line 2 number 0: the wrapper returns undefined, and not a function",
		"(() => ({ f() {} }))()":                      "syntax line 1 number 0: the wrapper returns an object, and not a function",
		"(async () => function () {})()":              "syntax line 1 number 0: the wrapper returns a promise, and not a function",
		"(function () {\nreturn missing })()":         "syntax line 2 number 0: the wrapper throws before it returns a function: ReferenceError",
		"(function () {\nfor (;;); })()":              "limit line 2",
	} {
		_, err := sandboxtest.Engine(t).Load(source.File{Name: "r.js", Text: text})
		if failure, _ := errors.AsType[*script.Failure](err); !strings.HasPrefix(describe(failure), want) || failure.File != "r.js" {
			t.Errorf("%.40q: %v, want %s", text, err, want)
		}
	}
}

const reporting = `var started = Date.now(); __tiebreakHits[0]++
function f(a) {
	Math.random(); Math.random()
	__.createDocument(__.getSelfLink(), {pk: "p"})
	__.readDocument(a._self + "", function () { __tiebreakHits[1] += 300
		console.log(__.deleteDocument(a._self, function () { console.log("never") }))
		new Date()
		getContext().getResponse().setBody({ok: true})
	})
	Promise.reject(new Error("handled")).catch(function () {})
	Promise.resolve().then(function () { throw new Error(404, "lost") })
	return [1]
}`

func checkReport(t *testing.T, text string) {
	t.Helper()
	call := callOn(stored(t, `{"id":"a","pk":"p"}`))
	call.Hits, call.Lines, call.RefuseFrom = make([]byte, 3), true, 3
	got := sandboxtest.Load(t, text).Call(call)
	want := script.Result{
		Returned: item.MustParse(`[1]`), Response: item.MustParse(`{"ok":true}`), Logs: []string{"false"}, Steps: got.Steps,
		ClockLines: []int{1, 7}, RandomLines: []int{3, 4},
		Operations: []script.Operation{
			{Method: "createDocument", Line: 4, Status: 201},
			{Method: "readDocument", Line: 5, Status: 200, Callback: true},
			{Method: "deleteDocument", Line: 6, Callback: true, Refused: true},
		},
		Rejections: []*script.Failure{{Kind: script.Threw, Message: "Error: lost", File: "resolver.js", Line: 11, Number: 404}},
	}
	if !reflect.DeepEqual(got, want) || got.Steps == 0 {
		t.Errorf("got  %+v, %s\nwant %+v", got, describe(got.Failure), want)
	}
	if !slices.Equal(call.Hits, []byte{1, 255, 0}) || len(call.Tx.Writes()) != 1 || len(call.Tx.Writes()[0].ID) != 36 {
		t.Errorf("hits %v, writes %s", call.Hits, writes(call.Tx))
	}
}

func TestReport(t *testing.T) { checkReport(t, reporting) }

// The same report must come out of a script that first spoils all that the prelude could lean on.
func TestTamperingLeavesTheReportAlone(t *testing.T) {
	const spoil = `(function () { var bad = function () { throw "tampered" }, define = Object.defineProperty, names = Reflect.ownKeys, spoilt = [];
		Error.stackTraceLimit = 0; Error.prepareStackTrace = bad; Object.getPrototypeOf(TypeError).prepareStackTrace = bad; __tiebreakHits = null;
		[String.prototype, Array.prototype, Function.prototype, Number.prototype, Map.prototype, JSON, Reflect, Object].forEach(function (o) {
			names(o).forEach(function (n) { if (typeof Object.getOwnPropertyDescriptor(o, n).value == "function") spoilt.push([o, n]) }) });
		for (var i = 0; i < spoilt.length; i++) try { spoilt[i][0][spoilt[i][1]] = bad } catch (e) {}
		for (i = 0; i < 9; i++) define(Object.prototype, i, {__proto__: null, get: bad, set: bad});
		define(Object.prototype, "get", {__proto__: null, get: bad}) })();`
	checkReport(t, strings.ReplaceAll(spoil, "\n", " ")+reporting)
}

func TestEveryCallStartsPristine(t *testing.T) {
	program := sandboxtest.Load(t, `var calls = 0
	function f(grow) {
		var seen = [++calls, typeof leak, {}.leak, __.leak, Math.random()]
		leak = Object.prototype.leak = __.leak = new Uint8Array(grow).fill(1)
		return seen
	}`)
	other := sandboxtest.Load(t, `function f() { f() }`)
	call := func(grow int64, seed uint64) script.Result {
		c := script.Call{Args: []item.Value{item.FromInt(grow)}}
		c.Env.Seed = seed
		return program.Call(c)
	}
	first := call(1, 0)
	if !strings.HasPrefix(first.Returned.String(), `[1,"undefined",null,null,0.`) || call(1, 1).Returned == first.Returned {
		t.Fatalf("%+v", first)
	}
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for _, grow := range []int64{1e6, 1e7, 1} {
				call(grow, 5)
				other.Call(script.Call{})
				if got := call(1, 0); !reflect.DeepEqual(got, first) {
					t.Errorf("%+v, want %+v", got, first)
				}
			}
		})
	}
	group.Wait()
}

func TestNumbersKeepTheirText(t *testing.T) {
	items := stored(t,
		`{"id":"a","pk":"p","big":12345678901234567890,"price":1.10,"one":1,"lines":[{"cost":2.50},{"cost":1.0}],"e":1E3,"zero":-0}`,
		`{"id":"b","pk":"p","big":12345678901234567891,"price":1.1,"only":7.00}`)
	for body, want := range map[string]string{
		`a.one = 2; put(a)`: `"big":12345678901234567890,"price":1.10,"one":2,"lines":[{"cost":2.50},{"cost":1.0}],"e":1E3,"zero":-0}`,
		`put(b)`:            `"big":12345678901234567891,"price":1.1,"only":7.00}`,
		`b.price *= 2; b.lines = a.lines.reverse(); b.n = 1; put(b)`:  `"price":2.2,"only":7.00,"lines":[{"cost":1.0},{"cost":2.50}],"n":1}`,
		`put({id: "c", pk: "p", only: b.only, seven: 7, was: a.big})`: `"only":7.00,"seven":7,"was":12345678901234567890}`,
	} {
		for _, text := range []string{
			`function f(a, b) { var put = d => __.upsertDocument(__.getSelfLink(), d); ` + body + `}`,
			`function f() { var put = d => __.upsertDocument(__.getSelfLink(), JSON.stringify(d)); __.readDocuments(__.getSelfLink(), (e, [a, b]) => {` + body + `}) }`,
		} {
			call := callOn(items)
			if !strings.Contains(text, "f(a, b)") {
				call.Args = nil
			}
			if result := sandboxtest.Load(t, text).Call(call); !strings.HasSuffix(writes(call.Tx), want) {
				t.Errorf("%s wrote %s, %s", text, writes(call.Tx), describe(result.Failure))
			}
		}
	}
}

// Whichever way an item leaves the engine, it must be what JSON.stringify gives, and be written once.
func TestItemsAreStoredAsJSON(t *testing.T) {
	for _, value := range []string{
		`[undefined, null, true, NaN, -0, 1.5, 2 ** 31, -(2 ** 31), , {}]`, `{a: undefined, length: 1, name: "", "": 2, value: 3}`,
		`"é€😀\n\"\\\u0001"`, `"\ud800"`, `1e21`, `1e-7`, `{b: 1, 2: 1, 1: 1}`, `{b: 1, 3000000000: 1}`, `{[Symbol()]: 1, [Symbol.iterator]: 2}`,
		`new (globalThis.Date)(0)`, `new Map([[1, 2]])`, `new Uint8Array(2)`, `Object(1)`, `{get a() { return 1 }}`, `{f() {}}`, `new Proxy({a: 1}, {})`,
		`new (class { toJSON() { return 5 } })`, `Object.create({inherited: 1})`, `"a".repeat(600) + "b".repeat(9000)`,
	} {
		call := callOn(nil)
		result := sandboxtest.Load(t, `function f() { __.createDocument(__.getSelfLink(), {id: "first", pk: "p"}, function () {
			var d = {id: "a", pk: "p", v: `+value+`}; console.log(JSON.stringify(d)); __.createDocument(__.getSelfLink(), d) }) }`).Call(call)
		if want := `{"id":"first","pk":"p"} ` + strings.Join(result.Logs, "|"); result.Failure != nil || writes(call.Tx) != want {
			t.Errorf("%s: wrote %.200s, want %.200s; %s", value, writes(call.Tx), want, describe(result.Failure))
		}
	}
}

// An argument must be what JSON.parse gives, and come back as it went.
func FuzzArguments(f *testing.F) {
	for _, seed := range []string{`{"a":[1,-1,1.5,2147483648,null,true,false,{}],"é":"ü€😀","__proto__":{"a":"\"\\"}}`,
		`{"1":2,"0":1}`, `{"\u0031":2}`, `"\ud800"`, `[-0,1e400,1E3]`, `"` + strings.Repeat("x", 70_000) + `"`} {
		f.Add(seed)
	}
	program := sandboxtest.Load(f, `function f(value, text) {
		var same = (a, b) => typeof a != "object" || !a ? Object.is(a, b) :
			Array.isArray(a) == Array.isArray(b) && Object.keys(a).join() == Object.keys(b).join() && Object.keys(a).every(k => same(a[k], b[k]))
		__.createDocument(__.getSelfLink(), {id: "a", pk: "p", value})
		__.createDocument(__.getSelfLink(), JSON.stringify({id: "b", pk: "p", value}))
		return same(value, JSON.parse(text)) }`)
	f.Fuzz(func(t *testing.T, text string) {
		value, err := item.Parse(text)
		if err != nil || item.FromElements(value).TooDeep() {
			return
		}
		call := callOn(nil)
		call.Args = []item.Value{value, item.FromString(text)}
		result := program.Call(call)
		if all := call.Tx.Items(); !result.Returned.True() || len(all) != 2 || all[0].Field("value") != all[1].Field("value") {
			t.Errorf("%s: returned %s, wrote %s; %s", text, result.Returned, writes(call.Tx), describe(result.Failure))
		}
	})
}

func TestLargestItems(t *testing.T) {
	lines := strings.Repeat(`{"sku":"abcdefgh","quantity":12,"price":1.10},`, 44_000)
	items := stored(t, `{"id":"a","pk":"p","lines":[`+lines+`0]}`)
	call := callOn(items)
	call.Args = []item.Value{items[0], items[0]}
	result := sandboxtest.Load(t, `function f(a, b) { __.replaceDocument(b._self, a, function (e) { if (e) throw e }) }`).Call(call)
	if result.Failure != nil || writes(call.Tx) != items[0].Content().String() {
		t.Errorf("%s; wrote %.100s", describe(result.Failure), writes(call.Tx))
	}
}

func TestFunctionWithoutAContainer(t *testing.T) {
	result := sandboxtest.Load(t, "function f() {\n__.readDocuments(__.getSelfLink()) }").Call(script.Call{})
	if got := describe(result.Failure); !strings.HasPrefix(got, "unsupported line 2") {
		t.Error(got)
	}
}
