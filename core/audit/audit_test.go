package audit_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/audit"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

func is[T any](value T) audit.Setting[T] { return audit.Setting[T]{Value: value, Name: "key"} }

// estate is one account with one container. As made by sound, it has no finding at all.
type estate struct {
	a          audit.Account
	c          audit.Container
	procedures []audit.Procedure
}

type change func(*estate)

func sound(changes ...change) *estate {
	origin := audit.Origin{Language: audit.Terraform, Place: audit.Place{File: "main.tf", Line: 1}}
	e := &estate{
		a: audit.Account{Resource: audit.Resource{Origin: origin, Account: is("shop")}, API: is(account.NoSQL), Consistency: is(account.Session),
			MultiWrite: is(true), AutomaticFailover: is(true)},
		c: audit.Container{Resource: audit.Resource{Origin: origin, Account: is("shop"), Database: is("db"), Container: is("c")},
			API: account.NoSQL, PartitionKey: is([]string{"/pk"})},
	}
	for _, apply := range append([]change{regions("eastus2", "westeurope"), lww("/version")}, changes...) {
		apply(e)
	}
	return e
}

func (e *estate) audit() audit.Report {
	return audit.Run(audit.Inventory{Accounts: []audit.Account{e.a}, Containers: []audit.Container{e.c}, Procedures: e.procedures}, nil)
}

func regions(names ...string) change {
	return func(e *estate) {
		e.a.Regions = is([]audit.Region(nil))
		for i, name := range names {
			e.a.Regions.Value = append(e.a.Regions.Value, audit.Region{Name: is(name), Priority: is(int64(i)), ZoneRedundant: is(true)})
		}
	}
}

func policy(mode, path, procedure string) change {
	return func(e *estate) { e.c.Policy = audit.Policy{Mode: is(mode), Path: is(path), Procedure: is(procedure)} }
}

func lww(path string) change { return policy("LastWriterWins", path, "") }

func linked(name string) change { return policy("Custom", "", "dbs/db/colls/c/sprocs/"+name) }

func procedure(name, body string) change {
	return func(e *estate) {
		e.procedures = append(e.procedures, audit.Procedure{Resource: e.c.Resource, Name: is(name), Body: is(body)})
	}
}

func level(l account.Level) change { return func(e *estate) { e.a.Consistency = is(l) } }

func bounded(prefix, seconds int64) change {
	return func(e *estate) {
		e.a.Consistency, e.a.MaxStalenessPrefix, e.a.MaxIntervalInSeconds = is(account.BoundedStaleness), is(prefix), is(seconds)
	}
}

func uniqueKeys(n int) change {
	return func(e *estate) { e.c.UniqueKeys = is(slices.Repeat([][]string{{"/email"}}, n)) }
}

func was(path string) change {
	return func(e *estate) { e.c.Before = &audit.Policy{Mode: is("LastWriterWins"), Path: is(path)} }
}

func singleWrite(e *estate) { e.a.MultiWrite = is(false) }
func serverless(e *estate)  { e.a.Serverless = is(true) }
func noFailover(e *estate)  { e.a.AutomaticFailover = is(false) }
func gremlin(e *estate)     { e.a.API, e.c.API = is(account.Gremlin), account.Gremlin }
func live(e *estate)        { e.a.Live = true }

func with(changes ...change) []change { return changes }

