package change

import "github.com/tiebreak-sim/tiebreak/core/item"

// Erasures lists what both versions had, and the result lacks or has nulled. It leaves out what
// the stakes cover, which get verdicts of their own. What remains is data that nobody in the
// meeting wrote, as when it was there from the start. If the item is gone, [Whole] comes first.
func (r Rules) Erasures(m *Meeting, stakes []Stake) []Judged {
	if m.Committed == nil || m.Incoming == nil || m.Result.get() == m.Committed.get() || m.Result.get() == m.Incoming.get() {
		return nil
	}
	e := eraser{meeting: m, claimed: map[*Version]bool{}, partlyClaimed: map[*Version]bool{}}
	if m.Result == nil {
		if r.savedWhole(m) {
			return nil
		}
		e.erased = []Judged{{Whole(m.Committed.value), Verdict{Outcome: Erased, Rival: NoRival}}}
	}
	for _, s := range stakes {
		if !s.Replaced && s.Side != Aside && !s.makesRoom() && s.After.Defined() {
			e.claim(s.place)
		}
	}
	e.fields(r.top(nil), m.Committed, m.Incoming, m.Result)
	return e.erased
}

// Erases reports whether both versions have what a change wrote, and the result lacks it or has nulled it.
func (m *Meeting) Erases(c *Change) (Verdict, bool) {
	if isGone(c.After) || c.makesRoom() || !isGone(c.valueIn(m.Result)) || !c.ShownIn(m.Committed) || !c.ShownIn(m.Incoming) {
		return Verdict{}, false
	}
	v := c.unkept(m.Result)
	v.Outcome = Erased
	return v, !m.makesCopy(c, nil)
}

// savedWhole reports whether all of an item that was removed lives on in other items.
func (r Rules) savedWhole(m *Meeting) bool {
	copied := false
	for _, c := range r.Diff(nil, m.Committed) {
		switch {
		case m.makesCopy(&c, nil):
			copied = true
		case !c.ShownIn(m.Winner):
			return false
		}
	}
	return copied
}

type eraser struct {
	meeting *Meeting
	erased  []Judged

	// These hold parts of the committed version, and not places, since two comparisons may have
	// known the elements of a list by different keys.
	claimed, partlyClaimed map[*Version]bool
}

func (e *eraser) claim(p *place) {
	if p.kind == existence || p.kind == order {
		return
	}
	for _, part := range p.find(e.meeting.Committed) {
		e.claimed[part] = true
	}
	for above := p.parent; above != nil; above = above.parent {
		for _, part := range above.find(e.meeting.Committed) {
			e.partlyClaimed[part] = true
		}
	}
}

func (e *eraser) compare(s spot, committed, incoming, result *Version) {
	if isGone(committed.get()) || incoming.kind() != committed.kind() || committed.get() == result.get() || e.claimed[committed] || s.rule().Ignore {
		return
	}
	switch {
	case isGone(result.get()) && !e.partlyClaimed[committed] && committed.equals(incoming.value):
		e.report(s, committed, result)
	case committed.kind() == item.Object:
		e.fields(s, committed, incoming, result)
	case committed.kind() == item.Array:
		e.list(s, committed, incoming, result)
	}
}

func (e *eraser) fields(s spot, committed, incoming, result *Version) {
	for _, name := range committed.fieldNames() {
		if s.isData(name) && committed.field(name).get() != result.field(name).get() {
			e.compare(s.down(place{name: name}), committed.field(name), incoming.field(name), result.field(name))
		}
	}
}

func (e *eraser) list(s spot, committed, incoming, result *Version) {
	match := matchOf(s.rule(), committed, result, []*Version{incoming})
	match.set = true // A merge that drops a repeat has erased nothing.
	for next, element := range match.places(committed) {
		e.compare(s.down(next), element, first(next.findIn(incoming)), first(next.findIn(result)))
	}
}

// report lists the leaves of a piece. A later write may change one, or bring one back.
func (e *eraser) report(s spot, piece, result *Version) {
	var leaves differ
	s.piece, s.pieceValue = s.place, piece.value
	if s.place.kind == byValue {
		leaves.leaf(s, item.Value{}, piece.value)
	} else {
		leaves.compare(s, nil, piece)
	}
	for _, c := range leaves.changes {
		c.Step = false // It is a number that was there, and nobody's step.
		// A null, or an empty list or object, holds nothing to lose.
		if !isGone(c.After) && !c.makesRoom() && !e.meeting.makesCopy(&c, nil) {
			e.erased = append(e.erased, Judged{c, Verdict{Outcome: Erased, Stored: result.get(), Rival: NoRival, pieceGone: true}})
		}
	}
}
