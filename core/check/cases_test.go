package check_test

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

func request(script, spec string) check.Request {
	r := check.Request{Resolver: source.File{Name: "resolver.js", Text: script}, Cases: 100}
	if spec != "" {
		r.Spec = source.File{Name: "spec.yaml", Text: spec}
	}
	return r
}

// The checker keeps a hub of its own, for speed. Each of these resolvers writes down its arguments
// and then leaves the partition in an awkward state, and the engine must do just the same.
func TestOnlyStatesThatTheEngineReaches(t *testing.T) {
	const spec = "partitionKey: /t\nuniqueKeys: [[/email]]\nsamples: [{ id: u1, t: a, email: a@example.com, n: 1 }]"
	const recorder = `function (incoming, existing, isTombstone, conflicting) {
		var show = (item) => item && item.id + item.email + item.n;
		var said = JSON.stringify([show(incoming), show(existing), isTombstone, conflicting.map(show)]);
		var rivals = [existing].concat(conflicting).filter(Boolean), link = __.getSelfLink();
		var clear = () => rivals.forEach((rival) => __.deleteDocument(rival._self));
		__.upsertDocument(link, { id: said, t: "a", email: said });
		%s
	}`
	kinds := map[string]bool{}
	for _, then := range []string{
		"",
		"clear();",
		"clear(); if (incoming) __.createDocument(link, incoming);",
		"if (incoming && conflicting.every((c) => c.id === incoming.id)) __.upsertDocument(link, incoming);",
	} {
		findings, arguments, err := check.Replays(request(fmt.Sprintf(recorder, then), spec), sandboxtest.Engine(t), 46)
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range findings {
			f.Rule = then
			agree(t, f, simulate(t, f.Scenario))
		}
		for _, args := range arguments {
			rival := "none"
			for other := range args[3].Elements() {
				rival = map[bool]string{true: "id", false: "key"}[other.Field("id") == args[0].Field("id")]
			}
			if len(slices.Collect(args[3].Elements())) > 1 {
				rival = "several"
			}
			kinds[fmt.Sprintf("%t %t %s %s", args[0].Defined(), args[1].Defined(), args[2], rival)] = true
		}
	}
	for name, kind := range map[string]string{
		"insert against insert": "true false false id", "replace against replace": "true true false none",
		"delete against replace": "false true false none", "replace against delete": "true false true none",
		"insert on a taken key": "true false false key", "replace on a taken key": "true true false key",
		"replace against a re-created item": "true false true id", "insert against two rivals": "true false false several",
	} {
		if !kinds[kind] {
			t.Errorf("never tried %s; tried %q", name, slices.Sorted(maps.Keys(kinds)))
		}
	}
}

func TestVersionsKeepTheSamplesShape(t *testing.T) {
	const spec = `
samples:
  - { id: a, pk: p, n: 5, price: 1.5, at: "2025-01-31T10:00:00Z", state: open, fixed: 1, score: 2, box: { on: true }, lines: [{ sku: x, qty: 1 }] }
  - { id: b, pk: q, n: 7, price: 2, at: "2025-02-01T10:00:00Z", state: paid, fixed: 2, score: 3, box: { on: true }, lines: [], extra: hi }
fields:
  /state: { values: [open, paid, void] }
  /score: { range: [1, 5] }
  /fixed: { constant: true }
  /box/on: { optional: true }`
	form := regexp.MustCompile(`^\{"at":"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ","box":\{("on":(true|false))?\},("extra":"[^"]+",)?` +
		`("fixed":1,"id":"a"|"fixed":2,"id":"b"),"lines":\[(\{"qty":\d+,"sku":"[^"]+"\},?)*\],"n":\d+,"pk":"[pq]","price":[\d.]+,"score":[1-5],"state":"(open|paid|void)"\}$`)
	_, arguments, err := check.Replays(request("function r(a, b) { return a && a.n > 3 && a.score > 9; }", spec), sandboxtest.Engine(t), 300)
	if err != nil {
		t.Fatal(err)
	}
	var all strings.Builder
	for _, args := range arguments {
		version := args[0].Content().Canonical()
		if all.WriteString(version.String()); version.Defined() && !form.MatchString(version.String()) {
			t.Fatalf("%s does not have the samples' shape", version)
		}
		skus := map[item.Value]bool{}
		for line := range version.Field("lines").Elements() {
			if skus[line.Field("sku")] {
				t.Fatalf("%s has one sku twice", version)
			}
			skus[line.Field("sku")] = true
		}
	}
	for _, want := range []string{`"box":{},"fixed"`, `"state":"void"`, `"n":3,`, `"n":4,`, `"score":5`, `},{"qty"`} {
		if !strings.Contains(all.String(), want) {
			t.Errorf("no version has %s", want)
		}
	}
}

func TestALargeSampleIsCutDown(t *testing.T) {
	var fields []string
	for i := range 500 {
		fields = append(fields, fmt.Sprintf(`"f%d_":[%s0]`, i, strings.Repeat("0,", 600)))
	}
	r := request("function r(a) { return a && a.f499_; }", "")
	r.Samples = []item.Value{item.MustParse(`{"text":"` + strings.Repeat("é", 5000) + `",` + strings.Join(fields, ",") + "}")}
	_, arguments, err := check.Replays(r, sandboxtest.Engine(t), 1)
	if err != nil || len(arguments[0][0].String()) > 3000 || !arguments[0][0].Field("f499_").Defined() {
		t.Errorf("%v: %.4000s", err, arguments[0][0])
	}
}
