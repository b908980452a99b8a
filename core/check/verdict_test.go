package check_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

const (
	byVersion = "function pick(a, b) { return a.version - b.version; }\n"
	tying     = "function merge(hub, incoming) { return incoming.version >= hub.version ? incoming : hub; }\n"
	sample    = "samples: [{ id: a, version: 1, note: x }]\n"
)

func TestUnknown(t *testing.T) {
	const gate = `function hash(s) { for (var h = 7, i = 0; i < s.length; i++) h = (h * 31 + s.charCodeAt(i)) % 1000003; return h; }`
	for name, c := range map[string]struct{ script, spec, reason string }{
		"an API that we lack": {`function pick(a, b) { if (a.version > 2) __.readAttachments(a._self); return a.version - b.version; }`, sample, "needs something that Tiebreak lacks"},
		"a write behind a gate": {`function r(a, b) { if (!a || !b || hash(a.note) !== 4242) return;
			__.replaceDocument(b._self, a); ` + gate + `}`, sample, "no case reached the write on line 2"},
		"most of it behind a gate": {`function pick(a, b) { if (hash(a.note) === 4242) {` + strings.Repeat("a.n++;", 20) + `} return a.version - b.version; ` + gate + `}`,
			sample, "main statements were reached"},
		"a type guessed wrongly":      {`function pick(a, b) { return a.clock.compareTo(b.clock); }`, "", "give a real one with --sample"},
		"a field that was not traced": {`function pick(a, b) { return Reflect.get(a, "meta").rank - Reflect.get(b, "meta").rank; }`, "", "give a real one with --sample"},
		"a made-up value is refused":  {`function pick(a, b) { if (a.type !== "order") throw new Error("no"); return a.version - b.version; }`, "", "give a real one with --sample"},
		"a predicate that throws":     {byVersion, sample + "invariants: [{ predicate: 'result.version > -1' }]", "could not be judged"},
		"a field with no order":       {byVersion, sample + "invariants: [{ max: /note }]", "could not be judged"},
		"a script that forges hits":   {"function pick(a, b) { " + script.HitsGlobal + ".fill(1); return a.version - b.version; }", sample, "coverage could not be measured"},
		"a script that reads itself":  {`function pick(a, b) { if (a.version > 2 && pick.toString().length > 200) throw new Error("long"); return a.version - b.version; }`, sample, "behaves differently"},
		"nothing for writers to vary": {byVersion, "samples: [{ id: a }]", "no field that writers could change"},
		"every throw accepted":        {`function r() { throw new Error("manual"); }`, "accept: [{ rule: throws, reason: by hand }]", "nothing to judge"},
	} {
		t.Run(name, func(t *testing.T) {
			if result := run(t, request(framed(t, c.script), c.spec)); result.Verdict != check.Unknown || !strings.Contains(result.Reason, c.reason) {
				t.Errorf("got %s, want unknown with %q\n%s", result.Verdict, c.reason, describe(result))
			}
		})
	}
}

// alteredEngine changes the result of every call.
type alteredEngine struct {
	script.Engine
	alter func(*script.Result)
}

type alteredProgram struct {
	script.Program
	alter func(*script.Result)
}

func (e alteredEngine) Load(file source.File) (script.Program, error) {
	program, err := e.Engine.Load(file)
	return alteredProgram{program, e.alter}, err
}

func (p alteredProgram) Call(call script.Call) script.Result {
	result := p.Program.Call(call)
	p.alter(&result)
	return result
}

func TestNoPassWhenTheCheckItselfFallsShort(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	for reason, alter := range map[string]func(*script.Result){
		"the sandbox failed":      func(r *script.Result) { r.Failure = &script.Failure{Kind: script.Internal, Message: "broken"} },
		"budget of steps ran out": func(r *script.Result) { r.Steps = script.StepsMax / 2 },
		"was stopped after": func(*script.Result) {
			if calls++; calls == 300 {
				cancel()
			}
		},
	} {
		within := t.Context()
		if reason == "was stopped after" {
			within = ctx
		}
		result, err := check.Run(within, request(framed(t, byVersion), sample), check.Options{Engine: alteredEngine{sandboxtest.Engine(t), alter}})
		if err != nil || result.Verdict != check.Unknown || !strings.Contains(result.Reason, reason) {
			t.Errorf("got %s %q, %v; want unknown with %q", result.Verdict, result.Reason, err, reason)
		}
	}
	few := request(framed(t, byVersion), sample)
	few.Cases = 5
	if result := run(t, few); result.Verdict != check.Unknown || result.Cases != 5 {
		t.Errorf("5 cases give %s after %d", result.Verdict, result.Cases)
	}
}

