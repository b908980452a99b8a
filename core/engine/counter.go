package engine

import (
	"slices"
	"sort"

	"github.com/tiebreak-sim/tiebreak/internal/pure/spans"
)

// counter is the steps that writes have taken on one number.
//
// Steps pile up where values replace each other, and whole piles change hands. Two busy regions
// each build on their own tentative count, and every time that the hub takes the other's, all the
// steps of one go and all those of the other return. So a counter does not give each step a verdict.
// It notes which set of steps the hub holds, and a step's verdict is read from that when it is needed.
type counter struct {
	sample *claim // Any of the steps, to find the number in a version by.
	lanes  []lane // By region.

	history []holding // Oldest first.
	undone  map[int][]holding
	falls   []fall

	reset   spans.Set // The steps that a write which had seen them has set the number over.
	skipped []*claim  // Those that the hub passed over, for a later write to carry.

	metAt  uint64 // The last entry that judged any of them.
	tidyAt int    // How many steps it takes before it is worth looking for some to forget.
}

// lane is one region's steps, in the order in which it took them.
type lane struct {
	forgotten uint64 // How many came before these.
	steps     []*claim
	sum       float64
}

// stepping is what a claim on a counter has beside its verdict.
type stepping struct {
	counter   *counter
	number    uint64     // Its region, and then its place in that lane. Sets of steps hold these.
	sumBefore float64    // Of the earlier steps of its lane.
	own       *judgement // From the meetings of its own write.
}

const laneBits = 40

// holding is the steps that the hub's number has from one entry on.
type holding struct {
	lsn   uint64
	steps spans.Set
}

// fall is some steps that a meeting took from the hub's number.
type fall struct {
	steps spans.Set
	*judgement
}

func (k *counter) add(c *claim) {
	region := c.author.Region
	for region >= len(k.lanes) {
		k.lanes = append(k.lanes, lane{})
	}
	l := &k.lanes[region]
	c.listed = true
	c.step = &stepping{k, k.numberAt(region, len(l.steps)), l.sum, c.judgement}
	l.steps, l.sum = append(l.steps, c), l.sum+c.Size()
}

func (k *counter) numberAt(region, index int) uint64 {
	return uint64(region)<<laneBits + k.lanes[region].forgotten + uint64(index)
}

func (k *counter) at(number uint64) *claim {
	l := &k.lanes[number>>laneBits]
	return l.steps[number&(1<<laneBits-1)-l.forgotten]
}

func (s *stepping) alone() spans.Set { return spans.Of(s.number, s.number+1) }

// listed returns the steps that have not been forgotten.
func (k *counter) listed() (all spans.Set) {
	for region, l := range k.lanes {
		all = append(all, spans.Of(k.numberAt(region, 0), k.numberAt(region, len(l.steps)))...)
	}
	return all
}

func heldAt(history []holding, lsn uint64) spans.Set {
	i := sort.Search(len(history), func(i int) bool { return history[i].lsn > lsn })
	if i == 0 {
		return nil
	}
	return history[i-1].steps
}

func (k *counter) held() spans.Set {
	if len(k.history) == 0 {
		return nil
	}
	return k.history[len(k.history)-1].steps
}

func (k *counter) hold(lsn uint64, steps spans.Set) {
	if n := len(k.history); n > 0 && k.history[n-1].lsn > lsn {
		broken("a counter was judged at entry %d, and then at %d", k.history[n-1].lsn, lsn)
	}
	if !slices.Equal(steps, k.held()) {
		k.history = append(k.history, holding{lsn, steps})
	}
}

// in returns the steps that a write's number has: what the hub held when its region last heard,
// and those of the region's own writes since.
func (k *counter) in(w *Write) spans.Set {
	steps := heldAt(k.history, w.basis)
	if past, forked := k.undone[w.fork.number]; forked {
		steps = heldAt(past, w.fork.basis)
	}
	if w.repairs != nil {
		w = w.repairs.conflict.Incoming
	}
	if w.Region < len(k.lanes) {
		own := k.lanes[w.Region].steps
		from := sort.Search(len(own), func(i int) bool { return own[i].author.local >= w.firstLocal })
		to := sort.Search(len(own), func(i int) bool { return own[i].author.local > w.local })
		steps = steps.Plus(spans.Of(k.numberAt(w.Region, from), k.numberAt(w.Region, to)))
	}
	return steps.Within(k.listed())
}

