package drainer

import (
	"fmt"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/journal"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/host/parallel"
)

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
		}
		if err != nil {
			r.fail(err)
			return
		}
		dry.trim()
		r.handleWindow(s, dry, s.inserts.admit(window))
		if r.going.Err() != nil {
			return
		}
	}
}

func (r *run) handleWindow(s *share, dry *shadow, window []drain.Entry) {
	var keyless []*drain.Entry
	for i := range window {
		if !window[i].Key.Defined() {
			keyless = append(keyless, &window[i])
		}
	}
	parallel.Each(r.Concurrency, keyless, func(e *drain.Entry) {
		r.asWorker(func() { *e, _ = r.drainer(s, dry, *e).Locate(*e) }) // Handle tries again, and reports the error.
	})
	drain.MendOrder(window)
	parallel.Each(r.Concurrency, lanes(r.container.Scope.Container, window), func(lane []drain.Entry) {
		for _, e := range lane {
			r.asWorker(func() { r.handle(r.drainer(s, dry, e), e) })
		}
	})
}

// asWorker waits for one of the places that all ranges share, and does nothing if the run has stopped.
func (r *run) asWorker(do func()) {
	r.workers <- struct{}{}
	defer func() { <-r.workers }()
	if r.mayStart() {
		do()
	}
}

func (r *run) journal() journal.Journal {
	scope := r.container.Scope
	return r.Journal(r.working, journal.Origin{Account: r.account, Database: scope.Database, Container: scope.ID, Run: r.Run, Resolver: r.ResolverHash})
}

func (r *run) drainer(s *share, dry *shadow, e drain.Entry) *drain.Drainer {
	call := r.calls.Add(1)
	store, records := r.container.Store(r.working, &s.session).For(e).StartingIn(s.term), r.journal()
	d := &drain.Drainer{
		Options: r.Choices, Scope: r.container.Scope, Resolver: r.resolver, SingleWrite: r.singleWrite,
		Store: store, Journal: records, Name: fmt.Sprintf("%s-%d", r.name, call),
	}
	if r.DryRun {
		const unusedRegion, serialsPerCall = 0xfff, 1 << 12
		d.Store, d.Journal = dryStore{store, dry}, dry.over(records)
		d.Mint = &partition.Mint{Region: unusedRegion, TS: time.Now().Unix(), Serial: call * serialsPerCall}
	}
	return d
}

func (r *run) handle(d *drain.Drainer, e drain.Entry) {
	outcome, waits := r.ledger.blocks(e)
	if !waits {
		if r.MaxEntries > 0 && r.started.Add(1) > int64(r.MaxEntries) {
			r.stop(errLimit)
			return
		}
		outcome = d.Handle(e, conflict.Env{Now: time.Now()})
	}
	r.note(outcome)
}

func (r *run) note(outcome drain.Outcome) {
	if outcome.Status == drain.Failed && r.working.Err() != nil {
		return // It was cut off, which says nothing about the entry.
	}
	if err := r.ledger.note(outcome); err != nil {
		r.fail(err)
	}
}

// sweep deletes receipts that outlived their entries. It is tidying, so its errors are dropped.
func (r *run) sweep(last count) {
	d := &drain.Drainer{Scope: r.container.Scope, Journal: r.journal()}
	if r.DryRun || r.Ranges != nil || r.Choices.Receipts == drain.NeverReceipts || !d.ReceiptsFit() {
		return
	}
	// Where ids are not indexed the query reads every item, and one page of it can cost more than any limit.
	if r.MaxRU > 0 {
		return
	}
	idle := last.depth == 0 && r.calls.Load() == 0
	if idle && time.Since(time.Unix(r.container.Swept.Load(), 0)) < time.Hour {
		return
	}
	r.container.Swept.Store(time.Now().Unix())
	s := r.container.Store(r.going, nil)
	d.Store = s
	receipts, _ := s.Query(item.Value{}, "SELECT * FROM c WHERE STARTSWITH(c.id, @p0)", item.FromString(drain.ReceiptPrefix))
	parallel.Each(r.Concurrency, receipts, func(receipt item.Value) { _ = d.Sweep(receipt) })
}
