package wasm_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

var (
	scope = partition.NewScope(account.Container{Database: "db", ID: "c", PartitionKey: []item.Path{{"pk"}}}, 1, 1)
	key   = scope.KeyOf(item.MustParse(`{"pk":"p"}`))
	env   = conflict.Env{Now: time.UnixMilli(1700000000123), Seed: 7}
)

// stored gives items their system properties.
func stored(t testing.TB, bodies ...string) partition.List {
	t.Helper()
	tx := partition.Begin(scope, key, partition.List{}, &partition.Mint{Region: 1})
	for _, body := range bodies {
		if _, err := tx.Create(item.MustParse(body)); err != nil {
			t.Fatal(err)
		}
	}
	return tx.Items()
}

// callOn is a call whose arguments are the items, on a partition that holds them.
func callOn(items partition.List) script.Call {
	return script.Call{Args: items, Tx: partition.Begin(scope, key, items, &partition.Mint{}), Env: env}
}

// writes shows a transaction's net effect in one line.
func writes(tx *partition.Tx) string {
	var parts []string
	for _, w := range tx.Writes() {
		if w.After.Defined() {
			parts = append(parts, w.After.Content().String())
		} else {
			parts = append(parts, "-"+w.ID)
		}
	}
	return strings.Join(parts, " ")
}

func describe(f *script.Failure) string {
	if f == nil {
		return ""
	}
	return fmt.Sprintf("%s line %d number %d: %s", f.Kind, f.Line, f.Number, f.Message)
}

