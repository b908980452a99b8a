package cli

import (
	"context"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator/monitor"
)

// drainRun is one drain command at work.
type drainRun struct {
	*drainFlags
	client  *cosmos.Client
	targets []*drainTarget
	out     *drainOutput
}

// passes drains once, or under --watch until it is stopped or no container has any hope left.
func (r *drainRun) passes(ctx context.Context) error {
	allowed := &allowance{options: r.options}
	if r.timeout > 0 {
		allowed.deadline = time.Now().Add(r.timeout)
	}
	var status error
	for isFirst := true; ; isFirst = false {
		r.pass(ctx, allowed)
		// A watch that runs out of time in its first pass has no verdict, and must say so.
		if r.watch && r.wasCutShort(ctx, allowed) && (!isFirst || ctx.Err() != nil) {
			return status
		}
		isLast := !r.watch || !slices.ContainsFunc(r.targets, func(t *drainTarget) bool { return !t.isHopeless(r.usesKey) })
		r.record()
		if err := r.out.pass(r.targets, isLast); err != nil {
			return err
		}
		status = r.status()
		if isLast {
			return status
		}
		allowed.spent = 0 // --max-ru is for each pass.
		allowed.waitUntil(ctx, time.Now().Add(r.interval))
		if allowed.isOver(ctx) {
			return status
		}
	}
}

// pass takes each container through its steps. What goes wrong with one stays in that target.
func (r *drainRun) pass(ctx context.Context, allowed *allowance) {
	allowed.options.Run = cosmos.NewRun() // So that one pass of a watch can be undone by itself.
	for _, t := range r.targets {
		t.targetPass = targetPass{}
		t.err = r.prepare(ctx, t, allowed)
	}
	ready := slices.DeleteFunc(slices.Clone(r.targets), func(t *drainTarget) bool { return !t.isReady })
	r.drainEach(ctx, ready, allowed)
	// Those that ran out of their share get what the others left. A dry run would only repeat
	// itself, and a trial would go past its limit.
	if len(ready) > 1 && !r.options.DryRun && r.options.MaxEntries == 0 {
		r.drainEach(ctx, slices.DeleteFunc(ready, func(t *drainTarget) bool { return t.err != nil || t.report.Stopped == "" }), allowed)
	}
}

func (r *drainRun) drainEach(ctx context.Context, targets []*drainTarget, allowed *allowance) {
	for i, t := range targets {
		t.err = allowed.spend(ctx, t, len(targets)-i, func(ctx context.Context, options cosmos.DrainOptions) (cosmos.Report, error) {
			options.Journal, options.OnProgress, options.ResolverHash = t.journal, r.out.progressed, t.vetted.Hash
			options.OnResolved = func(outcome drain.Outcome) { r.out.resolved(t, outcome) }
			return t.feed.Drain(ctx, t.vetted.Resolver, options)
		})
	}
}

// wasCutShort reports whether the command was ended during a pass that has nothing to tell.
func (r *drainRun) wasCutShort(ctx context.Context, allowed *allowance) bool {
	isUncounted := func(t *drainTarget) bool { return !t.report.Counted }
	hasResolved := func(t *drainTarget) bool { return t.report.Resolved > 0 }
	return allowed.isOver(ctx) && slices.ContainsFunc(r.targets, isUncounted) && !slices.ContainsFunc(r.targets, hasResolved)
}

// record notes a pass that has ended.
func (r *drainRun) record() {
	for _, t := range r.targets {
		t.hasWorked = t.hasWorked || t.isReady && t.err == nil && t.report.Counted
		if t.metrics != nil {
			t.metrics.Record(t.summary(r.options.DryRun))
		}
	}
}

// status is the gravest of the containers' exit statuses.
func (r *drainRun) status() error {
	for _, code := range []exitCode{exitUsage, exitFailed, exitNoVerdict} {
		if slices.ContainsFunc(r.targets, func(t *drainTarget) bool { return t.status() == code }) {
			return code
		}
	}
	return nil
}

// serveMetrics serves --listen, if it is given, until the context ends.
func (r *drainRun) serveMetrics(ctx context.Context) error {
	if r.listen == "" {
		return nil
	}
	listener, err := net.Listen("tcp", r.listen)
	if err != nil {
		return usageError("--listen cannot be used: "+err.Error(), "give a free HOST:PORT of this machine, such as 127.0.0.1:9464")
	}
	var m monitor.Monitor
	for _, t := range r.targets {
		t.metrics = m.Add(t.database, t.container)
	}
	server := &http.Server{Handler: m.Handler(), ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
	go func() { _ = server.Serve(listener) }() // It ends when it is closed.
	context.AfterFunc(ctx, func() { _ = server.Close() })
	r.out.note("Serving /metrics and /healthz at http://%s\n", listener.Addr())
	return nil
}
