package check_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
	"github.com/tiebreak-sim/tiebreak/resolvers"
)

func validate(t *testing.T, schema, document string) error {
	t.Helper()
	node, err := source.Parse(source.File{Text: document})
	if err != nil {
		t.Fatal(err)
	}
	return schematest.Check(t, schema, node.Value().String())
}

func TestBadSpecs(t *testing.T) {
	for _, c := range []struct {
		spec, want string
		inSchema   bool // The schema refuses it too.
	}{
		{"version: 2", "spec.yaml:1:10: this Tiebreak reads specs of version 1 only", true},
		{"\ninvariant: []", `spec.yaml:2:1: unknown key "invariant" in the spec; did you mean`, true},
		{"partitionKey: cartId", "write it as /cartId", true},
		{"partitionKey: [/a, /b, /c, /d]", "the partition key has 4 paths", true},
		{"accept: [{ rule: tie }]", "has no reason", true},
		{"accept: [{ rule: ties, reason: x }]", `unknown rule "ties"`, true},
		{"accept: [{ rule: limit, reason: x }]", "cannot be accepted", true},
		{"fields: { /a: { sets: true } }", `unknown key "sets"`, true},
		{"invariants: [{ max: /a, keeps: /b }]", "exactly one of", true},
		{"samples: [7]", "a sample must be an object", true},
		{"samples: [{ id: 7 }]", "id must be a string", false},
		{"samples: [items.json]", "cannot be read from here", false},
		{sample + "partitionKey: /notes", "no sample has /notes, which is given as a key; did you mean /note", false},
		{sample + "invariants: [{ max: /verison }]", "spec.yaml:2: no sample has /verison, so this invariant could never fail", false},
		{"invariants: [{ predicate: paid.js }]", `spec.yaml:1:27: the spec names the file "paid.js", which cannot be read from here`, false},
		{sample + "invariants: [{ keepsChanges: /nose }]", "did you mean /note", false},
		{sample + "variants: /type", "no sample has /type", false},
		{"\nschema: { type: 7 }", "spec.yaml:2:9: the JSON Schema cannot be used", false},
		{"schema: { $ref: 'file:///etc/hostname' }", "only references within the schema are followed", false},
		{"schema: { type: object, required: [a], properties: { a: false } }", "no item could be made up", false},
		{sample + "schema: { properties: { version: { type: string } } }", "sample 1 does not fit the schema", false},
		{"schema: {}\nsamples: [{ type: object, properties: {} }]", "more than one JSON Schema", false},
		{sample + "neighbours: [{ id: x }, { id: x }]", "this neighbour cannot be stored", false},
		{sample + "neighbours: [{ count: 1500, item: {} }, { count: 1500, item: {} }]", "or 2000 items", false},
		{sample + "partitionKey: /id\nneighbours: [{ id: x }]", "has no neighbours", false},
		{"examples: [{ versions: [{ id: a }], result: null }]", "two or three versions", true},
		{"examples: [{ versions: [{ id: a }, null] }]", "has no result", true},
		{"examples: [{ versions: [{ id: a }, { id: b }], result: null }]", "not of one item", false},
		{"invariants: [{ predicate: '(a, b) =>' }]", "the predicate does not parse", false},
	} {
		_, err := check.Run(t.Context(), request(framed(t, byVersion), c.spec), check.Options{Engine: sandboxtest.Engine(t)})
		if _, isInput := errors.AsType[*source.Error](err); !isInput || !strings.Contains(strings.ReplaceAll(err.Error(), `"/note"`, "/note"), c.want) {
			t.Errorf("%s\ngot %v, want %q", c.spec, err, c.want)
		}
		if refused := validate(t, "check-spec", c.spec) != nil; refused != c.inSchema {
			t.Errorf("%s\nthe schema refuses it: %v", c.spec, refused)
		}
	}
}

