package check

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// hasOwnClock reports whether some other place decides a change's fate, and nothing else's. The
// writers swap each place in which they differ, or where they agree, the change's writer raises it.
// A field that no script knows shows whether the rest of the item goes with it.
func (p *player) hasOwnClock(writer int, c *change.Change) bool {
	const clocksTriedMax = 12
	own, other := p.writes[writer].item, p.writes[1-writer].item
	place, _ := p.shape.Counterpart(p.placeOf(writer, c), own, other)
	marked := p.marked()
	before := change.Read(p.declared.Normal(p.settle(marked)))
	clocks := p.likelyClocks(writer, place)
	for _, clock := range clocks[:min(len(clocks), clocksTriedMax)] {
		moved := p.swapped(marked, writer, clock)
		if w := marked.writes[writer]; moved.writes[writer] == w {
			moved = marked.with(writer, write{w.item.WithAt(clock, later(w.item.At(clock))), w.second})
		}
		after := p.settle(moved)
		decidesMore := func(also change.Change) bool { return !p.related(also.Path(), place) && !p.related(also.Path(), clock) }
		if c.ShownIn(change.Read(after)) && !slices.ContainsFunc(p.rules.Diff(before, change.Read(p.declared.Normal(after))), decidesMore) {
			return true
		}
	}
	return false
}

// related reports whether one of two places lies in the other, whichever elements they are of.
func (p *player) related(a, b item.Path) bool {
	a, b = p.shape.Pattern(a), p.shape.Pattern(b)
	return a.Contains(b) || b.Contains(a)
}

// likelyClocks lists the places of a writer's version that could decide another. They are those in
// which the writers differ, and the numbers and dates that are near it by name. The nearest come first.
func (p *player) likelyClocks(writer int, place item.Path) (clocks []item.Path) {
	own, other := p.writes[writer].item, p.writes[1-writer].item
	add := func(path item.Path) {
		clock, _ := p.shape.Counterpart(path, own, other)
		if !p.related(clock, place) && !slices.ContainsFunc(clocks, func(known item.Path) bool { return slices.Equal(known, clock) }) {
			clocks = append(clocks, clock)
		}
	}
	for _, difference := range p.rules.Diff(change.Read(other), change.Read(own)) {
		add(p.placeOf(writer, &difference))
	}
	for _, leaf := range p.rules.Diff(nil, change.Read(own)) {
		if path := leaf.Path(); nearness(path, place) > 0 && later(leaf.After) != leaf.After {
			add(path)
		}
	}
	slices.SortStableFunc(clocks, func(a, b item.Path) int { return nearness(b, place) - nearness(a, place) })
	return clocks
}

// nearness counts the parts of a place's path that another path has, or has within a name.
func nearness(path, place item.Path) (shared int) {
	text := strings.ToLower(path.String())
	for _, part := range place {
		if strings.Contains(text, strings.ToLower(part)) {
			shared++
		}
	}
	return shared
}

// later returns a number or a date that is a little higher, and any other value as it is.
func later(value item.Value) item.Value {
	if number, ok := value.Float(); ok {
		return item.FromFloat(number + 1)
	}
	if _, isDate := instantOf(value); isDate {
		return item.FromString(shape.Variant(value.Text(), 1))
	}
	return value
}

// marked returns the trial with a field added in which all its versions differ.
func (t trial) marked() trial {
	for writer, w := range t.writes {
		w.item = w.item.With("tiebreakProbe", item.FromInt(int64(writer)))
		t = t.with(writer, w)
	}
	return t
}

// swapped returns a trial whose two writers have swapped what they hold at a path of one's version.
func (p *player) swapped(t trial, writer int, path item.Path) trial {
	a, b := t.writes[writer], t.writes[1-writer]
	inA, inB := p.shape.Counterpart(path, a.item, b.item)
	a.item, b.item = a.item.WithAt(inA, b.item.At(inB)), b.item.WithAt(inB, a.item.At(inA))
	return t.with(writer, a).with(1-writer, b)
}

// settle returns the item that two writes settle on. It is undefined if the resolver fails.
func (p *player) settle(t trial) item.Value {
	h := p.play(t).after(0, 1)
	if h.failed() {
		return item.Value{}
	}
	return p.result(h)
}

// excuses reports whether a change that keepsChanges misses is one that no application makes. Versions
// are made up field by field, so a writer may turn a clock back, or edit a value and not its clock.
func (p *player) excuses(index, writer int, lost change.Judged) bool {
	switch {
	case lost.Outcome == change.Absorbed: // Both may have raised a version.
		return !lost.Counter && !invariant.Matches(p.declared.Invariants[index].Path, lost.Path())
	case lost.Outcome != change.Dropped:
		return false
	case !p.seeks(fault{rule: ruleInvariant, cause: strconv.Itoa(index)}): // It has failed already.
		return true
	}
	return turnsClockBack(lost) || p.isUnstamped(writer, lost) || p.raisesNoClock(writer) || p.hasOwnClock(writer, &lost.Change)
}

// raisesNoClock reports whether an item has times or versions, and an update has raised none of them.
func (p *player) raisesNoClock(writer int) bool {
	isClock := func(c change.Change) bool { return isClockLike(c.Path(), c.After) && !p.shape.IsConstant(c.Path()) }
	raises := func(c change.Change) bool {
		order, ordered := compareValues(c.After, c.Before, nil)
		return isClock(c) && (!ordered || order > 0)
	}
	base := change.Read(p.stored())
	return slices.ContainsFunc(p.rules.Diff(nil, base), isClock) && !slices.ContainsFunc(p.rules.Diff(base, change.Read(p.writes[writer].item)), raises)
}

// isUnstamped reports whether a change has a clock that is named after it, such as cityAt for city,
// and its writer has not put that ahead of the other's.
func (p *player) isUnstamped(writer int, lost change.Judged) bool {
	own, other := p.writes[writer].item, p.writes[1-writer].item
	place, _ := p.shape.Counterpart(p.placeOf(writer, &lost.Change), own, other)
	return len(place) > 0 && slices.ContainsFunc(p.likelyClocks(writer, place), func(clock item.Path) bool {
		_, inOther := p.shape.Counterpart(clock, own, other)
		order, ordered := compareValues(own.At(clock), other.At(inOther), nil)
		return nearness(clock, place) == len(place) && isClockLike(clock, own.At(clock)) && ordered && order <= 0
	})
}

// turnsClockBack reports whether a change lowers a time or a version, or removes one.
func turnsClockBack(c change.Judged) bool {
	order, ordered := compareValues(c.After, c.Before, nil)
	return isClockLike(c.Path(), c.Before) && (ordered && order <= 0 || !c.After.Defined())
}

// isClockLike goes by a value's form, and else by its name.
func isClockLike(path item.Path, value item.Value) bool {
	const timestampMin = 1e9
	number, isNumber := value.Float()
	_, isDate := instantOf(value)
	name := strings.ToLower(path.String())
	named := slices.ContainsFunc([]string{"version", "rev", "seq", "clock", "stamp", "epoch"}, func(word string) bool { return strings.Contains(name, word) })
	endsLikeTime := slices.ContainsFunc([]string{"At", "/at", "_at", "Ts", "/ts", "Time", "/time"}, func(end string) bool { return strings.HasSuffix(path.String(), end) })
	return isDate || number >= timestampMin || named || isNumber && endsLikeTime
}