func ruleCases() []struct {
	rule         string
	severity     finding.Severity
	fires, quiet []change
} {
	const fault, warning, info = finding.Error, finding.Warning, finding.Info
	distant := regions("eastus2", "australiaeast")
	return []struct {
		rule         string
		severity     finding.Severity
		fires, quiet []change
	}{
		{"strong-multi-write", fault, with(level(account.Strong)), with(level(account.Strong), singleWrite)},
		{"serverless-multi-write", fault, with(serverless), with(serverless, singleWrite)},
		{"strong-distance", fault, with(level(account.Strong), singleWrite, distant), with(level(account.Strong), singleWrite, distant, live)},
		{"staleness-bounds", fault, with(bounded(99_999, 300)), with(bounded(100_000, 300))},
		{"staleness-bounds", fault, with(bounded(10, 4), regions("eastus")), with(bounded(10, 5), regions("eastus"))},
		{"failover-priorities", fault, with(func(e *estate) { e.a.Regions.Value[1].Priority.Value = 2 }),
			with(func(e *estate) { e.a.Regions.Value[0].Priority.Value, e.a.Regions.Value[1].Priority.Value = 1, 0 })},
		{"regions", fault, with(regions("eastus", "East US")), with(regions("eastus", "East US 2"))},
		{"consistency-level", fault, with(level("Sesion")), with(level(account.Eventual))},
		{"staleness-multi-write", warning, with(bounded(100_000, 300)), with(bounded(100_000, 300), singleWrite)},
		{"multi-write-one-region", warning, with(regions("eastus")), with(regions("eastus"), singleWrite)},
		{"failover-off", warning, with(noFailover, singleWrite), with(noFailover)},
		{"failover-off", warning, with(noFailover, singleWrite), with(noFailover, singleWrite, regions("eastus"))},
		{"key-authentication", info, with(func(e *estate) { e.a.KeyAuthentication = is(true) }), nil},
		{"public-network", info, with(func(e *estate) { e.a.PublicAccess = is(true) }), nil},
		{"zone-redundancy", info, with(func(e *estate) { e.a.Regions.Value[1].ZoneRedundant = is(false) }), nil},
		{"container-id", fault, with(func(e *estate) { e.c.Container = is("a#b") }), nil},
		{"partition-key", fault, with(func(e *estate) { e.c.PartitionKey = is([]string{"/a", "/b", "/c", "/d"}) }), with(func(e *estate) { e.c.PartitionKey.Value = nil })},
		{"unique-key", fault, with(uniqueKeys(11)), with(uniqueKeys(10))},
		{"policy-change", fault, with(was("/_ts"), singleWrite), with(was("/_ts"), policy("", "", ""))},
		{"policy-mismatch", fault, with(policy("Custom", "/version", "")), with(policy("Custom", "", ""))},
		{"policy-mismatch", fault, with(policy("LastWriterWins", "", "dbs/db/colls/c/sprocs/r")), with(lww(""))},
		{"policy-api", fault, with(gremlin), with(gremlin, lww("/_ts"))},
		{"lww-path", fault, with(lww("/id")), with(lww("/identity"))},
		{"lww-path", fault, with(lww("/meta/version")), nil},
		{"lww-path", fault, with(lww("version")), nil},
		{"lww-path", fault, with(lww("/pk")), nil},
		{"lww-path", warning, with(lww("/id"), func(e *estate) { e.c.Doubt = "unknown count" }), nil},
		{"lww-path", info, with(lww("/id"), singleWrite), nil},
		{"lww-path", info, with(lww("/id"), regions("eastus")), nil},
		{"lww-timestamp", warning, with(policy("", "", "")), nil},
		{"lww-timestamp", info, with(lww("/_ts"), singleWrite), with(singleWrite)},
		{"lww-client-clock", warning, with(lww("/updatedAt")), with(lww("/updateCount"))},
		{"lww-client-clock", warning, with(lww("/client_timestamp")), with(lww("/logicalTime"))},
		{"resolver-missing", fault, with(linked("r"), procedure("other", "")), with(linked("r"), procedure("r", ""))},
		{"resolver-missing", fault, with(policy("Custom", "", "r"), procedure("r", "")), with(linked("r"), func(e *estate) { e.c.Language = audit.AzureCLI })},
		{"resolver-missing", fault, with(policy("Custom", "", "dbs/db/colls/d/sprocs/r"), procedure("r", "")), nil},
		{"resolver-unused", warning, with(procedure("resolver", "")), with(procedure("resolver", ""), linked("resolver"))},
		{"resolver-unused", warning, with(procedure("p", "function p(a, b, isTombstone, c) {}")), with(procedure("bulkImport", "function p(items) {}"))},
		{"feed-needs-drainer", warning, with(policy("Custom", "", "")), with(linked("r"), procedure("r", ""))},
		{"unique-keys-multi-write", warning, with(uniqueKeys(1)), with(uniqueKeys(1), singleWrite)},
		{"unknown-value", warning, with(func(e *estate) { e.c.Policy.Path.Unknown = "why" }), nil},
	}
}

