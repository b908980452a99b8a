package gateway

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/signature"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/markers"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

// replay makes the acknowledged writes of a run again over REST, with the same faults, and drains
// with the production drainer. The account's clock is held at each step's time, since _ts decides.
type replay struct {
	fixture
	scenario *scenario.Scenario
	report   *sim.Report
	zero     time.Duration         // The account's time when the scenario's is zero.
	steps    map[int]string        // By the request's number.
	etags    map[string]item.Value // What serve gave the version that each step was answered with.
	requests sync.WaitGroup
	journal  *cosmos.Journal
}

func TestBuiltInScenariosEndAlikeInRunAndServe(t *testing.T) {
	driven := 0
	for _, name := range builtin.Names() {
		s, err := builtin.Parse(name)
		if err != nil {
			t.Fatal(err)
		}
		// A workload's requests are not in a report.
		if len(s.Workloads) == 0 {
			driven++
			t.Run(name, func(t *testing.T) { compareWithRun(t, s) })
		}
	}
	if driven < 30 {
		t.Fatalf("only %d scenarios were driven", driven)
	}
}

func TestRandomDrainsEndAlikeInRunAndServe(t *testing.T) {
	for seed := range uint64(short.Or(10, 60)) {
		s, err := scenario.Parse(source.File{Name: "markers.json", Text: markers.Scenario(seed, true)}, nil)
		if err != nil {
			t.Fatal(err)
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) { compareWithRun(t, s) })
	}
}

func compareWithRun(t *testing.T, s *scenario.Scenario) {
	r := replay{scenario: s, steps: map[int]string{}, etags: map[string]item.Value{}}
	var err error
	if r.report, err = sim.Run(t.Context(), s, sim.Options{Engine: sandboxtest.Engine(t)}); err != nil {
		t.Fatal(err)
	}
	served := *s
	served.Containers = slices.Clone(s.Containers)
	for i := range served.Containers {
		served.Containers[i].Partitions = served.Containers[i].PhysicalPartitions()
	}
	server, err := Start(Options{Scenario: &served})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Close() })
	signer, _ := signature.ParseKey(server.Key())
	r.fixture = fixture{server, t, signer}
	if r.journal, err = cosmos.OpenJournal(filepath.Join(t.TempDir(), "journal")); err != nil {
		t.Fatal(err)
	}
	defer r.journal.Close()
	r.play()
	if got, want := r.served(), r.ran(); !slices.Equal(got, want) {
		t.Errorf("serve gives\n%s\nand run gives\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func (r *replay) play() {
	// An hour ahead, the wall clock never catches up, and so time passes only when it is told to.
	r.service.Do(func() {
		r.zero = time.Hour - time.Duration(r.service.Engine.Clock(0, hub).Add(-skewOfHub(r.scenario)).Nanosecond())
	})
	at := func(i int) sim.Millis {
		if writes := r.writesOf(r.report.Steps[i].Name); len(writes) > 0 {
			return writes[0].At
		}
		return r.report.Steps[i].At
	}
	order := make([]int, len(r.scenario.Steps))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(at(a), at(b)) })
	for _, i := range order {
		r.service.Do(func() { r.service.Advance(r.zero + time.Duration(at(i)*1e6)) })
		switch step := r.scenario.Steps[i]; {
		case step.Fault != nil:
			_ = r.Apply(*step.Fault) // One that is refused is refused in both.
		case step.Drain != nil && r.report.Steps[i].Status == 200:
			r.drain(step)
		case step.Request != nil && len(r.writesOf(step.Name)) > 0:
			r.write(step)
		}
	}
	r.service.Do(func() { r.service.Advance(r.zero + time.Duration(r.report.End*1e6) + time.Second) })
	r.requests.Wait()
}

func skewOfHub(s *scenario.Scenario) time.Duration {
	if len(s.Skew) == 0 {
		return 0
	}
	return s.Skew[hub]
}

func (r *replay) writesOf(step string) []sim.WriteFate {
	return slices.DeleteFunc(slices.Clone(r.report.Writes), func(w sim.WriteFate) bool { return w.Step != step })
}

