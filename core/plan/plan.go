// Package plan sets one write region beside several, for the same regions and throughput:
// what each costs, and what the simulator measures of its writes and of a region's failure.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/internal/document"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/region"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Request is what to compare.
type Request struct {
	// Account has two or more regions, in the order of their priorities. Its MultiWrite is ignored.
	Account       account.Account
	ZoneRedundant int   // How many of the regions are.
	Throughput    int64 // RU/s in each region. 0 means unknown, and then there is no cost.
	StorageGB     float64
	Prices        Prices

	// FailoverAfter is how long a failed write region goes unreplaced. Microsoft promises no figure.
	FailoverAfter time.Duration
	// Backlog is how long before it fails the first region stops replicating.
	Backlog time.Duration
}

// Report is the JSON document that `tiebreak plan` prints.
type Report struct {
	Version       int        `json:"version"`
	Regions       []string   `json:"regions"`
	Throughput    int64      `json:"throughput"`
	StorageGB     float64    `json:"storageGB"`
	FailoverAfter float64    `json:"failoverAfterSeconds"`
	Backlog       float64    `json:"backlogSeconds"`
	Prices        Prices     `json:"prices"`
	Topologies    []Topology `json:"topologies"` // Single-write, then multi-write.
	Notes         []string   `json:"notes"`
}

// Topology is one side of the comparison.
type Topology struct {
	Name        string        `json:"name"`
	Consistency account.Level `json:"consistency"`
	Conflicts   bool          `json:"conflicts"` // Whether they can happen.
	Cost        *Cost         `json:"cost"`      // Nil if the throughput is unknown.
	Writes      []Latency     `json:"writeLatency"`

	// The rest is about a failure of the first region.
	RPOWrites int     `json:"rpoWrites"`  // Acknowledged writes that no other region had.
	RPO       float64 `json:"rpoSeconds"` // The age of the oldest of them.
	// RPOStated is the most that Microsoft says can be lost at this level, in seconds.
	RPOStated int64    `json:"rpoStatedSeconds"`
	RTO       *float64 `json:"rtoSeconds"` // Until every region's clients could write again. Nil if they never could.
}

// Latency is that of writes by the clients in one region, in milliseconds.
type Latency struct {
	Region string  `json:"region"`
	P50    float64 `json:"p50"`
	P99    float64 `json:"p99"`
}

// WritesPerSecond is the load from each region's clients under which the failure is measured.
const WritesPerSecond = 100

// Compare simulates both topologies. A setting that the service refuses gives a [*source.Error].
func Compare(ctx context.Context, request Request) (Report, error) {
	single := request.Account
	single.MultiWrite, single.AutomaticFailover, single.Serverless, single.Regions = false, true, false, slices.Clone(single.Regions)
	for i, name := range single.Regions {
		single.Regions[i], _ = region.Lookup(name)
	}
	if len(single.Regions) < 2 {
		return Report{}, &source.Error{Message: "a comparison needs two regions or more", Fix: "list them, as in --regions eastus2,westeurope"}
	}
	if request.FailoverAfter < time.Second || request.FailoverAfter > 7*24*time.Hour {
		return Report{}, &source.Error{Message: fmt.Sprint("the time until a failover is ", request.FailoverAfter), Fix: "use a time from 1s to 168h"}
	}
	if request.Backlog < 0 || request.Backlog > 15*time.Minute {
		return Report{}, &source.Error{Message: fmt.Sprint("the backlog is ", request.Backlog), Fix: "use a time from 0s to 15m"}
	}
	multi := single
	if multi.MultiWrite = true; multi.Consistency == account.Strong {
		multi.Consistency = account.Session
	}
	single.AllowDistantStrong = true // It is shown with a note, since seeing its cost is the point.
	report := Report{
		Version: 1, Regions: single.Regions, Throughput: request.Throughput, StorageGB: request.StorageGB,
		FailoverAfter: request.FailoverAfter.Seconds(), Backlog: request.Backlog.Seconds(), Prices: request.Prices, Notes: notes(request.Account),
	}
	for _, a := range []account.Account{single, multi} {
		topology, err := measure(ctx, a, request.Backlog, request.FailoverAfter)
		if err != nil {
			return Report{}, err
		}
		topology.Cost = request.Prices.cost(request, a.MultiWrite)
		report.Topologies = append(report.Topologies, topology)
	}
	return report, nil
}

