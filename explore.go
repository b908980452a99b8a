package tiebreak

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/explore"
	"github.com/tiebreak-sim/tiebreak/internal/host/parallel"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

// Exploration is the result of [Explore].
type Exploration = explore.Report

// ExploreOptions say which runs a search makes. The zero value makes 1,000, on every core.
type ExploreOptions struct {
	Seeds int     // How many runs there are, each with its own seed.
	Seed  *uint64 // If not nil, that of the first run in place of the scenario's.

	// Shard and Shards share the runs among machines: this one takes the Shard-th of Shards
	// equal shares, counted from 1. Zeros take them all.
	Shard, Shards int

	Strict  bool // A warning fails the search.
	Workers int  // How many runs are made at once. 0 is one for each core.

	// Progress, if not nil, is told how far a stage has come. Calls never overlap.
	Progress func(stage string, done, total int)
}

// Explore runs a scenario's requests under seeded faults, heals them, and shrinks what goes wrong
// to a short scenario. If the context ends first, it reports the runs that it has made, and shrinks
// their findings for two seconds more.
func Explore(ctx context.Context, s *Scenario, options ExploreOptions) (*Exploration, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	explorer, err := explore.New(s, explore.Options{Engine: sandbox.Shared(), Seed: options.Seed})
	if err != nil {
		return nil, err
	}
	tally, err := tryAll(ctx, explorer, options)
	if err != nil {
		return nil, err
	}
	shrinking, release := outlast(ctx, 2*time.Second)
	defer release()
	report := explorer.Report(shrinking, tally, options.planned(), func(done, total int) {
		options.Progress("findings shrunk", done, total)
	})
	for _, f := range report.Findings {
		// A run with no verdict has shown no fault, however strict the search.
		if f.Fails(options.Strict) && f.Rule != "no-verdict" {
			report.Verdict = Fail
		}
	}
	return report, nil
}

func (o ExploreOptions) withDefaults() (ExploreOptions, error) {
	o.Seeds, o.Shard, o.Shards = cmp.Or(o.Seeds, 1000), cmp.Or(o.Shard, 1), cmp.Or(o.Shards, 1)
	if o.Progress == nil {
		o.Progress = func(string, int, int) {}
	}
	switch {
	case o.Shard < 1 || o.Shard > o.Shards:
		return o, &Error{Message: fmt.Sprintf("there is no shard %d of %d", o.Shard, o.Shards), Fix: "count shards from 1"}
	case o.Seeds < o.Shards:
		// A shard with no run would pass without having looked.
		return o, &Error{Message: fmt.Sprintf("%d seeds leave some of %d shards with no run", o.Seeds, o.Shards), Fix: "use more seeds, or fewer shards"}
	}
	return o, nil
}

// planned is how many of the runs are this shard's.
func (o ExploreOptions) planned() int { return (o.Seeds-o.Shard)/o.Shards + 1 }

// tryAll makes a shard's runs. That the context ends is no error: the tally then has fewer.
func tryAll(ctx context.Context, explorer *explore.Explorer, options ExploreOptions) (total explore.Tally, failure error) {
	var mu sync.Mutex
	done := 0
	parallel.While(options.Workers, options.planned(), func(n int) bool {
		tally, err := explorer.Try(ctx, options.Shard-1+n*options.Shards)
		mu.Lock()
		defer mu.Unlock()
		if err != nil {
			failure = cmp.Or(failure, err)
			return false
		}
		total.Add(tally)
		done++
		options.Progress("runs", done, options.planned())
		return ctx.Err() == nil
	})
	if ctx.Err() != nil {
		failure = nil
	}
	return total, failure
}

// outlast returns a context that ends a while after another does.
func outlast(ctx context.Context, grace time.Duration) (_ context.Context, release func()) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return later, func() {
		stop()
		cancel()
	}
}