func TestEachRuleFiresAndStaysQuiet(t *testing.T) {
	if findings := sound().audit().Findings; len(findings) > 0 {
		t.Fatalf("a sound account has findings: %v", findings)
	}
	untested := audit.Rules()
	for i, c := range ruleCases() {
		delete(untested, c.rule)
		ofRule := func(changes []change) []finding.Finding {
			return slices.DeleteFunc(sound(changes...).audit().Findings, func(f finding.Finding) bool { return f.Rule != c.rule })
		}
		if got := ofRule(c.fires); len(got) != 1 || got[0].Severity != c.severity || got[0].Fix == "" || got[0].Line == 0 {
			t.Errorf("case %d: want one %s %s with a place and a fix, got %v", i, c.severity, c.rule, got)
		}
		if got := ofRule(c.quiet); len(got) > 0 {
			t.Errorf("case %d: want no %s, got %v", i, c.rule, got)
		}
	}
	if len(untested) > 0 {
		t.Errorf("rules without a case: %v", untested)
	}
}

// hide makes a setting unknown, as a reader does.
func hide[T any](s *audit.Setting[T]) {
	*s = audit.Setting[T]{Unknown: "hidden", Name: s.Name}
	if text, ok := any(s).(*audit.Setting[string]); ok {
		text.Value = "{hidden}"
	}
}

// Not knowing a value may hide an error, and may never bring one of another rule.
func TestAnUnknownValueYieldsNoError(t *testing.T) {
	cases := ruleCases()
	hiders := with(
		func(e *estate) { hide(&e.a.MultiWrite) }, func(e *estate) { hide(&e.a.Regions) }, func(e *estate) { hide(&e.a.Consistency) },
		func(e *estate) { hide(&e.a.MaxStalenessPrefix) }, func(e *estate) { hide(&e.a.MaxIntervalInSeconds) },
		func(e *estate) { hide(&e.a.API) }, func(e *estate) { hide(&e.a.Serverless) }, func(e *estate) { hide(&e.c.Account) },
		func(e *estate) { hide(&e.c.Database) }, func(e *estate) { hide(&e.c.Container) }, func(e *estate) { hide(&e.c.PartitionKey) },
		func(e *estate) { hide(&e.c.Policy.Mode) }, func(e *estate) { hide(&e.c.Policy.Path) }, func(e *estate) { hide(&e.c.Policy.Procedure) },
		func(e *estate) {
			for i := range e.a.Regions.Value {
				hide(&e.a.Regions.Value[i].Name)
				hide(&e.a.Regions.Value[i].Priority)
			}
		},
		func(e *estate) {
			for i := range e.procedures {
				hide(&e.procedures[i].Name)
			}
		},
		func(e *estate) {
			for i := range e.procedures {
				hide(&e.procedures[i].Container)
			}
		},
	)
	errorsOf := func(e *estate) (rules []string) {
		for _, f := range e.audit().Findings {
			if f.Severity == finding.Error {
				rules = append(rules, f.Rule)
			}
		}
		return rules
	}
	rapid.Check(t, func(t *rapid.T) {
		for _, c := range cases {
			for _, changes := range [][]change{c.fires, c.quiet} {
				hidden := rapid.SliceOfN(rapid.SampledFrom(hiders), 1, 3).Draw(t, "hidden")
				known := errorsOf(sound(changes...))
				for _, rule := range errorsOf(sound(slices.Concat(changes, hidden)...)) {
					if !slices.Contains(known, rule) {
						t.Fatalf("in a case of %s, an unknown value brings the error %s", c.rule, rule)
					}
				}
			}
		}
	})
	if rules := errorsOf(sound(lww("/id"), hiders[1])); rules != nil {
		t.Errorf("with unknown regions: %v", rules)
	}
}