// sum adds up some steps, and returns the latest of them.
func (k *counter) sum(steps spans.Set) (total float64, latest *claim) {
	for _, span := range steps {
		first, last := k.at(span.From), k.at(span.To-1)
		total += last.step.sumBefore + last.Size() - first.step.sumBefore
		if latest == nil || last.author.At > latest.author.At {
			latest = last
		}
	}
	return total, latest
}

// refresh brings a step's verdict up to date.
func (c *claim) refresh() {
	s := c.step
	if s == nil {
		return
	}
	k := s.counter
	c.judgement, c.replaced = s.own, c.replaced || k.reset.Has(s.number)
	if k.held().Has(s.number) {
		// A write that was once beaten has been given a fate to match, which no longer holds.
		if !s.own.kept() || c.author.ruled.Fate == Superseded {
			c.judgement = &judgement{Verdict: keptVerdict, lsn: max(k.metAt, s.own.lsn), broughtHome: true}
		}
		return
	}
	for _, f := range slices.Backward(k.falls) {
		if f.lsn < s.own.lsn {
			return
		}
		if f.steps.Has(s.number) {
			c.judgement = f.judgement
			return
		}
	}
}

// takeBack undoes what the entries past an LSN did.
func (k *counter) takeBack(cut uint64, fork int) {
	if fork != noFork {
		if k.undone == nil {
			k.undone = map[int][]holding{}
		}
		k.undone[fork] = slices.Clone(k.history)
	}
	k.history = slices.DeleteFunc(k.history, func(h holding) bool { return h.lsn > cut })
	k.falls = slices.DeleteFunc(k.falls, func(f fall) bool { return f.lsn > cut })
	k.metAt = min(k.metAt, cut+1)
	for _, l := range k.lanes {
		for _, c := range l.steps {
			c.step.own = c.step.own.asOf(cut)
			if c.step.own == nil {
				c.step.own = &judgement{lsn: cut + 1}
			}
		}
	}
}

// forget closes the steps that every write to come has, or that none has. It returns the author of
// one that the hub holds, and whether any steps are left.
func (k *counter) forget(horizon uint64) (last *Write, left bool) {
	// While conflicts go on, finding those steps is a pass over the history.
	const tidyMin = 256
	if k.metAt > horizon && k.count() < k.tidyAt {
		return nil, true
	}
	for len(k.history) > 1 && k.history[1].lsn <= horizon {
		k.history = popFront(k.history)
	}
	var moving spans.Set
	settled := heldAt(k.history, horizon)
	for _, h := range k.history {
		if h.lsn > horizon && h.lsn <= k.metAt {
			moving = moving.Plus(h.steps.Minus(settled)).Plus(settled.Minus(h.steps))
		}
	}
	oldest := horizon
	for i := range k.lanes {
		l := &k.lanes[i]
		for len(l.steps) > 0 && l.steps[0].step.own.lsn <= horizon && !moving.Has(l.steps[0].step.number) {
			c := l.steps[0]
			c.refresh()
			c.step = nil
			c.close()
			if c.kept() {
				last = c.author
			}
			l.steps, l.forgotten = popFront(l.steps), l.forgotten+1
		}
		if len(l.steps) > 0 {
			oldest = min(oldest, l.steps[0].step.own.lsn)
		}
	}
	for len(k.falls) > 0 && k.falls[0].lsn < oldest {
		k.falls = popFront(k.falls)
	}
	k.tidyAt = 2*k.count() + tidyMin
	return last, k.count() > 0
}

func (k *counter) count() (steps int) {
	for _, l := range k.lanes {
		steps += len(l.steps)
	}
	return steps
}