func TestSchemas(t *testing.T) {
	specs := []string{sample + "accept: [{ rule: tie, line: 3, reason: x }]\nfields: { /a: { range: [1, 2], optional: true } }"}
	for _, s := range append(corpus(t, "faulty"), corpus(t, "correct")...) {
		specs = append(specs, s.request.Spec.Text)
	}
	for _, p := range pairs(t) {
		specs = append(specs, p.mended.Spec.Text)
	}
	for _, r := range resolvers.All() {
		specs = append(specs, r.Spec.Text)
	}
	for _, rule := range check.Rules()[4:] {
		specs = append(specs, "accept: [{ reason: x, rule: "+rule.Name+" }]")
	}
	met := map[string]bool{}
	for _, spec := range specs {
		if !met[spec] {
			if err := validate(t, "check-spec", spec); err != nil {
				t.Errorf("%s\n%v", spec, err)
			}
		}
		met[spec] = true
	}
	document, _ := json.Marshal(check.NewReport(
		run(t, request(framed(t, tying), sample+"accept: [{ rule: tie, reason: x }]")),
		run(t, request("function r(a, b) { __.upsertDocument(__.getSelfLink(), a ?? b); }", "")),
		run(t, request("function (", "")),
		run(t, request("function r(a) { __.readAttachments(a._self); }", sample+"accept: [{ rule: throws, reason: x }]")),
	))
	if err := validate(t, "check", string(document)); err != nil {
		t.Error(err)
	}
}

func TestParseSamples(t *testing.T) {
	for text, want := range map[string]string{
		`{"id":"a"}`:               `[{"id":"a"}] <nil>`,
		`[{"id":"a"}, {"id":"b"}]`: `[{"id":"a"} {"id":"b"}] <nil>`,
		"\ufeff{\"id\":\"a\"}\r\n\r\n{\"id\":\"b\"}\r\n": `[{"id":"a"} {"id":"b"}] <nil>`,
		`{"_rid":"x","Documents":[{"id":"a"}]}`:          `[{"id":"a"}] <nil>`,
		`{"id":"a","Documents":[1]}`:                     `[{"id":"a","Documents":[1]}] <nil>`,
		`[]`:                                             "the file holds no item",
		"[{},\n3]":                                       "s.json:2:1: a sample must be an object",
	} {
		if got := fmt.Sprintln(check.ParseSamples(source.File{Name: "s.json", Text: text})); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

// Whatever is read must be written back as it was read.
func FuzzParseRequest(f *testing.F) {
	f.Add(`{"source":"function r() {}","samples":{"id":"a"},"partitionKey":"/a~1b","uniqueKeys":[["/x"]],"seed":3,"cases":9,"strict":true}`)
	f.Add(`{"source":"","spec":"schema: s.json","files":{"s.json":"{}"}}`)
	f.Add(`{"source":"","samples":null,"spec":{"invariants":[{"max":"/a"}]},"file":"a.js"}`)
	f.Fuzz(func(t *testing.T, body string) {
		first, err := check.ParseRequest(source.File{Text: body})
		if err != nil {
			return
		}
		written, _ := first.MarshalJSON()
		second, err := check.ParseRequest(source.File{Text: string(written)})
		if again, _ := second.MarshalJSON(); err != nil || string(again) != string(written) {
			t.Errorf("%s came back as %s, %v", written, again, err)
		}
	})
}

// Any spec gives a result or an error that names its place.
func FuzzSpec(f *testing.F) {
	f.Add("partitionKey: /a/b\nuniqueKeys: [[/c, /d/e]]\nfields: { /l/*/n: { range: [0, 1] }, /m: { values: [[1], {}, null] } }\ninvariants: [{ keeps: /l, by: k }]")
	f.Add("schema: { type: object, properties: { version: { type: [number, 'null'], exclusiveMinimum: 1e308 }, next: { $ref: '#' }, l: { type: array, items: { $ref: '#/properties/l' } } } }")
	f.Add("schema: { properties: { version: { enum: [] }, m: { type: object, additionalProperties: { $ref: '#' } }, s: { type: string, pattern: '^$' } } }\nsamples: [{ id: a, m: {}, s: '' }]")
	f.Add("variants: /t\nsamples: [{ id: a, t: 1, m: { '': [] } }, { id: b }]\nneighbours: [{}]\nexamples: [{ versions: [{}, null], result: {} }]\ninvariants: [{ keeps: /m }, { keepsChanges: true }]")
	f.Add("samples: [{ id: a, version: [[], null, 1e999], x: { '*': {} } }, { version: '2025-01-01' }]\nfields: { /x/*: { optional: true } }")
	f.Fuzz(func(t *testing.T, spec string) {
		r := request(framed(t, byVersion), spec)
		r.Cases = 25
		_, err := check.Run(t.Context(), r, check.Options{Engine: sandboxtest.Engine(t)})
		if _, isInput := errors.AsType[*source.Error](err); err != nil && !isInput {
			t.Error(err)
		}
	})
}
