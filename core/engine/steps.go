package engine

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
	"github.com/tiebreak-sim/tiebreak/internal/pure/spans"
)

// pile is some steps on one counter that share a verdict in a meeting. The latest stands for all.
type pile struct {
	counter *counter
	steps   spans.Set
	stake   int // Its place among the stakes.
}

// gatherSteps puts a counter's steps at stake, in up to four piles: those that only the hub has,
// those that both sides have, those that the write carries, and its own.
func (h *hearing) gatherSteps(k *counter) {
	add := func(steps spans.Set, side change.Side) {
		total, latest := k.sum(steps)
		if latest == nil {
			return
		}
		latest.refresh()
		if h.closing && side == change.Incoming && latest.judged() {
			return
		}
		stake := h.stakeOf(latest, side)
		stake.Earlier = total - latest.Size()
		h.piles = append(h.piles, pile{k, steps, len(h.stakes)})
		h.claims, h.stakes = append(h.claims, latest), append(h.stakes, stake)
	}
	committed := k.held().Within(k.listed())
	if !h.isOwn() {
		add(committed, change.Both)
		return
	}
	incoming := k.in(h.write)
	var own spans.Set
	if c := h.write.stepOn(k); c != nil {
		own = c.step.alone().Minus(committed)
	}
	add(committed.Within(incoming), change.Both)
	add(committed.Minus(incoming), change.Committed)
	add(incoming.Minus(committed).Minus(own).Minus(k.reset), change.Incoming)
	add(own, change.Incoming)
}

func (w *Write) stepOn(k *counter) *claim {
	for i := range w.claims {
		if c := &w.claims[i]; c.step != nil && c.step.counter == k {
			return c
		}
	}
	return nil
}

// recordSteps gives a pile its verdict.
func (h *hearing) recordSteps(p pile, v change.Verdict) {
	k, stake, latest := p.counter, h.stakes[p.stake], h.claims[p.stake]
	wasHeld := stake.Side != change.Incoming
	verdict := h.judgementOf(v, wasHeld)
	k.metAt = h.lsn
	if verdict.kept() && !verdict.Copied {
		k.hold(h.lsn, k.held().Plus(p.steps).Within(k.listed()))
	} else {
		k.hold(h.lsn, k.held().Minus(p.steps))
	}
	switch {
	case !wasHeld && !stake.Carried:
		verdict.previous, latest.step.own = latest.step.own, &verdict
		k.excuseTwin(latest)
	case verdict.Copied, wasHeld && verdict.failed():
		k.falls = append(k.falls, fall{p.steps, &verdict})
	case !wasHeld:
		// Carried steps keep the verdicts of their own meetings, if they had any.
		k.skipped = slices.DeleteFunc(k.skipped, func(c *claim) bool {
			isCarried := c.step != nil && p.steps.Has(c.step.number)
			if isCarried {
				c.step.own = &verdict
			}
			return isCarried || c.step == nil
		})
	}
}

// excuseTwin looks for another copy of the request that took a step. The number should have one
// of the two steps, so the one that it lacks is no loss.
func (k *counter) excuseTwin(own *claim) {
	const searchedMax = 64 // Copies arrive close together.
	if own.author.origin == "" {
		return
	}
	for _, l := range k.lanes {
		for _, other := range l.steps[max(len(l.steps)-searchedMax, 0):] {
			if other == own || other.author.origin != own.author.origin || other.replaced || other.Size() != own.Size() {
				continue
			}
			if !k.held().Has(own.step.number) {
				own.replaced = true
			} else if !k.held().Has(other.step.number) {
				other.replaced = true
			}
		}
	}
}

// admitSteps lists a write's steps, and marks those that it knowingly sets the number over.
func (cs *claims) admitSteps(w opened, first *judgement) {
	stepped := map[uint64]bool{}
	for i := range w.claims {
		c := &w.claims[i]
		if !c.Step {
			continue
		}
		stepped[c.Place()] = true
		if c.judgement == nil {
			c.judgement = first
			cs.counterOf(c).add(c)
		}
		if s := c.step; s != nil && first.kept() {
			s.own = first
			s.counter.hold(first.lsn, s.counter.held().Plus(s.alone()))
		}
	}
	for _, k := range cs.counters {
		if stepped[k.sample.Place()] || !k.sample.Differs(w.before, w.after) {
			continue
		}
		k.reset = k.reset.Plus(k.in(w.Write))
		if first.kept() {
			k.reset = k.reset.Plus(k.held())
			k.hold(first.lsn, nil)
		}
	}
}

func (cs *claims) counterOf(c *claim) *counter {
	k := cs.counterAt[c.Place()]
	if k == nil {
		if cs.counterAt == nil {
			cs.counterAt = map[uint64]*counter{}
		}
		k = &counter{sample: c}
		cs.counters, cs.counterAt[c.Place()] = append(cs.counters, k), k
	}
	return k
}

// skip notes that the hub has passed over a write, so that the write which carries its steps answers for them.
func (w *Write) skip() {
	for i := range w.claims {
		if c := &w.claims[i]; c.step != nil {
			c.step.counter.skipped = append(c.step.counter.skipped, c)
		}
	}
}
