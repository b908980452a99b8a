package cli

import (
	"context"
	"time"

	"github.com/tiebreak-sim/tiebreak/cosmos"
)

// allowance shares the limits of one pass among its containers, which take turns. Each turn gets an
// equal share of what is left, so that a deep or a slow feed cannot starve the others.
type allowance struct {
	options  cosmos.DrainOptions // With the limits of the whole pass.
	deadline time.Time           // Zero if there is none.
	spent    float64
	paidAt   time.Time // When --ru-per-second has earned what the last turn spent.
}

// step is work on one container that keeps to the limits in its context and its options.
type step func(context.Context, cosmos.DrainOptions) (cosmos.Report, error)

// isOver reports whether the command has been stopped, or its time is up.
func (a *allowance) isOver(ctx context.Context) bool {
	return ctx.Err() != nil || !a.deadline.IsZero() && !time.Now().Before(a.deadline)
}

// exhausted says which limit has been reached, if any.
func (a *allowance) exhausted(ctx context.Context) cosmos.Stop {
	switch {
	case a.options.MaxRU > 0 && a.spent >= a.options.MaxRU:
		return cosmos.StoppedByBudget
	case a.isOver(ctx):
		return cosmos.StoppedByContext
	}
	return ""
}

// spend runs a step within the share of one of so many containers, and adds its report to the target's.
func (a *allowance) spend(ctx context.Context, t *drainTarget, sharers int, do step) error {
	// A step paces itself, but learns the charge of its last request only as it ends.
	a.waitUntil(ctx, a.paidAt)
	if stop := a.exhausted(ctx); stop != "" {
		t.report.Stopped = stop
		return nil
	}
	options := a.options
	if options.MaxRU > 0 {
		options.MaxRU = (options.MaxRU - a.spent) / float64(sharers)
	}
	ctx, cancel := a.timeShare(ctx, sharers)
	defer cancel()
	start := time.Now()
	report, err := do(ctx, options)
	a.spent += report.RU
	if options.RUPerSecond > 0 {
		a.paidAt = start.Add(time.Duration(report.RU / options.RUPerSecond * float64(time.Second)))
	}
	t.add(report)
	return err
}

// timeShare returns a context that ends when the share of one of so many containers does.
func (a *allowance) timeShare(ctx context.Context, sharers int) (context.Context, context.CancelFunc) {
	if a.deadline.IsZero() {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, time.Until(a.deadline)/time.Duration(sharers))
}

// extend moves the deadline, if there is one.
func (a *allowance) extend(by time.Duration) {
	if !a.deadline.IsZero() {
		a.deadline = a.deadline.Add(by)
	}
}

// waitUntil returns early at the deadline, or when the context ends.
func (a *allowance) waitUntil(ctx context.Context, until time.Time) {
	if !a.deadline.IsZero() && a.deadline.Before(until) {
		until = a.deadline
	}
	select {
	case <-time.After(time.Until(until)):
	case <-ctx.Done():
	}
}
