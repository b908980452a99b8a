package cosmos_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/stillclock"
)

const hub, west = draintest.Hub, draintest.West

var must = draintest.Must

func openWith(t *testing.T, a *draintest.Account, id string, options cosmos.ClientOptions) *cosmos.Container {
	t.Helper()
	client, err := cosmos.NewClient(a.Endpoint(), options)
	must(t, err)
	container, err := client.Container(t.Context(), "db", id)
	must(t, err)
	return container
}

func open(t *testing.T, a *draintest.Account, id string) *cosmos.Container {
	t.Helper()
	return openWith(t, a, id, cosmos.ClientOptions{Key: a.Key})
}

func fileJournal(t *testing.T) (*cosmos.Journal, string) {
	path := filepath.Join(t.TempDir(), "journal.jsonl")
	journal, err := cosmos.OpenJournal(path)
	must(t, err)
	t.Cleanup(func() { _ = journal.Close() })
	return journal, path
}

func appending(t *testing.T) conflict.Resolver {
	text, err := os.ReadFile(draintest.Resolver("append"))
	must(t, err)
	return script.Resolver(sandboxtest.Load(t, string(text)))
}

// drainOf drains with a new journal, unless the options have one.
func drainOf(t *testing.T, c *cosmos.Container, resolver conflict.Resolver, options cosmos.DrainOptions) cosmos.Report {
	t.Helper()
	if options.Journal == nil {
		options.Journal, _ = fileJournal(t)
	}
	report, err := c.Drain(t.Context(), resolver, options)
	must(t, err)
	return report
}

func wantCounts(t *testing.T, r cosmos.Report, want string) {
	t.Helper()
	if got := strings.TrimSpace(fmt.Sprintf("seen %d resolved %d failed %d depth %d %s", r.Seen, r.Resolved, r.Failed, r.Depth, r.Stopped)); got != want {
		t.Errorf("got %s, want %s; failures: %.600s", got, want, fmt.Sprint(r.Failures))
	}
}

func TestDrainMixed(t *testing.T) {
	for _, content := range []string{"key", "empty"} {
		a := draintest.Start(t, draintest.Scenario+"assume: { deleteContent: "+content+" }")
		backlog := a.Mixed("carts", 300)
		if len(backlog.Faults("append")) == 0 {
			t.Fatal("a container that has not been drained passes for one that has")
		}
		journal, path := fileJournal(t)
		var progress [2]int
		report := drainOf(t, open(t, a, "carts"), appending(t), cosmos.DrainOptions{Journal: journal, OnProgress: func(done, total int) { progress = [2]int{done, total} }})
		wantCounts(t, report, "seen 300 resolved 300 failed 0 depth 0")
		if progress != [2]int{300, 300} || report.RU < 400 || !report.Oldest.IsZero() {
			t.Errorf("progress %v, report %+v", progress, report)
		}
		backlog.Verify("append")
		lines, err := os.ReadFile(path)
		must(t, err)
		schematest.Conforms(t, "journal", string(lines))
	}
}

func TestTwoMachinesShareAJournalContainer(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	backlog := a.Mixed("carts", 200)
	a.Order("POST /faults", `{"operation":"batch","status":503,"applied":true,"every":7}`)
	a.Order("POST /faults", `{"operation":"upsert","status":500,"applied":true,"every":11}`)
	stop := backlog.KeepWriting()
	var machines sync.WaitGroup
	for range 2 {
		journal, err := open(t, a, "tiebreak-journal").AsJournal()
		must(t, err)
		carts, resolver := open(t, a, "carts"), appending(t)
		machines.Go(func() {
			if report, err := carts.Drain(t.Context(), resolver, cosmos.DrainOptions{Journal: journal}); err != nil || report.Failed > 0 {
				t.Error(report.Failures, err)
			}
		})
	}
	machines.Wait()
	stop()
	backlog.Verify("append")
	schematest.Conforms(t, "journal", joined(a.List(hub, "tiebreak-journal", "docs")))
}

func joined(values []item.Value) string { return strings.Trim(fmt.Sprint(values), "[]") }

// lose makes the hub's version of an item win over each of some others, in turn.
func lose(a *draintest.Account, container, key, winner string, losers ...string) {
	a.Step("isolate", west)
	a.Batch(hub, container, key, draintest.Upsert(winner))
	for _, loser := range losers {
		a.Batch(west, container, key, draintest.Upsert(loser))
	}
	a.Step("heal", -1)
}