func notes(a account.Account) []string {
	notes := []string{}
	a.MultiWrite = false
	for _, problem := range a.Validate() {
		if problem.Rule == "strong-distance" {
			notes = append(notes, problem.Message+". Azure support would have to allow it.")
		}
	}
	if a.Consistency == account.Strong {
		notes = append(notes, "Multi-region writes cannot have Strong consistency, so that side has Session.")
	}
	if a.Consistency == account.BoundedStaleness {
		notes = append(notes, "Under bounded staleness a failed region also stops the others' writes, from when it lags by the bound until it is taken offline.")
	}
	if a.Serverless {
		notes = append(notes, "The account is serverless, which cannot have multi-region writes. Both sides have provisioned throughput.")
	}
	if !a.AutomaticFailover {
		notes = append(notes, "Automatic failover is off, so the single-write RTO assumes that someone fails over by hand in the same time.")
	}
	for i, from := range a.Regions {
		if slices.ContainsFunc(a.Regions[:i], func(to string) bool { _, published := region.RoundTrip(from, to); return !published }) {
			return append(notes, "Some round trips between these regions are estimated from their distance, and not taken from Microsoft's table.")
		}
	}
	return notes
}

func measure(ctx context.Context, a account.Account, backlog, failoverAfter time.Duration) (Topology, error) {
	t := Topology{Name: "single-write", Consistency: a.Consistency, Conflicts: a.MultiWrite, RPOStated: statedRPO(a)}
	if a.MultiWrite {
		t.Name = "multi-write"
	}
	calm, err := simulate(ctx, a, "workload", load(0, 10*time.Second))
	if err != nil {
		return t, err
	}
	for _, r := range calm.Regions {
		t.Writes = append(t.Writes, Latency{r.Region, float64(r.Write.P50), float64(r.Write.P99)})
	}
	if a.Consistency == account.BoundedStaleness { // Past its bound, a region takes no more writes.
		backlog = min(backlog, time.Duration(a.MaxIntervalInSeconds)*time.Second)
	}
	// The region's links are cut first, so that what they carry is lost with it. Clients start new
	// sessions after the failure, and write only around it and around the failover.
	const cutAt = 3 * time.Second
	failsAt, first := cutAt+backlog, a.Regions[0]
	steps := []item.Value{document.Object("at", cutAt.String(), "isolate", first), document.Object("at", failsAt.String(), "outage", first)}
	if a.MultiWrite && a.Consistency == account.BoundedStaleness { // A new hub would still wait for the failed region.
		steps = append(steps, document.Object("at", (failsAt+failoverAfter).String(), "removeRegion", first))
	}
	failure, err := simulate(ctx, a,
		"assume", document.Object("failoverAfter", failoverAfter.String(), "hubDown", "replace"),
		"workload", item.FromElements(load(0, failsAt), load(failsAt, 2*time.Second), load(failsAt+failoverAfter-time.Second, 5*time.Second)),
		"steps", item.FromElements(steps...))
	if err != nil {
		return t, err
	}
	outage := failure.Outages[0]
	if t.RPOWrites, t.RPO = outage.RPOWrites, outage.RPOSeconds; outage.RTO != nil {
		t.RTO = new(float64(int64(*outage.RTO)) / 1000)
	}
	return t, nil
}

func statedRPO(a account.Account) int64 {
	switch a.Consistency {
	case account.Strong:
		return 0
	case account.BoundedStaleness:
		return a.MaxIntervalInSeconds
	}
	return 15 * 60
}

// load writes to so many items that two writes rarely meet. It has many slow clients, because
// each waits for its answer before it writes again.
func load(from, duration time.Duration) item.Value {
	return document.Object("clients", WritesPerSecond, "rate", 1, "from", from.String(), "duration", duration.String(),
		"mix", document.Object("upsert", 1), "keys", 2000)
}

func simulate(ctx context.Context, a account.Account, rest ...any) (sim.Measurements, error) {
	written := document.Object(append([]any{"version", 1, "account", document.Account(a),
		"containers", item.FromElements(document.Object("id", "items", "partitionKey", "/id"))}, rest...)...)
	parsed, err := scenario.Parse(source.File{Text: written.String()}, nil)
	if problem, refused := errors.AsType[*source.Error](err); refused {
		return sim.Measurements{}, &source.Error{Message: problem.Message, Fix: problem.Fix}
	}
	report, err := sim.Run(ctx, parsed, sim.Options{})
	if err != nil {
		return sim.Measurements{}, err
	}
	return report.Measurements, nil
}
