package cosmos

import (
	"context"
	"errors"
	"net/http"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
)

// peekPage is small, since a page is paid for whole and a caller wants only a few entries.
const peekPage = "25"

var (
	errSeenEnough = errors.New("the caller has seen enough")
	errPeekBudget = errors.New("the request units are spent")
)

// Peek shows entries of the feed to visit, until that returns false. It is for a cheap look before
// a drain, and may repeat an entry after a split. Of the options it keeps to RUPerSecond and MaxRU.
// The report has only Seen, Requests, RU and Stopped.
func (c *Container) Peek(ctx context.Context, options DrainOptions, visit func(Conflict) bool) (Report, error) {
	meter := &rest.Meter{PerSecond: options.RUPerSecond}
	ctx = rest.WithMeter(ctx, meter)
	var report Report
	count := func(e Conflict) bool {
		report.Seen++
		return visit(e)
	}
	ranges, err := c.remote.Ranges(ctx)
	for err == nil && len(ranges) > 0 {
		r := ranges[0]
		ranges = ranges[1:]
		err = c.peekIn(ctx, r, meter, options.MaxRU, count)
		if rest.RangeGone(err) {
			var successors []remote.Range
			successors, err = c.remote.Successors(ctx, r)
			ranges = append(successors, ranges...)
		}
	}
	report.Requests, report.RU = meter.Spent()
	switch {
	case err == nil || errors.Is(err, errSeenEnough):
	case errors.Is(err, errPeekBudget):
		report.Stopped = StoppedByBudget
	case ctx.Err() != nil:
		report.Stopped = StoppedByContext
	default:
		return report, err
	}
	return report, nil
}

func (c *Container) peekIn(ctx context.Context, r remote.Range, meter *rest.Meter, maxRU float64, visit func(Conflict) bool) error {
	isSpent := func() bool {
		_, units := meter.Spent()
		return maxRU > 0 && units >= maxRU
	}
	if isSpent() {
		return errPeekBudget
	}
	request := rest.Request{
		Method: http.MethodGet, Path: c.remote.Path("conflicts"), Repair: "any",
		Headers: map[string]string{rest.RangeHeader: r.ID, "x-ms-max-item-count": peekPage},
	}
	for raw, err := range c.remote.Client.Feed(ctx, request, "Conflicts") {
		switch {
		case err != nil:
			return err
		case !visit(drain.ParseEntry(c.remote.Scope.Container, raw)):
			return errSeenEnough
		case isSpent():
			return errPeekBudget
		}
	}
	return nil
}