// adding is a Go resolver that is not idempotent, and fails on 13.
var adding = cosmos.Merge(func(losing, current item.Value) (item.Value, error) {
	a, _ := losing.Field("n").Float()
	b, _ := current.Field("n").Float()
	switch a {
	case 13:
		return item.Value{}, errors.New("unlucky")
	case 666:
		panic("worse")
	}
	if !current.Defined() || !losing.Defined() {
		return losing, nil
	}
	return current.With("n", item.FromFloat(a+b)), nil
})

func numbers(a *draintest.Account, region int, container string) string {
	a.Order("POST /settle", "")
	var all []string
	for _, it := range a.List(region, container, "docs") {
		all = append(all, fmt.Sprintf("%s=%s", it.Field("id").Text(), it.Field("n")))
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

func TestAFailureHoldsUpItsOwnItemOnly(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	for id, n := range map[string]int{"a": 13, "b": 666, "c": 2} {
		body := func(n int) string { return fmt.Sprintf(`{"id":%q,"pk":"p","n":%d}`, id, n) }
		lose(a, "plain", `["p"]`, body(1), body(n), body(10))
	}
	report := drainOf(t, open(t, a, "plain"), adding, cosmos.DrainOptions{})
	wantCounts(t, report, "seen 6 resolved 2 failed 4 depth 4")
	var failures []string
	for _, o := range report.Failures {
		failures = append(failures, fmt.Sprintf("%s %s %.28s", o.Entry.ItemID, o.Reason, o.Err))
	}
	slices.Sort(failures)
	got := strings.Join(failures, "|") + numbers(a, hub, "plain")
	for _, want := range []string{"a behind it waits", "a resolver unlucky", "b behind", "b resolver the resolver panicked: worse", "a=1 b=1 c=13"} {
		if !strings.Contains(got, want) || report.Oldest.IsZero() {
			t.Errorf("%q is not in %q", want, got)
		}
	}
}

func TestLargeItemsInAJournalContainer(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	body := func(n int) string {
		return fmt.Sprintf(`{"id":"a","pk":"p","n":%d,"pad":"%s"}`, n, strings.Repeat(`é\"`, 250_000))
	}
	lose(a, "plain", `["p"]`, body(1), body(2))
	// With no receipt, only the journal can show the second try that the first was carried out.
	a.Order("POST /faults", `{"resource":"conflicts","operation":"delete","status":400,"times":1}`)
	journal, err := open(t, a, "tiebreak-journal").AsJournal()
	must(t, err)
	var status drain.Status
	drainOf(t, open(t, a, "plain"), adding, cosmos.DrainOptions{Journal: journal, Options: drain.Options{Receipts: drain.NeverReceipts}, OnResolved: func(o drain.Outcome) { status = o.Status }})
	if got := numbers(a, hub, "plain"); got != "a=3" || status != drain.Recovered {
		t.Error(got, status)
	}
	schematest.Conforms(t, "journal", joined(a.List(hub, "tiebreak-journal", "docs")))
}

func TestDryRun(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Mixed("carts", 300)
	before := joined(a.List(hub, "carts", "docs"))
	carts := open(t, a, "carts")
	writes := func(options cosmos.DrainOptions) (cosmos.Report, []string) {
		var all []string
		options.OnResolved = func(o drain.Outcome) {
			for _, w := range o.Writes {
				all = append(all, fmt.Sprint(o.Entry.ID, w.Before.Content(), w.After.Content()))
			}
		}
		report := drainOf(t, carts, appending(t), options)
		slices.Sort(all)
		return report, all
	}
	journal, path := fileJournal(t)
	report, previewed := writes(cosmos.DrainOptions{DryRun: true, Journal: journal})
	wantCounts(t, report, "seen 300 resolved 300 failed 0 depth 300")
	if lines, _ := os.ReadFile(path); len(lines) > 0 || joined(a.List(hub, "carts", "docs")) != before {
		t.Error("the dry run wrote")
	}
	if _, made := writes(cosmos.DrainOptions{}); len(made) < 200 || !slices.Equal(previewed, made) {
		t.Errorf("the dry run showed %d writes, and the drain made %d, or others", len(previewed), len(made))
	}
}

func TestStoppingEarlyAndGoingOn(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	backlog := a.Mixed("plain", 600)
	plain, resolver := open(t, a, "plain"), appending(t)
	journal, _ := fileJournal(t)

	handed := drainOf(t, plain, resolver, cosmos.DrainOptions{Journal: journal, HandOffAbove: 599})
	wantCounts(t, handed, "seen 600 resolved 0 failed 0 depth 600 handed-off")

	report := drainOf(t, plain, resolver, cosmos.DrainOptions{Journal: journal, MaxRU: 500})
	if report.Stopped != cosmos.StoppedByBudget || report.Resolved == 0 || report.RU > 1000 || report.Depth != backlog.Depth() {
		t.Errorf("%+v", report)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	report, err := plain.Drain(ctx, resolver, cosmos.DrainOptions{Journal: journal, OnResolved: func(drain.Outcome) { cancel() }})
	if err != nil || report.Stopped != cosmos.StoppedByContext || report.Failed > 0 || report.Depth == 0 || report.Depth != backlog.Depth() {
		t.Errorf("%+v, %v", report, err)
	}

	a.Order("POST /splits", `{"container":"plain"}`)
	for i, r := range handed.Ranges {
		if backlog.Depth() == 0 {
			t.Errorf("the first %d ranges held everything", i)
		}
		drainOf(t, plain, resolver, cosmos.DrainOptions{Journal: journal, Ranges: []cosmos.Range{r}})
	}
	backlog.Verify("append")
}

func TestPacing(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Replaces(40)
	resolver := appending(t)
	stillclock.Run(t, func(t *testing.T) {
		plain, start := openWith(t, a, "plain", cosmos.ClientOptions{Key: a.Key, Transport: stillclock.Client()}), time.Now()
		report := drainOf(t, plain, resolver, cosmos.DrainOptions{RUPerSecond: 100})
		if rate := report.RU / time.Since(start).Seconds(); rate < 90 || rate > 110 || report.Resolved != 40 {
			t.Errorf("%.0f RU/s, %+v", rate, report)
		}
	})
}

func TestAHubThatMoves(t *testing.T) {
	for _, down := range []bool{false, true} {
		a := draintest.Start(t, draintest.Scenario)
		backlog := a.Mixed("carts", 300)
		resolved := 0
		report := drainOf(t, open(t, a, "carts"), appending(t), cosmos.DrainOptions{OnResolved: func(drain.Outcome) {
			if resolved++; resolved == 50 {
				if down {
					a.Step("outage", hub)
				}
				a.Step("failover", west)
			}
		}})
		if down {
			a.Step("recover", hub)
		}
		if report.Failed > 0 || report.Depth > 0 {
			t.Errorf("%+v", report)
		}
		backlog.Verify("append")
	}
}

func TestWritesStrandedOnASingleWriteAccount(t *testing.T) {
	for _, inContainer := range []bool{false, true} {
		testStrandedWrites(t, inContainer)
	}
}

func testStrandedWrites(t *testing.T, inContainer bool) {
	a := draintest.Start(t, `
account: { regions: [East US 2, West Europe], consistency: Session }
containers: [{ id: c, partitionKey: /pk, items: [{ id: old, pk: p, n: 1 }] }, { id: log, partitionKey: /fingerprint }]`)
	a.Step("isolate", hub)
	a.Batch(hub, "c", `["p"]`, draintest.Upsert(`{"id":"old","pk":"p","n":2}`), draintest.Upsert(`{"id":"new","pk":"p","n":5}`))
	a.Batch(hub, "c", `["p"]`, draintest.Upsert(`{"id":"new","pk":"p","n":20}`), draintest.Upsert(`{"id":"brief","pk":"p","n":1}`))
	a.Batch(hub, "c", `["p"]`, draintest.Delete("brief"))
	a.Step("outage", hub)
	a.Step("failover", west)
	a.Step("recover", hub)
	a.Step("heal", -1)
	var options cosmos.DrainOptions
	if inContainer {
		options.Journal, _ = open(t, a, "log").AsJournal()
	}
	deleteWins := conflict.Func(func(args conflict.Arguments, tx *partition.Tx, env conflict.Env) error {
		if args.IsTombstone {
			return nil
		}
		return adding.Resolve(args, tx, env)
	})
	wantCounts(t, drainOf(t, open(t, a, "c"), deleteWins, options), "seen 5 resolved 5 failed 0 depth 0")
	if got := numbers(a, west, "c"); got != "new=25 old=3" {
		t.Error(got)
	}
}

func TestHierarchicalKeysAndAwkwardIDs(t *testing.T) {
	a := draintest.Start(t, `
account: { regions: [East US 2, West Europe], multiWrite: true, consistency: Session }
containers:
  - { id: "my cart", partitionKey: [/a/b, /c], uniqueKeys: [[/u, /v/w]], policy: { mode: Custom } }
  - { id: byId, partitionKey: /id, policy: { mode: Custom } }`)
	for _, c := range [][3]string{{"日本 語", `["x",1]`, `"a":{"b":"x"},"c":1`}, {"50% ", `[null,{}]`, `"a":{"b":null}`}, {"..", `[{},false]`, `"c":false`}, {"a?b#c", `[1e21,""]`, `"a":{"b":1e21},"c":""`}} {
		lose(a, "my cart", c[1], fmt.Sprintf(`{"id":%q,%s,"n":1}`, c[0], c[2]), fmt.Sprintf(`{"id":%q,%s,"n":2}`, c[0], c[2]))
	}
	lose(a, "my cart", `["y",1]`, `{"id":"won","a":{"b":"y"},"c":1,"n":1,"u":"k","v":{"w":null}}`, `{"id":"lost","a":{"b":"y"},"c":1,"n":2,"u":"k"}`)
	lose(a, "byId", `["a"]`, `{"id":"a","n":1}`, `{"id":"a","n":2}`)
	report := drainOf(t, open(t, a, "my cart"), adding, cosmos.DrainOptions{})
	drainOf(t, open(t, a, "byId"), adding, cosmos.DrainOptions{})
	if got := numbers(a, hub, "my cart") + " " + numbers(a, hub, "byId"); got != "..=3 50% =3 a?b#c=3 won=1 日本 語=3 a=3" {
		t.Error(got)
	}
	if len(report.Failures) != 1 || report.Failures[0].Err.Error() != `the losing version clashes with the item "won" on a unique key` {
		t.Error(report.Failures)
	}
}

func TestAResolverThatSwapsItems(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	lose(a, "carts", `["p"]`, `{"id":"a","pk":"p","ref":1,"n":1}`, `{"id":"a","pk":"p","ref":1,"n":2}`)
	lose(a, "carts", `["p"]`, `{"id":"b","pk":"p","ref":2,"n":1}`, `{"id":"c","pk":"p","ref":2,"n":2}`)
	resolver := script.Resolver(sandboxtest.Load(t, `function r(incoming, existing, tombstone, conflicting) {
		__.queryDocuments(__.getSelfLink(), "SELECT * FROM c", function (err, all) {
			all.filter(it => it.ref === incoming.ref).forEach(it => __.deleteDocument(it._self));
			__.createDocument(__.getSelfLink(), incoming);
		});
	}`))
	wantCounts(t, drainOf(t, open(t, a, "carts"), resolver, cosmos.DrainOptions{}), "seen 2 resolved 2 failed 0 depth 0")
	if got := numbers(a, hub, "carts"); got != "a=2 c=2" {
		t.Error(got)
	}
}

func TestBadOptions(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario+"  - { id: byId, partitionKey: /id }")
	byID := open(t, a, "byId")
	for want, options := range map[string]cosmos.DrainOptions{
		"needs a journal":        {},
		"the concurrency is 257": {DryRun: true, Concurrency: 257},
		"too small":              {DryRun: true, RUPerSecond: -1},
		"use hold":               {DryRun: true, Options: drain.Options{Stale: "keep"}},
		"none for a receipt":     {DryRun: true, Options: drain.Options{Receipts: drain.AlwaysReceipts}},
		"no partition key range": {DryRun: true, Ranges: []cosmos.Range{{ID: "0"}}},
	} {
		if _, err := byID.Drain(t.Context(), adding, options); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := byID.AsJournal(); !strings.Contains(fmt.Sprint(err), "partition key /fingerprint") {
		t.Error(err)
	}
}
