package explore_test

import (
	"context"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/explore"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

// parse reads a scenario in which US and EU stand for two regions.
func parse(t *testing.T, text string) *scenario.Scenario {
	t.Helper()
	text = strings.NewReplacer("US", "East US 2", "EU", "West Europe", "\t", "").Replace(text)
	s, err := scenario.Parse(source.File{Name: "test.yaml", Text: text}, builtin.File)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func named(t *testing.T, name string) *scenario.Scenario {
	t.Helper()
	s, err := builtin.Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func searchWith(ctx context.Context, t *testing.T, s *scenario.Scenario, runs tiebreak.ExploreOptions) *explore.Report {
	t.Helper()
	report, err := tiebreak.Explore(ctx, s, runs)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// search also replays every finding's scenario from its text, which must fail if the finding is an error.
func search(t *testing.T, s *scenario.Scenario, seeds int) *explore.Report {
	t.Helper()
	report := searchWith(t.Context(), t, s, tiebreak.ExploreOptions{Seeds: seeds, Workers: 2})
	for _, f := range report.Findings {
		if run := replay(t, f); f.Fails(false) && run.Verdict != sim.Fail || f.Replay != nil && run.TraceHash != f.Replay.TraceHash {
			t.Errorf("%s does not replay: %s", f.Message, f.Scenario)
		}
	}
	return report
}

func replay(t *testing.T, f explore.Finding) *sim.Report {
	t.Helper()
	s, err := scenario.Parse(source.File{Name: "found.json", Text: f.Scenario.String()}, nil)
	if err != nil {
		t.Fatal(err)
	}
	report, err := sim.Run(t.Context(), s, sim.Options{Engine: sandboxtest.Engine(t)})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func rules(r *explore.Report, severity finding.Severity) string {
	var found []string
	for _, f := range r.Findings {
		if f.Severity == severity {
			found = append(found, f.Rule)
		}
	}
	slices.Sort(found)
	return strings.Join(slices.Compact(found), " ")
}

func TestTheLostCaptureIsFoundAndShrunk(t *testing.T) {
	plain := named(t, "payments-workload").Document().With("expect", item.Value{}).With("steps", item.Value{})
	statusOnly := plain.WithAt(item.Path{"workload", "update"},
		item.FromString(`p => p.status === "captured" ? null : { ...p, status: p.status === "pending" ? "authorised" : "captured" }`))
	for _, document := range []item.Value{plain, statusOnly} {
		for _, seed := range short.Sample(3, []int64{1, 5000, 70_000}) {
			s, err := scenario.Parse(source.File{Name: "payments.json", Text: document.With("seed", item.FromInt(seed)).String()}, nil)
			if err != nil {
				t.Fatal(err)
			}
			f := search(t, s, 100).Findings[0]
			run := replay(t, f)
			captured := func(w sim.LostWrite) bool { return w.Item.Field("status").Text() == "captured" }
			if f.Rule != "lost-write" || len(run.Steps) > 6 || f.Scenario.Field("workload").Defined() || !run.Converged ||
				!slices.ContainsFunc(run.LostWrites, captured) || run.Final[run.Account.Hub]["payments"][0].Field("status").Text() != "authorised" {
				t.Errorf("from seed %d: %s\n%s", seed, f.Message, f.Scenario)
			}
		}
	}
}

func TestVerdicts(t *testing.T) {
	const dropsNotes = `{ mode: Custom, resolver: { source: "function (i, e) { __.replaceDocument(e._self, Object.assign({}, i, e, { note: e.note })); }" } } }]` + "\n"
	const notes = `steps:
- { at: 2s, region: US, update: { id: a }, with: "i => ({ ...i, us: 1 })" }
- { at: 3s, region: EU, update: { id: a }, with: "i => ({ ...i, eu: 1, note: 'gift' })" }
`
	const (
		multi  = "account: { regions: [US, EU], multiWrite: true }\n"
		single = "account: { regions: [US, EU] }\n"
		lww    = "containers: [{ id: c, partitionKey: /id, items: [{ id: a, lines: [] }] }]\n"
		both   = `steps:
			- { at: 2s, region: US, replace: { id: a, lines: [{ sku: x, quantity: 1 }] } }
			- { at: 3s, region: EU, replace: { id: a, lines: [{ sku: y, quantity: 1 }] } }
			`
		load   = "workload: { duration: 5s, keys: 2, rate: 2 }\n"
		merges = "containers: [{ id: c, partitionKey: /id, items: [{ id: a, lines: [] }], invariants: [{ keeps: /lines, by: sku }], policy: "
		pinned = "assume: { stranded: policy }\n"
		reads  = "steps: [{ at: 1s, name: w, create: { id: b } }, { at: 2s, region: EU, read: { id: b }, expect: 200"
	)
	for _, c := range []struct{ name, text, errors, warnings, setAside string }{
		{"a lost write is an error", multi + pinned + lww + both, "lost-write", "", ""},
		{"unless any number is expected", multi + pinned + lww + both + "expect: { lostWrites: { min: 0 } }", "", "", ""},
		{"a bound is held", multi + pinned + lww + load + "expect: { lostWrites: { max: 1 } }", "expect", "", ""},
		{"one that is enough", multi + pinned + lww + both + "expect: { lostWrites: { max: 1 } }", "", "", ""},
		{"a story is no bound", multi + pinned + lww + both + "- { at: 1s, isolate: EU }\n- { at: 9s, heal: all }\nexpect: { lostWrites: 1 }", "lost-write", "", "lostWrites"},
		{"Strong passes", "account: { regions: [US, EU], consistency: Strong }\n" + lww + load + "expect: { anomalies: [] }", "", "", ""},
		{"one write region needs a drainer", single + lww + load, "", "feed-not-drained", ""},
		{"a resolver that merges", multi + pinned + merges + "{ mode: Custom, resolver: merge-cart.js } }]\n" + both, "", "", ""},
		{"an assumption that bypasses it", multi + merges + "{ mode: Custom, resolver: merge-cart.js } }]\n" + both, "", "feed-not-drained", ""},
		{"a bound on the feed", single + lww + load + "expect: { feed: 0 }", "expect", "", ""},
		{"a resolver that drops", multi + pinned + merges + "{ mode: Custom, resolver: keep-incoming.js } }]\n" + both, "invariant", "lost-change lost-write", ""},
		{"a merge that drops a change", multi + pinned + merges + dropsNotes + notes, "", "lost-change", ""},
		{"a lost change that is ruled out", multi + pinned + merges + dropsNotes + notes + "expect: { lostChanges: 0 }", "lost-change", "", ""},
		{"a drain runs again after the faults", multi + merges + "{ mode: Custom } }]\n" + both + "- { at: 4s, drain: merge-cart.js }\nexpect: { feed: 0, lostWrites: 0 }", "", "", ""},
		{"a step's expectation", "account: { regions: [US, EU], consistency: Eventual }\n" + lww + reads + " }]", "expect", "feed-not-drained", ""},
		{"which a token keeps", single + lww + reads + ", tokenFrom: w }]", "", "feed-not-drained", ""},
		{"anomalies on request", single + lww + load + "expect: { anomalies: [] }", "anomaly", "feed-not-drained", ""},
		{"what fails as written fails", multi + pinned + lww + "steps: [{ at: 1s, read: { id: a } }]\nexpect: { conflicts: 1 }", "expect", "", "conflicts"},
	} {
		r := search(t, parse(t, c.text), 120)
		if rules(r, finding.Error) != c.errors || rules(r, finding.Warning) != c.warnings || strings.Join(r.SetAside, " ") != c.setAside || (r.Verdict == sim.Pass) != (c.errors == "") {
			t.Errorf("%s: %s, with errors %q, warnings %q and %v set aside", c.name, r.Verdict, rules(r, finding.Error), rules(r, finding.Warning), r.SetAside)
			for _, f := range r.Findings {
				t.Log(f.Message, f.Scenario)
			}
		}
		for _, f := range r.Findings {
			if f.File != "test.yaml" || f.Line < 2 || f.Scenario.Field("workload").Defined() {
				t.Errorf("%s: %s is at %s:%d, with %s", c.name, f.Rule, f.File, f.Line, f.Scenario)
			}
		}
	}
}

// Whatever faults a scenario scripts, and wherever they leave it, every run must end healed.
func TestNoBuiltInRaisesAFalseAlarm(t *testing.T) {
	bound := regexp.MustCompile(`^expected (feed|conflicts) to be 0`)
	for _, name := range builtin.Names() {
		s := named(t, name)
		if len(s.Workloads) > 0 {
			continue
		}
		for _, f := range search(t, s, 25).Findings {
			if f.Fails(false) && f.Rule != "lost-write" && f.Rule != "invariant" && f.Rule != "anomaly" && !bound.MatchString(f.Message) {
				t.Errorf("%s: %s\n%s", name, f.Message, f.Scenario)
			}
		}
	}
}

func TestAScriptThatCannotRunGivesNoVerdict(t *testing.T) {
	r := search(t, parse(t, `account: { regions: [US, EU], multiWrite: true }
		containers: [{ id: c, partitionKey: /id, policy: { mode: Custom, resolver: { source: "function f() { eval('1') }" } } }]
		assume: { stranded: policy }
		workload: { duration: 3s, keys: 1, rate: 2 }`), 20)
	if r.Verdict != sim.Unknown || rules(r, finding.Warning) != "no-verdict" {
		t.Errorf("%s, with %+v", r.Verdict, r.Findings)
	}
}

func TestTheReportIsTheSameOnAnyNumberOfCores(t *testing.T) {
	s := named(t, "payments-workload")
	encode := func(workers int) string {
		text, err := json.Marshal(searchWith(t.Context(), t, s, tiebreak.ExploreOptions{Seeds: 60, Workers: workers}))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	one := encode(1)
	if many := encode(7); one != many {
		t.Errorf("one core gave\n%s\nand seven\n%s", one, many)
	}
	schematest.Conforms(t, "explore", one)
}

func TestShardsShareTheRuns(t *testing.T) {
	s := parse(t, "account: { regions: [US, EU], consistency: Strong }\ncontainers: [{ id: c, partitionKey: /id }]\nworkload: { duration: 5s }")
	whole, runs, requests := search(t, s, 20), 0, 0
	for shard := range 3 {
		part := searchWith(t.Context(), t, s, tiebreak.ExploreOptions{Seeds: 20, Shard: shard + 1, Shards: 3, Workers: 2})
		runs, requests = runs+part.Runs, requests+part.Requests
	}
	if runs != 20 || requests != whole.Requests {
		t.Errorf("the shards made %d runs and %d requests, and the whole %d", runs, requests, whole.Requests)
	}
}

func TestAnInterruptedSearchReportsWhatItHas(t *testing.T) {
	for name, want := range map[string]sim.Verdict{"payments-workload": sim.Fail, "strong-three-regions": sim.Unknown} {
		ctx, interrupt := context.WithCancel(t.Context())
		r := searchWith(ctx, t, named(t, name), tiebreak.ExploreOptions{Seeds: 1_000_000, Workers: 1, Progress: func(_ string, done, _ int) {
			if done == 30 {
				interrupt()
			}
		}})
		if interrupt(); r.Runs != 30 || r.Planned != 1_000_000 || r.Verdict != want || want == sim.Fail && replay(t, r.Findings[0]).Verdict != sim.Fail {
			t.Errorf("%s: %+v", name, r)
		}
	}
}
