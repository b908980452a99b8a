package drainsearch

import (
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/cosmos"
)

// apply returns whether the account allowed the fault. A region of -1 is all of them.
func (r *run) apply(fault cluster.Fault, region int) (allowed bool) {
	if region >= 0 {
		fault.Region = regionNames[region]
	}
	r.service.Do(func() {
		r.noteEntries()
		allowed = r.service.Apply(fault) == nil
	})
	r.logf("FAULT %s %d %s %s: %t; the hub is %d", fault.Kind, region, fault.Failover, fault.By, allowed, r.service.Engine.Hub())
	return allowed
}

func (r *run) step(kind cluster.FaultKind, region int) { r.apply(cluster.Fault{Kind: kind}, region) }

func (r *run) satellite() int {
	return (r.service.Engine.Hub() + 1 + r.random.IntN(r.regions-1)) % r.regions
}

func (r *run) writeAnywhere() { r.write(r.random.IntN(r.regions), ids[r.random.IntN(len(ids))]) }

func (r *run) failOver(kind engine.FailoverKind) {
	depth := r.box.FeedDepth()
	if !r.apply(cluster.Fault{Kind: cluster.Failover, Failover: kind}, r.satellite()) {
		return
	}
	r.failovers++
	// An entry that comes back was deleted at the old hub, after its repair.
	r.cutRepairs += max(r.box.FeedDepth()-depth, 0)
}

func (r *run) restore() {
	for region := range r.regions {
		r.step(cluster.Recover, region)
	}
	r.step(cluster.Heal, -1)
}

// fill gives the feed its first entries: by conflicts where there can be any, and otherwise by stranding.
func (r *run) fill() {
	for _, id := range []string{"a", "b", doomed} {
		r.write(0, id)
	}
	time.Sleep(time.Second)
	r.step(cluster.Isolate, 0)
	for range 6 + r.random.IntN(8) {
		r.writeAnywhere()
	}
	if !r.multiWrite || r.lastWriterWins {
		r.failOver(engine.Forced)
	}
	r.restore()
	time.Sleep(time.Duration(r.random.IntN(2000)) * time.Millisecond)
}

// storm is the time of faults. Each seed has rates of its own, since a run in which everything
// always goes wrong never gets deep into a repair.
func (r *run) storm() {
	oneIn := func(choices ...int) func() bool {
		n := choices[r.random.IntN(len(choices))]
		return func() bool { return n > 0 && r.random.IntN(n) == 0 }
	}
	writes, kills, faults := oneIn(0, 15, 40, 100), oneIn(0, 40, 100, 200), oneIn(20, 40, 80)
	lossesIn, atOnce := []int{0, 15, 50}[r.random.IntN(3)], 1+r.random.IntN(2)
	steps := 400
	if r.containerJournal {
		steps *= 2 // For its requests.
	}
	if r.random.IntN(2) == 0 {
		r.step(cluster.Isolate, r.service.Engine.Hub())
	}
	for range steps {
		r.pause()
		var living []*drainer
		for _, d := range r.drainers {
			if d.alive.Err() == nil {
				living = append(living, d)
			}
		}
		switch {
		case len(living) < atOnce:
			r.startDrain(&cosmos.Report{})
		case writes():
			r.writeAnywhere()
		case kills():
			d := living[r.random.IntN(len(living))]
			r.logf("KILL %s", d.name)
			d.kill()
			r.kills++
		case faults():
			r.disturb()
		case len(r.queue.flights) > 0:
			r.move(lossesIn)
			time.Sleep(time.Duration(r.random.IntN(5)) * time.Millisecond)
		default:
			time.Sleep(200 * time.Millisecond)
		}
	}
}

func (r *run) disturb() {
	hub := r.service.Engine.Hub()
	switch r.random.IntN(14) {
	case 0, 1:
		r.step(cluster.Isolate, hub)
	case 2:
		r.step(cluster.Isolate, r.satellite())
	case 3, 4:
		r.failOver(engine.Forced)
	case 5:
		r.step(cluster.Outage, hub)
		r.failOver(engine.Forced)
	case 6:
		r.failOver(engine.AnyFailover)
	case 7:
		r.step(cluster.Outage, r.random.IntN(r.regions))
	case 8:
		r.apply(cluster.Fault{Kind: cluster.Lag, By: 300 * time.Millisecond}, hub)
	case 9:
		r.split()
	case 10:
		r.step(cluster.Recover, r.satellite())
	default:
		r.restore()
	}
}

func (r *run) split() {
	r.service.Do(func() {
		if len(r.box.Ranges()) < 4 && r.service.Split("db", "items", "") == nil {
			r.logf("FAULT split")
			r.splits++
		}
	})
}

// finish lets the drainers that are running come to their end, with no more faults.
func (r *run) finish() {
	for r.pause(); len(r.drainers)+len(r.queue.flights) > 0; r.pause() {
		if len(r.queue.flights) > 0 {
			r.move(0)
		} else {
			time.Sleep(200 * time.Millisecond)
		}
	}
	time.Sleep(2 * time.Second) // For every region to have all that was written.
}

// calm brings every region back, and returns the report of a last drain that had the account to itself.
func (r *run) calm() (last cosmos.Report) {
	r.restore()
	r.finish()
	d := r.startDrain(&last)
	r.finish()
	if d.err != nil {
		r.t.Errorf("the last drain: %v", d.err)
	}
	return last
}
