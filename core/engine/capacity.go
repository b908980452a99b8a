package engine

import (
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// centiRU counts hundredths of a request unit, so that sums are exact on every platform.
type centiRU int64

func (c centiRU) units() float64 { return float64(c) / 100 }

// interpolate joins Microsoft's figures for items of 1, 4 and 64 KB with straight lines.
func interpolate(bytes int, at1, at4, at64 centiRU) centiRU {
	const kb = 1024
	switch size := centiRU(bytes); {
	case size <= kb:
		return at1
	case size <= 4*kb:
		return at1 + (at4-at1)*(size-kb)/(3*kb)
	default:
		return at4 + (at64-at4)*(size-4*kb)/(60*kb)
	}
}

func readCharge(bytes int) centiRU { return interpolate(bytes, 100, 130, 1000) }

// writeCharge is without indexing. A replace costs twice an insert.
func writeCharge(before, after item.Value) centiRU {
	charge := interpolate(max(len(before.String()), len(after.String())), 550, 700, 4800)
	if before.Defined() && after.Defined() {
		charge *= 2
	}
	return charge
}

// budget is what a physical partition may spend in one region. It refills steadily, holds one
// second's worth, and lets the request that empties it through.
type budget struct {
	fullAt time.Duration // When it will be full again.
}

func (r *Range) budget(region int) *budget {
	for region >= len(r.budgets) {
		r.budgets = append(r.budgets, budget{})
	}
	return &r.budgets[region]
}

// throttle refuses a request with 429 if its partition has no throughput left, or if it is a
// write that would pass the staleness bounds.
func (e *Engine) throttle(req *Request, r *Range) (retryAfter time.Duration, err *partition.Error) {
	if debt := r.budget(req.Region).fullAt - e.now - time.Second; debt >= 0 {
		c := req.Container
		return debt.Truncate(time.Millisecond) + time.Millisecond,
			refuse(status.Throttled, status.SubOutOfThroughput, "the physical partition %s has used its share of the throughput, %d RU/s", r.ID, c.Throughput/len(c.ranges))
	}
	if !req.Reads() && e.tooStale(r.shard, req.Region) {
		return time.Second, refuse(status.Throttled, 0, "a region lags by as much as the staleness bounds allow")
	}
	return 0, nil
}

// spend takes a charge from the partition's share of the container's throughput.
func (e *Engine) spend(req *Request, r *Range, charge centiRU) float64 {
	if c := req.Container; c.Throughput > 0 {
		b := r.budget(req.Region)
		b.fullAt = max(b.fullAt, e.now) + time.Duration(charge)*(time.Second/100)*time.Duration(len(c.ranges))/time.Duration(c.Throughput)
	}
	return charge.units()
}
