package check

import (
	"iter"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// ties reports whether two orders differ only because the script picks a winner and cannot tell
// the versions apart. That is found by experiment, so it holds however the script compares. Some
// change to either version must settle the matter, which shows that the script compares something.
// And no third version may be settled against one of the two and not against the other.
func (p *player) ties(first, second *hub) bool {
	const probesEnough, probesMax = 24, 96
	if !p.picks(first, second) {
		return false
	}
	a, b := p.writes[0], p.writes[1]
	// When the versions differ only where the script never looks, a little is proof enough.
	// The analysis may have missed a read, so some trials are probed in full all the same.
	quick := p.seed%4 != 0 && !p.script.Item.Dynamic && (a.second == b.second || p.script.Item.Field("_ts") == nil) &&
		!slices.ContainsFunc(p.places, func(s *shape.Shape) bool { return s.Read() && a.item.At(s.Path) != b.item.At(s.Path) })
	// A run without counters cannot see the rankings. It only confirms a tie that a counted run has found.
	confirms := p.wanted == ruleTie && p.program == p.plain
	ranks := p.opaque != nil || confirms ||
		slices.ContainsFunc(p.script.Rankings, func(site js.Site) bool { return reached(site, first.call.hits) || reached(site, second.call.hits) })
	compares, probes := false, 0
	for probe := range p.probes() {
		newA, newB := probe.apply(a), probe.apply(b)
		settledA, okA := p.settles(newA, b)
		settledB, okB := p.settles(newB, a)
		if okA && okB && settledA != settledB && (p.tellsApart(newA, b, a) || p.tellsApart(newB, a, b)) {
			return false
		}
		// A script that puts nothing in order can tie only on a field that is the same in both.
		compares = compares || okA && okB && (settledA || settledB) && (probe.shared || ranks)
		if probes++; compares && (quick || probes >= probesEnough) || probes >= probesMax {
			break
		}
	}
	return compares
}

// picks reports whether, wherever the two outcomes differ, each holds what one writer wrote.
func (p *player) picks(first, second *hub) bool {
	x, y := p.winner(first), p.winner(second)
	if !x.Defined() || !y.Defined() {
		return false
	}
	a, b := p.declared.Normal(p.writes[0].item), p.declared.Normal(p.writes[1].item)
	changes := item.Diff(x, y)
	holds := func(a, b item.Value) bool {
		return !slices.ContainsFunc(changes, func(c item.Change) bool { return c.Before != a.At(c.Path) || c.After != b.At(c.Path) })
	}
	return len(changes) > 0 && (holds(a, b) || holds(b, a))
}

// winner returns the one item that is left of those that the writers wrote.
func (p *player) winner(h *hub) item.Value {
	a, b := h.items.Item(p.incoming[0].ID), h.items.Item(p.incoming[1].ID)
	if a.Defined() && b.Defined() && a != b {
		return item.Value{}
	}
	if !a.Defined() {
		a = b
	}
	return p.declared.Normal(a)
}

// settles reports whether two writes give one outcome in both orders, and whether that could be told.
func (p *player) settles(a, b write) (settled, ok bool) {
	t := p.with(0, a).with(1, b)
	if item.Equal(a.item, b.item) || !p.reachable(t) {
		return false, false
	}
	other := p.play(t)
	first, second := other.after(0, 1), other.after(1, 0)
	for _, h := range []*hub{first, second} {
		if h.failed() {
			other.judgeFailure(h)
			return false, false
		}
	}
	return p.same(first, second), true
}

// tellsApart reports whether a changed version fares differently against its rival and its origin.
func (p *player) tellsApart(changed, rival, origin write) bool {
	origin.item = origin.item.With("id", rival.item.Field("id"))
	againstRival, ok := p.settles(changed, rival)
	againstOrigin, alsoOK := p.settles(changed, origin)
	return ok && alsoOK && againstRival != againstOrigin
}

// probe is one change to a version: to a place, or if there is none to its time.
type probe struct {
	path   item.Path
	value  item.Value
	second int
	shared bool // Both versions had the same value there.
}

func (pr probe) apply(w write) write {
	if pr.path == nil {
		return write{w.item, pr.second}
	}
	return write{w.item.WithAt(pr.path, pr.value), w.second}
}

// probes yields a few changes to each place, and then more.
func (p *player) probes() iter.Seq[probe] {
	const few, many = 3, 12
	a, b := p.writes[0], p.writes[1]
	return func(yield func(probe) bool) {
		if p.script.Item.Field("_ts") != nil && (!yield(probe{second: 1, shared: true}) || !yield(probe{second: 5, shared: true})) {
			return
		}
		for _, span := range [][2]int{{0, few}, {few, many}} {
			for i, place := range p.places {
				own, other := a.item.At(place.Path), b.item.At(place.Path)
				if !own.Defined() && !other.Defined() && !place.Read() || span[0] > 0 && !place.Read() && !p.script.Item.Dynamic {
					continue
				}
				rng := random.New(p.seed, uint64(i))
				values := place.Alternatives(&rng, own, span[1])
				for _, value := range values[min(span[0], len(values)):] {
					if value != other && !yield(probe{path: place.Path, value: value, shared: own == other}) {
						return
					}
				}
			}
		}
	}
}
