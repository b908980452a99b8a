package drainer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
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

var errBudget = errors.New("the request units are spent")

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

	singleWrite bool
	workers     chan struct{}
	name        string
	calls       atomic.Uint64
	split       atomic.Bool
}

func newRun(ctx context.Context, c *remote.Container, resolver conflict.Resolver, options Options) (r *run, release func()) {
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
			r.sweep(sum)
			return
		}
		if r.going.Err() != nil {
			return
		}
		if r.split.Swap(false) && splits < splitsMax {
			splits++
		} else if round++; round <= roundsMax && r.ledger.retry() {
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
	r.singleWrite = !account.MultiWrite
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

// work handles as many entries of a range as were counted in it.
func (r *run) work(s *share) {
	var dry *shadow
	windows := r.windows(s)
	if r.DryRun {
		dry, windows = &shadow{}, r.chunks(s)
	}
	for window, err := range windows {
		if rest.RangeGone(err) {
			r.split.Store(true)
			return
		} else if err != nil {
			r.fail(err)
			return
		}
		dry.trim()
		var lost []*drain.Entry
		for i := range window {
			if !window[i].Key.Defined() {
				lost = append(lost, &window[i])
			}
		}
		parallel.Each(r.Concurrency, lost, func(e *drain.Entry) {
			r.asWorker(func() { *e, _ = r.drainer(s, dry, *e).Locate(*e) }) // Handle tries again, and reports the error.
		})
		parallel.Each(r.Concurrency, lanes(r.container.Scope.Container, window), func(lane []drain.Entry) {
			for _, e := range lane {
				r.asWorker(func() { r.handle(r.drainer(s, dry, e), e) })
			}
		})
		if r.going.Err() != nil {
			return
		}
	}
}

// asWorker waits for one of the places that all ranges share, and does nothing if the run has stopped.
func (r *run) asWorker(do func()) {
	r.workers <- struct{}{}
	defer func() { <-r.workers }()
	if r.mayStart() {
		do()
	}
}

func (r *run) drainer(s *share, dry *shadow, e drain.Entry) *drain.Drainer {
	call := r.calls.Add(1)
	d := &drain.Drainer{
		Options: r.Choices, Scope: r.container.Scope, Resolver: r.resolver, SingleWrite: r.singleWrite,
		Store: r.container.Store(r.working, &s.session).For(e), Journal: r.Journal(r.working),
		Name: fmt.Sprintf("%s-%d", r.name, call),
	}
	if r.DryRun {
		const unusedRegion, serialsPerCall = 0xfff, 1 << 12
		d.Store, d.Journal = dryStore{d.Store, dry}, dryJournal{d.Journal, dry}
		d.Mint = &partition.Mint{Region: unusedRegion, TS: time.Now().Unix(), Serial: call * serialsPerCall}
	}
	return d
}

func (r *run) handle(d *drain.Drainer, e drain.Entry) {
	outcome, waits := r.ledger.blocks(e)
	if !waits {
		outcome = d.Handle(e, conflict.Env{Now: time.Now()})
	}
	if outcome.Status == drain.Failed && r.working.Err() != nil {
		return // It was cut off, which says nothing about the entry.
	}
	if err := r.ledger.note(outcome); err != nil {
		r.fail(err)
	}
}

// sweep deletes receipts that outlived their entries. It is tidying, so its errors are dropped.
func (r *run) sweep(last count) {
	idle := last.depth == 0 && r.calls.Load() == 0
	d := &drain.Drainer{Scope: r.container.Scope}
	if r.DryRun || r.Ranges != nil || r.Choices.Receipts == drain.NeverReceipts || !d.ReceiptsFit() ||
		idle && time.Since(time.Unix(r.container.Swept.Load(), 0)) < time.Hour {
		return
	}
	r.container.Swept.Store(time.Now().Unix())
	s := r.container.Store(r.going, nil)
	d.Store = s
	receipts, _ := s.Query(item.Value{}, "SELECT * FROM c WHERE STARTSWITH(c.id, @p0)", item.FromString(drain.ReceiptPrefix))
	parallel.Each(r.Concurrency, receipts, func(receipt item.Value) { _ = d.Sweep(receipt) })
}

func (r *run) finish() (Report, error) {
	report := r.ledger.report()
	report.Requests, report.RU = r.meter.Spent()
	if err := r.failure.Load(); err != nil {
		return report, *err
	}
	switch report.Stopped = r.stopped; {
	case r.stopped != "" || report.Counted && report.Resolved+report.Failed+r.ledger.gone >= report.Seen:
	case errors.Is(context.Cause(r.going), errBudget):
		report.Stopped = StoppedByBudget
	case r.caller.Err() != nil:
		report.Stopped = StoppedByContext
	}
	return report, nil
}
