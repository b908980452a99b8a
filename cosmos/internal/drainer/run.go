package drainer

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/host/parallel"
)

const (
	grace        = 5 * time.Second // For entries under way, once no more may start.
	roundsMax    = 4               // A feed that keeps filling must not keep a run going for ever.
	splitsMax    = 64              // Further rounds that splits may cause.
	lagMax       = 5 * time.Second // How long to wait for deleted entries to leave the listing.
	rangesAtOnce = 4
)

var (
	errBudget = errors.New("the request units are spent")
	errLimit  = errors.New("enough entries have been tried")
)

// run is one call of [Drain]. It goes in rounds: count what is in each range, work
// through that much a window at a time, and count again. The last count is the depth.
type run struct {
	Options
	container *remote.Container
	resolver  conflict.Resolver
	ledger    *ledger
	meter     *rest.Meter

	going   context.Context // Ends when no further entry may start. Its cause says why.
	stop    context.CancelCauseFunc
	working context.Context // Ends a little later.
	caller  context.Context
	stopped Stop
	failure atomic.Pointer[error]

	account     string
	singleWrite bool
	workers     chan struct{}
	name        string
	calls       atomic.Uint64
	started     atomic.Int64 // Entries, for MaxEntries.
	split       atomic.Bool
}

func newRun(ctx context.Context, c *remote.Container, resolver conflict.Resolver, options Options) (r *run, release func()) {
	// With a small allowance, many entries under way would all be slow and overspend together.
	const unitsPerWorker = 50
	for _, limit := range []float64{options.RUPerSecond, options.MaxRU} {
		if limit > 0 {
			options.Concurrency = int(min(float64(options.Concurrency), 1+limit/unitsPerWorker))
		}
	}
	r = &run{
		Options: options, container: c, resolver: resolver, ledger: newLedger(options), caller: ctx,
		meter: &rest.Meter{PerSecond: options.RUPerSecond}, workers: make(chan struct{}, options.Concurrency),
		name: strings.ToLower(rand.Text()[:12]),
	}
	ctx = rest.WithMeter(ctx, r.meter)
	r.going, r.stop = context.WithCancelCause(ctx)
	working, abandon := context.WithCancel(context.WithoutCancel(ctx))
	r.working = working
	go func() {
		<-r.going.Done()
		_ = rest.Sleep(working, grace)
		abandon()
	}()
	return r, func() { r.stop(nil); abandon() }
}

// fail ends the run with an error, unless that is only the run ending.
func (r *run) fail(err error) {
	if r.going.Err() == nil {
		r.failure.CompareAndSwap(nil, &err)
		r.stop(err)
	}
}

// mayStart reports whether there is still time and budget for more work.
func (r *run) mayStart() bool {
	if _, units := r.meter.Spent(); r.MaxRU > 0 && units >= r.MaxRU {
		r.stop(errBudget)
	}
	return r.going.Err() == nil
}

func (r *run) rounds() {
	ranges, err := r.start()
	if err != nil {
		r.fail(err)
		return
	}
	var lagSince time.Time
	for round, splits := 1, 0; ; {
		r.ledger.isLastCount = round > roundsMax
		shares := r.survey(ranges)
		if shares == nil {
			return
		}
		ranges = ranges[:0]
		for _, s := range shares {
			ranges = append(ranges, s.Range)
		}
		switch sum := sumOf(shares); {
		case round == 1 && r.HandOffAbove > 0 && sum.depth > r.HandOffAbove:
			r.stopped = HandedOff
			return
		case sum.pending > 0 && round <= roundsMax:
			parallel.Each(rangesAtOnce, shares, r.work)
		case sum.lingering > 0 && (lagSince.IsZero() || time.Since(lagSince) < lagMax) && rest.Sleep(r.going, lagMax/10) == nil:
			if lagSince.IsZero() {
				lagSince = time.Now()
			}
			continue
		default:
			r.ledger.failUnreachable()
			r.sweep(sum)
			return
		}
		if r.going.Err() != nil {
			return
		}
		if r.split.Swap(false) && splits < splitsMax {
			splits++
			continue
		}
		round++
		mayRetry := round <= roundsMax && (r.MaxEntries == 0 || r.started.Load() < int64(r.MaxEntries))
		if mayRetry && r.ledger.retry() {
			_ = rest.Sleep(r.going, time.Duration(round)*100*time.Millisecond)
		}
	}
}

func (r *run) start() ([]remote.Range, error) {
	ranges, err := r.container.Ranges(r.going)
	if err != nil {
		return nil, err
	}
	account, err := r.container.Client.Account(r.going)
	if err != nil {
		return nil, err
	}
	r.account, r.singleWrite = account.Name, !account.MultiWrite
	if r.Ranges == nil {
		return ranges, nil
	}
	var wanted []remote.Range
	for _, current := range ranges {
		for _, asked := range r.Ranges {
			if current.Overlaps(asked) {
				wanted = append(wanted, current)
				break
			}
		}
	}
	if len(wanted) == 0 {
		return nil, &rest.Error{Message: "no partition key range lies within the bounds given", Fix: "pass ranges as the container lists them"}
	}
	return wanted, nil
}

func (r *run) finish() (Report, error) {
	report := r.ledger.report()
	return r.conclude(report, report.Counted && report.Resolved+report.Failed+r.ledger.gone >= report.Seen)
}

// conclude adds to a report what the run spent and, unless it is complete, why it stopped.
func (r *run) conclude(report Report, complete bool) (Report, error) {
	report.Run = r.Run
	report.Requests, report.RU = r.meter.Spent()
	if err := r.failure.Load(); err != nil {
		return report, *err
	}
	switch report.Stopped = r.stopped; {
	case r.stopped != "" || complete:
	case errors.Is(context.Cause(r.going), errBudget):
		report.Stopped = StoppedByBudget
	case errors.Is(context.Cause(r.going), errLimit):
		report.Stopped = StoppedByLimit
	case r.caller.Err() != nil:
		report.Stopped = StoppedByContext
	}
	return report, nil
}
