package scenario_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

const (
	account   = "account: { regions: [eastus2, West Europe], multiWrite: true }\n"
	container = account + "containers: [{ id: seats, partitionKey: /id }]\n"
)

func TestBadInputNamesTheLineAndTheFix(t *testing.T) {
	step := func(text string) string { return container + "steps:\n  - { " + text + " }" }
	policy := func(text string) string {
		return account + "containers:\n  - { id: c, partitionKey: /id, " + text + " }"
	}
	load := func(text string) string { return container + "workload: { " + text + " }" }
	for text, want := range map[string]string{
		"[1]":                      "1:1: the file is not a scenario",
		"version: 2\n" + account:   "1:10: the scenario's version is \"2\"",
		"acount: {}":               `1:1: unknown key "acount" in the scenario; did you mean "account"?`,
		"account: { regions: [] }": "1:21: the account has no region",
		"account: { regions: [Eastus] , multiWrite: yes }":                                        `1:44: multiWrite must be true or false, not "yes"`,
		"account: { regions: [westeurop] }":                                                       `1:22: unknown region "westeurop"; did you mean "West Europe"?`,
		"account: { regions: [uksouth], consistency: Sesion }":                                    `did you mean "Session"?`,
		"account: { regions: [uksouth, ukwest], multiWrite: true,\n consistency: Strong }":        "2:15: Strong consistency cannot be combined",
		"account: { regions: [uksouth], consistency: BoundedStaleness,\n maxStalenessPrefix: 3 }": "2:22: maxStalenessPrefix is 3, and with one region it must be from 10",
		account + "assume: { tie: committee }":                                                    `2:16: unknown answer to tie "committee"; did you mean "committed"?`,
		policy("policy: { path: /a/b }"):                                                          "3:49: the last-writer-wins path /a/b is nested",
		policy("policy: { mode: Custom, path: /v }"):                                              "a Custom policy cannot have a path",
		policy("policy: { resolver: m.js }"):                                                      "a LastWriterWins policy cannot have a procedure",
		policy("policy: { mode: Custom, resolver: m.js }"):                                        `3:67: the resolver "m.js" is not a file that can be read here`,
		policy("items: [{ id: 12 }]"):                                                             `an id must be a string, and this is a number; put it in quotes: id: "12"`,
		policy("items: [{ id: a }, { id: a }]"):                                                   `3:52: an item with the id "a" already exists`,
		step("at: 5, heal: all"):                                                                  "4:11: at is \"5\", which is not a length of time; give it a unit",
		step("at: -1s, heal: all"):                                                                "at is -1s",
		step("heal: all"):                                                                         "4:5: the step has no at",
		step("at: 1s"):                                                                            "the step does nothing",
		step("at: 1s, isolate: UK South"):                                                         `the account has no region "UK South"; use one of: East US 2, West Europe`,
		step("at: 1s, isolate: westeurope, heal: all"):                                            "the step has both isolate and heal",
		step("at: 1s, heal: all, region: eastus2"):                                                "region has no meaning beside heal",
		step("at: 1s, cut: [eastus2]"):                                                            "a link joins two different regions",
		step("at: 1s, replce: { id: a }"):                                                         `did you mean "replace"?`,
		step("at: 1s, container: seat, read: { id: a }"):                                          `unknown container "seat"; did you mean "seats"?`,
		step("at: 1s, read: {}"):                                                                  "the item to read has no id",
		step("at: 1s, patch: { id: a }"):                                                          "the patch has no operations",
		step("at: 1s, patch: { id: a }, operations: [{ op: inc }]"):                               `did you mean "incr"?`,
		step("at: 1s, batch: []"):                                                                 "the batch is empty",
		step("at: 1s, ifMatch: x, delete: { id: a }"):                                             `no step is named "x"`,
		step("at: 1s, name: x, tokenFrom: x, read: { id: a }"):                                    "does not come before this one",
		step("at: 1s, name: x, heal: all }\n  - { at: 1s, name: x, heal: all"):                    `5:5: the step on line 4 is named "x" too`,
		container + "expect: { lostWrites: none }":                                                "3:23: lostWrites must be a number",
		load("duration: 24h, rate: 1000"):                                                         "3:11: the workload comes to 172800000 operations, and on 2 regions the limit is 2000000",
		load("duration: 9000h"):                                                                   "use a time from",
		load("duration: 1s, mix: { read: 0 }"):                                                    "the mix has no operations",
		load("duration: 1s, keys: { perPartition: 2 }"):                                           "items cannot share a partition key",
		load("duration: 1s, consistency: Strong"):                                                 "Strong is stronger than the account's Session",
	} {
		s, err := scenario.Parse(source.File{Name: "s.yaml", Text: text}, nil)
		if err == nil {
			_, err = sim.New(s, sim.Options{})
		}
		if input, ok := errors.AsType[*source.Error](err); !ok || !strings.Contains(err.Error(), want) || input.Fix == "" || input.Text == "" {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestADocumentRunsAsItsScenarioDoes(t *testing.T) {
	for _, name := range builtin.Names() {
		s, err := builtin.Parse(name)
		if err != nil {
			t.Fatal(err)
		}
		again, err := scenario.Parse(source.File{Name: "s.json", Text: s.Document().String()}, nil)
		if err != nil {
			t.Fatal(err)
		}
		var hashes [2]string
		for i, each := range []*scenario.Scenario{s, again} {
			r, err := sim.Run(t.Context(), each, sim.Options{Engine: sandboxtest.Engine(t)})
			if err != nil || r.Verdict != sim.Pass {
				t.Fatalf("%s: %v, %+v", name, err, r)
			}
			hashes[i] = r.TraceHash
		}
		if hashes[0] != hashes[1] {
			t.Errorf("%s: %v", name, hashes)
		}
	}
}

func TestParseFault(t *testing.T) {
	parse := func(text string) (cluster.Fault, error) {
		return scenario.ParseFault(source.File{Text: text}, []string{"East US", "West US"})
	}
	want := cluster.Fault{Kind: cluster.Lag, Region: "East US", Other: "West US", OneWay: true, By: 2 * time.Second}
	if got, err := parse(`{"lag": {"from": "eastus", "to": "West US", "by": "2s"}}`); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, text := range []string{`{}`, `[]`, `{"at": "1s", "heal": "all"}`, `{"outage": "Mars"}`, `{"lag": 1}`, `{"cut": null}`} {
		if _, err := parse(text); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}

// Whatever is accepted must also run.
func FuzzParse(f *testing.F) {
	for _, name := range builtin.Names() {
		file, _ := builtin.File(name)
		f.Add(file.Text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := scenario.Parse(source.File{Name: "s", Text: text}, nil)
		if err == nil {
			ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
			defer cancel()
			if _, err = sim.Run(ctx, s, sim.Options{Timeline: true}); ctx.Err() != nil {
				return
			}
		}
		if input, ok := errors.AsType[*source.Error](err); err != nil && (!ok || input.Message == "") {
			t.Fatalf("an error with no place or message: %v", err)
		}
	})
}