func TestRows(t *testing.T) {
	for want, changes := range map[string][]change{
		"last writer wins on /_ts (default); yes; discarded": with(policy("", "", "")),
		"last writer wins on /version; no; none":             with(singleWrite),
		"last writer wins on /version; unknown; discarded":   with(func(e *estate) { e.c.Account = is("other") }),
		"last writer wins on unknown; yes; discarded":        with(func(e *estate) { hide(&e.c.Policy.Path) }),
		"custom, no procedure; yes; feed":                    with(policy("Custom", "", "")),
		"custom, procedure r; yes; resolver":                 with(linked("r"), procedure("r", "")),
		"custom, procedure gone; yes; feed":                  with(linked("gone")),
		"custom, procedure unknown; yes; unknown":            with(linked("r"), func(e *estate) { hide(&e.c.Policy.Procedure) }),
		"unknown; yes; unknown":                              with(func(e *estate) { hide(&e.c.Policy.Mode) }),
	} {
		row := sound(changes...).audit().Containers[0]
		if got := fmt.Sprintf("%s; %s; %s", row.Policy, row.Conflicts, row.Loser); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestScenarioLosesAWrite(t *testing.T) {
	const keepsNothing, throws = "function r(a, b, c, d) {\n\t// \"é\" 😀 #\n}", "\nfunction r() { throw new Error('\u2028'); }"
	for name, c := range map[string]struct {
		changes []change
		reason  string
	}{
		"the default":     {with(policy("", "", "")), "lww"},
		"a counter":       {nil, "lww-tie"},
		"a clock":         {with(lww("/updatedAt"), bounded(100_000, 300)), "lww"},
		"the id":          {with(lww("/id"), uniqueKeys(1)), "lww-tie"},
		"odd keys":        {with(func(e *estate) { e.c.Container, e.c.PartitionKey = is("true"), is([]string{"/a/b", "/id"}) }), "lww-tie"},
		"another API":     {with(gremlin, lww("/_ts")), "lww"},
		"a resolver":      {with(linked("r"), procedure("r", keepsNothing)), "resolver"},
		"one that throws": {with(linked("r"), procedure("r", throws)), "region-loss"},
		"none":            {with(linked("r")), "region-loss"},
		"the feed":        {with(policy("Custom", "", "")), "region-loss"},
		"single-write":    {with(singleWrite), "region-loss"},
		"one region":      {with(regions("eastus")), "region-loss"},
	} {
		e := sound(c.changes...)
		loss, err := e.audit().Containers[0].Loss(t.Context(), sandboxtest.Engine(t))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		for _, text := range []string{loss.YAML, loss.JSON.String()} {
			parsed, err := scenario.Parse(source.File{Name: name, Text: text}, nil)
			if err != nil {
				t.Fatal(err)
			}
			report, err := sim.Run(t.Context(), parsed, sim.Options{Engine: sandboxtest.Engine(t)})
			if err != nil || len(report.LostWrites) != 1 || report.LostWrites[0].Reason != c.reason || finding.AnyFails(report.Findings, false) {
				t.Fatalf("%s: want one write lost to %s, got %+v, %v from\n%s", name, c.reason, report.LostWrites, err, text)
			}
			container := parsed.Containers[0]
			if parsed.Account.MultiWrite != e.a.MultiWrite.Value || parsed.Account.Consistency != e.a.Consistency.Value ||
				container.Policy.Path != e.audit().Containers[0].Policy.Path || fmt.Sprint(container.PartitionKey) != fmt.Sprint(e.c.PartitionKey.Value) ||
				len(e.procedures) > 0 && container.Resolver.Text != e.procedures[0].Body.Value+"\n" {
				t.Errorf("%s: this is another configuration:\n%s", name, text)
			}
		}
	}
}

func TestScenarioIsNeverGuessed(t *testing.T) {
	for want, changes := range map[string][]change{
		"loses no write":               with(singleWrite, level(account.Strong)),
		"the service refuses this acc": with(level(account.Strong)),
		"the service refuses this pol": with(lww("/a/b")),
		"cannot know the regions":      with(func(e *estate) { hide(&e.a.Regions) }),
		"cannot be simulated: hidden":  with(func(e *estate) { hide(&e.c.Policy.Path) }),
		"other is not in the input":    with(func(e *estate) { e.c.Account = is("other") }),
	} {
		if _, err := sound(changes...).audit().Containers[0].Loss(t.Context(), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