func TestStrictAndAccept(t *testing.T) {
	const stampsAndAdds = `function merge(a, b) { return { id: a.id, n: a.n + b.n, at: Date.now() }; }`
	for _, c := range []struct {
		script, spec string
		want         string
	}{
		{tying, sample, "fail [tie] []"},
		{tying, sample + "accept: [{ rule: tie, reason: one writer a version }]", "pass [] [tie]"},
		{tying, sample + "accept: [{ rule: tie, line: 99, reason: elsewhere }]", "fail [tie unused-accept] []"},
		{stampsAndAdds, "samples: [{ id: a, n: 1 }]", "fail [nondeterministic not-idempotent] []"},
		{stampsAndAdds, "samples: [{ id: a, n: 1 }]\naccept: [{ rule: nondeterministic, reason: a note }]", "fail [not-idempotent] [nondeterministic]"},
	} {
		r := request(framed(t, c.script), c.spec)
		r.Strict = true
		result := run(t, r)
		if got := fmt.Sprint(result.Verdict, " ", rules(result.Findings, finding.Info), rules(result.Accepted, finding.Info)); got != c.want {
			t.Errorf("%s\ngot %s, want %s", c.spec, got, c.want)
		}
	}
}

func TestATieOnValuesThatDoNotCompareIsReported(t *testing.T) {
	script := framed(t, `function pick(a, b) { return a.n === b.n ? 0 : a.n - b.n; }`)
	script = strings.Replace(script, " || (sign === 0 && text(incoming) > text(other))", "", 1)
	result := run(t, request(script, "samples: [{ id: a, n: 0 }, { id: b, n: null }]"))
	if result.Verdict == check.Unknown || len(result.Findings) == 0 {
		t.Errorf("got %s %s", result.Verdict, describe(result))
	}
}

func TestSameBytesForAnyParallelism(t *testing.T) {
	backwards := func(n int, do func(int)) {
		for i := n - 1; i >= 0; i-- {
			do(i)
		}
	}
	atOnce := func(n int, do func(int)) {
		var all sync.WaitGroup
		for i := range n {
			all.Go(func() { do(i) })
		}
		all.Wait()
	}
	for _, body := range []string{tying, `function pick(a, b) { return a.version === 77 ? pick(a, b) + 1 : Math.random() - b.version; }`} {
		var documents []string
		for _, parallel := range []func(int, func(int)){nil, backwards, atOnce} {
			result, err := check.Run(t.Context(), request(framed(t, body), sample), check.Options{Engine: sandboxtest.Engine(t), Parallel: parallel})
			if err != nil || len(result.Findings) == 0 {
				t.Fatal(err, result)
			}
			document, _ := json.Marshal(result)
			documents = append(documents, string(document))
		}
		if len(slices.Compact(documents)) != 1 {
			t.Errorf("the results differ:\n%s", strings.Join(documents, "\n"))
		}
	}
}

func TestExampleIsSmallAndItsScenarioPassesOnceFixed(t *testing.T) {
	result := run(t, request(framed(t, tying), "samples: [{ id: a, version: 1, a: [1, 2], b: { c: 1 }, d: x, e: 5, f: true }]"))
	found := result.Findings[0]
	if fields := len(names(found.Example.Writes[0].Item)); len(found.Example.Writes) != 2 || fields != 3 || len(found.Example.Differences) != 1 {
		t.Errorf("want two writers, with an id, a version and one field that differs: %v", *found.Example)
	}
	fixed := found.Scenario
	for _, container := range []string{"0", "1"} {
		fixed = fixed.WithAt(item.Path{"containers", container, "policy", "resolver", "source"}, item.FromString(framed(t, byVersion)))
	}
	if report := simulate(t, fixed); finding.AnyFails(report.Findings, false) {
		t.Errorf("with a correct resolver the scenario still fails: %v", report.Findings)
	}
}

func names(it item.Value) (all []string) {
	for name := range it.Members() {
		all = append(all, name)
	}
	return all
}

func TestCoverageNamesTheLinesNeverReached(t *testing.T) {
	result := run(t, request(`function resolver(incoming, existing, isTombstone, conflicting) {
		if (isTombstone || !incoming) return;
		if (incoming.id.length > 1000 * incoming.id.length) {
			console.log("never");
		}
		__.upsertDocument(__.getSelfLink(), incoming);
	}`, sample))
	want := check.Coverage{Lines: check.Share{Reached: 3, Total: 4}, Branches: check.Share{Reached: 4, Total: 5}, Unreached: []int{4}}
	if got := result.Coverage; got.Lines != want.Lines || got.Branches != want.Branches || !slices.Equal(got.Unreached, want.Unreached) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
