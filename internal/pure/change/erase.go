package change

import "github.com/tiebreak-sim/tiebreak/core/item"

// Erasures lists what both versions had, and the result lacks or has nulled. It leaves out what
// the stakes cover, which get verdicts of their own. What remains is data that nobody in the
// meeting wrote, as when it was there from the start. If the item is gone, that is one change.
// Each comes with its verdict.
func (r Rules) Erasures(m *Meeting, stakes []Stake) ([]Change, []Verdict) {
	if m.Committed == nil || m.Incoming == nil || m.Result.get() == m.Committed.get() || m.Result.get() == m.Incoming.get() {
		return nil, nil
	}
	if m.Result == nil {
		if r.savedWhole(m) {
			return nil, nil
		}
		return []Change{Whole(m.Committed.value)}, []Verdict{{Outcome: Erased, Rival: NoRival}}
	}
	e := eraser{meeting: m}
	for i, s := range stakes {
		if !s.Replaced && s.Side != Aside && !s.makesRoom() && s.After.Defined() {
			e.claimed.add(s.place, i)
		}
	}
	e.fields(r.top(nil), m.Committed, m.Incoming, m.Result)
	return e.changes, e.verdicts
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
	meeting  *Meeting
	claimed  places
	changes  []Change
	verdicts []Verdict
}

func (e *eraser) compare(s spot, committed, incoming, result *Version) {
	if isGone(committed.get()) || isGone(incoming.get()) || committed.get() == result.get() || s.rule().Ignore {
		return
	}
	if _, covered := e.claimed.covering(s.place); covered {
		return
	}
	_, partlyClaimed := e.claimed.overlapping(s.place)
	inOnePiece := !partlyClaimed && committed.equals(incoming.value)
	switch kind := committed.kind(); {
	case isGone(result.get()) && inOnePiece:
		e.report(s, committed, result)
	case kind == item.Object && incoming.kind() == kind:
		e.fields(s, committed, incoming, result)
	case kind == item.Array && incoming.kind() == kind:
		e.list(s, committed, incoming, result)
	case isGone(result.get()) && !partlyClaimed:
		e.report(s, committed, result)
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
	rule := s.rule()
	match := matchOf(rule, committed, result, []*Version{incoming})
	match.set = true // A merge that drops a repeat has erased nothing.
	for next, element := range match.places(committed) {
		e.compare(s.down(next), element, first(next.findIn(incoming)), first(next.findIn(result)))
	}
}

func (e *eraser) report(s spot, committed, result *Version) {
	c := Change{After: committed.value, place: s.place}
	// An empty list or object holds nothing to lose.
	if c.makesRoom() || e.meeting.makesCopy(&c, nil) {
		return
	}
	e.changes = append(e.changes, c)
	e.verdicts = append(e.verdicts, Verdict{Outcome: Erased, Stored: result.get(), Rival: NoRival})
}
