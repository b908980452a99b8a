package cli

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/operator/monitor"
)

// drainTarget is one container of a drain, with what is kept from pass to pass.
type drainTarget struct {
	containerName
	resolverPath string
	invocation   operator.Invocation
	request      check.Request
	metrics      *monitor.Feed // Nil without --listen.

	feed      *cosmos.Container // Nil until its settings have been read.
	vetted    *operator.Vetted  // Nil until the resolver has been checked with those settings.
	isSampled bool              // That check had items from the feed.
	hasWorked bool              // A pass has ended without an error.
	printed   string            // What the last pass that was printed came to.

	targetPass
}

// targetPass is what the current pass has come to for one container.
type targetPass struct {
	journal *cosmos.Journal
	isReady bool // It is to be drained.
	report  cosmos.Report
	err     error
	repairs []drainRepair // Those to print at the end.
}

func (t *drainTarget) isRefused() bool { return t.vetted != nil && t.vetted.Resolver == nil }

// add takes in one step of the pass. Counts of work add up, and the feed is as it was last seen whole.
func (t *drainTarget) add(next cosmos.Report) {
	before := t.report
	if next.Counted || !before.Counted {
		t.report = next
		t.report.Seen += before.Resolved
	}
	t.report.Stopped = next.Stopped
	t.report.Resolved, t.report.Discarded = before.Resolved+next.Resolved, before.Discarded+next.Discarded
	t.report.Requests, t.report.RU = before.Requests+next.Requests, before.RU+next.RU
}

// prepare does what comes before a container's drain: it reads its settings, checks its resolver
// if that is due, and opens its journal.
func (r *drainRun) prepare(ctx context.Context, t *drainTarget, allowed *allowance) error {
	readCtx, cancel := allowed.timeShare(ctx, len(r.targets))
	defer cancel()
	if err := r.readSettings(readCtx, t); err != nil {
		return t.unlessOutOfTime(readCtx, err)
	}
	mayDrain, err := r.vet(ctx, t, allowed)
	if err != nil {
		return err
	}
	if t.isRefused() {
		return allowed.spend(ctx, t, len(r.targets), func(ctx context.Context, _ cosmos.DrainOptions) (cosmos.Report, error) { return t.feed.Count(ctx) })
	}
	openCtx, cancel := allowed.timeShare(ctx, len(r.targets))
	defer cancel()
	journal, err := r.journal.open(openCtx, r.client, t.database, r.options.DryRun)
	t.journal, t.isReady = journal, err == nil && mayDrain
	return t.unlessOutOfTime(openCtx, err)
}

// unlessOutOfTime turns the error of a request that was cut off into a stop, as a drain does.
func (t *drainTarget) unlessOutOfTime(ctx context.Context, err error) error {
	if err == nil || ctx.Err() == nil {
		return err
	}
	t.report.Stopped = cosmos.StoppedByContext
	return nil
}

// readSettings notices a container that was deleted and created again. It may have other keys now.
func (r *drainRun) readSettings(ctx context.Context, t *drainTarget) (err error) {
	if t.feed == nil {
		t.feed, err = r.client.Container(ctx, t.database, t.container)
		return err
	}
	fresh, err := t.feed.Reread(ctx)
	if err == nil && fresh != t.feed {
		t.feed, t.vetted, t.isSampled = fresh, nil, false
		r.out.note("%s has been created again, so its settings were read afresh.\n", t.containerName)
	}
	return err
}

// vet checks the resolver if that is due, and reports whether this pass may use it. A check is due
// until one has had items from the feed, which a watch may have to wait for.
func (r *drainRun) vet(ctx context.Context, t *drainTarget, allowed *allowance) (mayDrain bool, err error) {
	switch {
	case t.vetted != nil && (t.isSampled || r.skipCheck || t.isRefused()):
		return true, nil
	case r.skipCheck:
		return true, r.load(ctx, t, allowed, nil)
	}
	var samples []item.Value
	var seen int
	err = allowed.spend(ctx, t, len(r.targets), func(ctx context.Context, options cosmos.DrainOptions) (report cosmos.Report, err error) {
		samples, report, err = operator.SampleFeed(ctx, t.feed, options)
		seen, report.Seen = report.Seen, 0 // The drain will see them again.
		return report, err
	})
	switch {
	case err != nil || len(samples) == 0 && t.report.Stopped != "":
		return false, err
	case seen == 0 && t.vetted != nil && t.hasWorked:
		// The feed is still empty. A drain now could only meet an entry that the check has not seen.
		t.report.Counted = true
		return false, nil
	case len(samples) == 0 && t.vetted != nil:
		return true, nil
	}
	t.isSampled = len(samples) > 0
	return true, r.load(ctx, t, allowed, samples)
}

// load runs a check outside --timeout, since one that was cut short would have no verdict.
func (r *drainRun) load(ctx context.Context, t *drainTarget, allowed *allowance, samples []item.Value) error {
	start := time.Now()
	vetted, err := operator.Vet(ctx, t.request, t.feed.Settings(), samples, r.skipCheck)
	allowed.extend(time.Since(start))
	if err != nil {
		t.vetted = nil
		return err
	}
	t.vetted = &vetted
	r.out.findings(t)
	return nil
}

// isHopeless reports whether the pass failed in a way that a watch cannot wait out.
func (t *drainTarget) isHopeless(usesKey bool) bool {
	e, isOfTheAccount := errors.AsType[*cosmos.Error](t.err)
	switch {
	case t.isRefused():
		return true
	case t.err == nil:
		return false
	case !isOfTheAccount: // Such as a journal's file that cannot be written.
		return true
	case e.Outage(): // An endpoint that has never answered is more likely mistyped than down.
		return t.feed == nil && e.Status == 0
	}
	// What has worked can come back, as a deleted container, a role or a token can. A key that is
	// refused has been replaced, and only a new process reads the new one.
	return !t.hasWorked || usesKey && e.Status == http.StatusUnauthorized
}

// status is the exit status that the pass earns, or 0.
func (t *drainTarget) status() exitCode {
	switch {
	case t.isRefused():
		return exitFailed
	case t.err != nil:
		return exitUsage
	case t.report.Failed > 0:
		return exitFailed
	case t.report.Stopped != "":
		return exitNoVerdict
	}
	return 0
}

func (t *drainTarget) summary(dryRun bool) operator.Summary {
	s := operator.Summarize(t.invocation, dryRun, t.report, t.err)
	s.Refused = t.isRefused()
	return s
}
