// Package drainer works through a whole conflicts feed: many items at once, in flat memory, through
// splits and within a budget. What happens to one entry is the business of core/drain.
//
// The package cosmos is its public face. It checks the options, and documents each field.
package drainer

import (
	"context"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/journal"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
)

// Options are those of cosmos.DrainOptions, with the defaults filled in.
type Options struct {
	Choices drain.Options
	Journal func(context.Context, journal.Origin) journal.Journal
	DryRun  bool

	Run, ResolverHash string

	Concurrency        int
	RUPerSecond, MaxRU float64
	MaxEntries         int

	Ranges       []remote.Range
	HandOffAbove int

	OnResolved func(drain.Outcome)
	OnProgress func(done, total int)
}

// Stop says why a drain ended before it had tried every entry.
type Stop string

// The reasons to stop early.
const (
	StoppedByContext Stop = "time"
	StoppedByBudget  Stop = "ru-budget"
	StoppedByLimit   Stop = "max-entries"
	HandedOff        Stop = "handed-off"
)

// FailuresMax is the most failures that a [Report] describes one by one.
const FailuresMax = 1000

// Report becomes a cosmos.Report.
type Report struct {
	Run string

	Seen, Resolved, Discarded, Failed, Depth int

	Counted  bool
	Oldest   time.Time
	Ranges   []remote.Range
	Failures []drain.Outcome
	Stopped  Stop

	Requests int
	RU       float64
}

// Drain resolves the entries of a container's feed, and deletes them.
func Drain(ctx context.Context, c *remote.Container, resolver conflict.Resolver, options Options) (Report, error) {
	r, release := newRun(ctx, c, resolver, options)
	defer release()
	r.rounds()
	return r.finish()
}

// Count lists the feed, and changes nothing.
func Count(ctx context.Context, c *remote.Container) (Report, error) {
	r, release := newRun(ctx, c, nil, Options{})
	defer release()
	if ranges, err := r.start(); err != nil {
		r.fail(err)
	} else {
		r.survey(ranges)
	}
	return r.finish()
}