// write sends a step's operations as one batch.
func (r *replay) write(step scenario.Step) {
	made := r.writesOf(step.Name)[0]
	var operations []string
	for _, op := range step.Request.Operations {
		body := op.Item
		if step.Request.Update != nil {
			op.Op, body = engine.Replace, made.Item.Content().With("_etag", r.etags[step.Request.From])
		}
		if op.Op == engine.Patch {
			body = item.FromMembers(item.Member{Name: "operations", Value: op.Operations})
		}
		kind := strings.ToUpper(string(op.Op[:1])) + string(op.Op[1:])
		operation := item.MustParse(fmt.Sprintf(`{"operationType":%q,"id":%q}`, kind, cmp.Or(op.ID, body.Field("id").Text())))
		operations = append(operations, operation.With("resourceBody", body).String())
	}
	region := slices.Index(r.regionNames(), made.Region)
	stored := func() (it item.Value) {
		r.service.Do(func() {
			it = r.service.Engine.FindContainer(scenario.Database, made.Container).Peek(region, made.Key).Item(made.ID)
		})
		return it
	}

	// Under Strong the answer waits for other regions, and so for later steps.
	before, answered := stored(), make(chan struct{})
	r.requests.Go(func() {
		defer close(answered)
		r.expect(r.send(region, "POST", "/dbs/db/colls/"+made.Container+"/docs", "["+strings.Join(operations, ",")+"]",
			"x-ms-documentdb-partitionkey: "+made.Key.String(), "x-ms-cosmos-is-batch-request: True", "x-ms-cosmos-batch-atomic: True"), "200")
	})
	for waiting := true; waiting && stored() == before; {
		select {
		case <-answered:
			waiting = false
		case <-time.After(time.Millisecond):
		}
	}
	r.steps[int(r.arrivals.Load())] = step.Name
	for _, other := range r.report.Steps {
		if other.Item.Defined() && other.Item == made.Item {
			r.etags[other.Name] = stored().Field("_etag")
		}
	}
}

func (r *replay) drain(step scenario.Step) {
	var endpoint string
	r.service.Do(func() { endpoint = r.service.Endpoints[r.service.Engine.Hub()] })
	client, err := cosmos.NewClient(endpoint, cosmos.ClientOptions{Key: r.Key()})
	if err != nil {
		r.t.Fatal(err)
	}
	container, err := client.Container(r.t.Context(), scenario.Database, r.scenario.Containers[step.Container].ID)
	if err != nil {
		r.t.Fatal(err)
	}
	program, err := sandboxtest.Engine(r.t).Load(step.Drain.File)
	if err != nil {
		r.t.Fatal(err)
	}
	defer program.Close()
	options := cosmos.DrainOptions{Options: drain.Options{Stale: drain.Choice(step.Stale)}, Journal: r.journal, Concurrency: 1}
	if _, err := container.Drain(r.t.Context(), script.Resolver(program), options); err != nil {
		r.t.Fatal(err)
	}
}

// ran and served list the fates of the clients' writes, and the lost changes. A drain's own writes
// are left out, since the production drainer adds receipts.
func (r *replay) ran() (lines []string) {
	for _, w := range r.report.Writes {
		if slices.Contains(slices.Collect(maps.Values(r.steps)), w.Step) {
			lines = append(lines, line(w.Step, w.ID, w.Fate))
		}
	}
	for _, c := range r.report.LostChanges {
		lines = append(lines, line(c.Step, c.ID, c.Path, c.Kind, c.Wrote.String(), c.Stored.String()))
	}
	return slices.Sorted(slices.Values(lines))
}

func (r *replay) served() (lines []string) {
	report := r.Writes()
	for _, w := range report.Writes {
		if step := r.steps[w.Request]; step != "" {
			lines = append(lines, line(step, w.ID, w.Fate))
		}
	}
	for _, c := range report.Changes {
		lines = append(lines, line(r.steps[c.Request], c.ID, c.Path, c.Kind, string(c.Wrote), string(c.Stored)))
	}
	r.expect(report.LostChanges, fmt.Sprint(len(report.Changes)))
	return slices.Sorted(slices.Values(lines))
}

func line(parts ...any) string { return strings.TrimSpace(fmt.Sprintln(parts...)) }