func TestServerSideAPI(t *testing.T) {
	items := stored(t, `{"id":"a","pk":"p","n":1,"tags":["x",["y"]]}`, `{"id":"b","pk":"p","n":2,"tags":["z"]}`)
	for _, c := range []struct{ name, body, logs, writes, failure string }{
		{name: "replace by self link", body: `__.replaceDocument(a._self, {id: "a", pk: "p", n: 5})`, writes: `{"id":"a","pk":"p","n":5}`},
		{name: "delete by name link", body: `getContext().getCollection().deleteDocument(__.getAltLink() + "/docs/b")`, writes: "-b"},
		{name: "a body as text", body: `__.createDocument(__.getAltLink(), '{"id": "c", "pk": "p"}')`, writes: `{"id":"c","pk":"p"}`},
		{name: "the body is read at the call", body: `var d = {id: "c", pk: "p"}; __.upsertDocument(__.getSelfLink(), d); d.late = 1`, writes: `{"id":"c","pk":"p"}`},
		{name: "callbacks come later, in order",
			body: `__.readDocument(a._self, (e, d) => { log(d.id); __.readDocument(a._self, () => log("last")) }); __.readDocument(b._self, {}, (e, d) => log(d.id)); log("first")`,
			logs: "first|a|b|last"},
		{name: "a delete's callback has two arguments", body: `__.deleteDocument(a._self, function () { log(arguments.length) })`, logs: "2", writes: "-a"},
		{name: "a callback's default", body: `__.readDocument(a._self, (e, d = {}) => log(d.id))`, logs: "a"},
		{name: "a callback's rest", body: `__.readDocument(a._self, (...all) => log(all[1].id))`, logs: "a"},
		{name: "a bound callback", body: `var got = []; __.readDocument(a._self, got.push.bind(got)); __.readDocument(a._self, () => log(got.length))`, logs: "3"},
		{name: "a callback of err alone", body: `for (var i = 0; i <= 1; i++) __.deleteDocument(a._self, e => log(e && e.number))`, logs: "undefined|404", writes: "-a"},
		{name: "an etag that matches", body: `__.deleteDocument(a._self, {etag: a._etag})`, writes: "-a"},
		{name: "an etag that does not", body: `__.replaceDocument(a._self, a, {etag: b._etag}, e => log(e.number === ErrorCodes.PreconditionFailed))`, logs: "true"},
		{name: "the body's etag is ignored", body: `__.replaceDocument(a._self, {id: "a", pk: "p", _etag: "x"})`, writes: `{"id":"a","pk":"p"}`},
		{name: "not modified", body: `__.readDocument(a._self, {ifNoneMatch: a._etag}, (e, d, i) => log("%s %s 1%%", d, i.notModified))`, logs: "undefined true 1%"},
		{name: "another partition", body: `__.createDocument(__.getSelfLink(), {id: "c", pk: "q"}, e => log(e.number))`, logs: "400"},
		{name: "no invented id", body: `__.createDocument(__.getSelfLink(), {pk: "p"}, {disableAutomaticIdGeneration: true}, e => log(e.number))`, logs: "400"},
		{name: "an error without a callback", body: "log(1)\n__.readDocument(a._self, () =>\n__.createDocument(__.getSelfLink(), a))", logs: "1",
			failure: "throws line 4 number 409: createDocument failed with 409 and has no callback"},
		{name: "a rethrown error", body: "__.createDocument(__.getSelfLink(), a, e => {\nthrow e })", failure: "throws line 3 number 409"},
		{name: "a bad link throws at once", body: `try { __.deleteDocument("dbs/db/colls/c2/docs/a") } catch (e) { log(e.number) }` + "\n__.deleteDocument(a.id)",
			logs: "400", failure: "throws line 3 number 400: Error: a is not the link of an item"},
		{name: "bad options", body: `__.deleteDocument(a._self, 1)`, failure: "throws line 2 number 400"},
		{name: "a numbered error", body: `throw new Error(409, "mine")`, failure: "throws line 2 number 409: Error: mine"},
		{name: "errors are still errors", body: `class E extends Error {}; log([new E("m") instanceof E, Error("m") instanceof Error, new TypeError() instanceof Error])`, logs: "[true,true,true]"},
		{name: "a thrown string", body: "new Error(); Date.now()\nlog(1); throw 'no'", logs: "1", failure: "throws line 3 number 0: no"},
		{name: "null", body: "var x = null\nx.id", failure: "throws line 3 number 0: TypeError"},
		{name: "null in a condition", body: "var x = null\nif (a)\nif (a &&\nx.id < 2) return", failure: "throws line 5 number 0: TypeError"},
		{name: "null in a declaration", body: "var x = null\nvar y = 1\nvar z = x.id", failure: "throws line 4 number 0: TypeError"},
		{name: "abort cannot be caught", body: `try { getContext().abort(new Error("stop")) } finally { log("after") }`, failure: "throws line 2 number 0: Error: stop"},
		{name: "abort in a promise", body: "Promise.resolve().then(() =>\ngetContext().abort('stop'))", failure: "throws line 3 number 0: stop"},
		{name: "await", body: `(async () => { const d = await new Promise(ok => __.readDocument(b._self, (e, d) => ok(d))); __.deleteDocument(d._self) })()`, writes: "-b"},
		{name: "pages", body: `(function next(continuation) { __.readDocuments(__.getSelfLink(), {pageSize: 1, continuation}, (e, f, i) => { log(f.map(d => d.id)); if (i.continuation) next(i.continuation) }) })()`,
			logs: `["a"]|["b"]`},
		{name: "a query", body: `__.queryDocuments(__.getSelfLink(), {query: "SELECT VALUE c.id FROM c WHERE c.n > @n", parameters: [{name: "@n", value: 1}]}, (e, f) => log(f))`, logs: `["b"]`},
		{name: "a bad query", body: `__.queryDocuments(__.getSelfLink(), "SELEC", e => log(e.number))`, logs: "400"},
		{name: "a query that is not supported", body: "\n" + `__.queryDocuments(__.getSelfLink(), "SELECT t FROM c JOIN t IN c.tags", () => log("called"))`, failure: "unsupported line 3"},
		{name: "filter", body: `log(__.filter(d => d.n > 1, (e, f) => log(f[0].id)))`, logs: `{"isAccepted":true}|b`},
		{name: "filter's pages survive deletes", body: `(function next(continuation) { __.filter(d => true, {pageSize: 1, continuation}, (e, f, i) => { __.deleteDocument(f[0]._self); if (i.continuation) next(i.continuation) }) })()`,
			writes: "-a -b"},
		{name: "chain", body: `__.chain().sortByDescending(d => d.n).pluck("tags").flatten().value((e, f) => log(f))`, logs: `["z","x","y"]`},
		{name: "unwind", body: `__.unwind(d => d.tags, (d, t) => d.id + t, (e, f) => log(f))`, logs: `["ax","ay","bz"]`},
		{name: "sorting by a missing key", body: `__.sortBy(d => d.none, () => {})`, failure: "unsupported"},
		{name: "attachments", body: `try { __.readAttachments(a._self) } catch (e) {}`, failure: "unsupported line 2"},
		{name: "the clock", body: `log([Date.now(), +new Date(), new Date(5).getTime(), new Date().getTimezoneOffset(), +new (new Date(0).constructor)()])`, logs: "[1700000000123,1700000000123,5,0,1700000000123]"},
		{name: "no way out", body: `log([typeof std, typeof os, typeof require, typeof process, typeof fetch, typeof setTimeout, typeof performance].join().replace(/undefined,?/g, ""))`},
	} {
		t.Run(c.name, func(t *testing.T) {
			call := callOn(items)
			result := sandboxtest.Load(t, "function f(a, b) { var log = console.log;\n"+c.body+"\n}").Call(call)
			if got := describe(result.Failure); !strings.HasPrefix(got, c.failure) || c.failure == "" && got != "" {
				t.Errorf("failure %q, want %q", got, c.failure)
			}
			if got := strings.Join(result.Logs, "|"); got != c.logs {
				t.Errorf("logs %q, want %q", got, c.logs)
			}
			if got := writes(call.Tx); got != c.writes {
				t.Errorf("writes %q, want %q", got, c.writes)
			}
		})
	}
}

func TestBulkWorkBySelfLink(t *testing.T) {
	var bodies []string
	for i := range 1000 {
		bodies = append(bodies, fmt.Sprintf(`{"id":"%d","pk":"p"}`, i))
	}
	call := callOn(stored(t, bodies...))
	call.Args = nil
	result := sandboxtest.Load(t, `function f() {
		__.readDocuments(__.getSelfLink(), {pageSize: -1}, function (e, all) {
			all.forEach(d => __.deleteDocument(d._self))
			__.createDocument(__.getSelfLink(), all[0], function (e, again) {
				__.readDocument(all[0]._self, e => console.log(e.number))
				__.readDocument(again._self, (e, d) => console.log(d.id))
			})
		})
	}`).Call(call)
	if logs := strings.Join(result.Logs, "|"); result.Failure != nil || logs != "404|0" || len(call.Tx.Items()) != 1 {
		t.Errorf("%s; logs %s; %d items left", describe(result.Failure), logs, len(call.Tx.Items()))
	}
}
