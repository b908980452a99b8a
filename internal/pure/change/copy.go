package change

import (
	"cmp"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Rewrite is one item before and after a policy wrote to it.
type Rewrite struct{ Before, After item.Value }

// holdings is what some items hold that could be a copy of a version, or of part of one.
type holdings struct {
	objects  []*Version
	versions []*Version // The objects that have the id of the item in the meeting.
	texts    map[item.Value]bool
}

// copies is what a policy put into items, and what it took out of them.
type copies struct {
	before, after holdings
	inSides       map[*Version]map[item.Value]bool // The strings of each side.
}

func (m *Meeting) findCopies() *copies {
	if m.copies != nil {
		return m.copies
	}
	id := cmp.Or(m.Committed, m.Incoming).field("id").get()
	c := &copies{inSides: map[*Version]map[item.Value]bool{}}
	for _, w := range m.Elsewhere {
		c.before.add(Read(w.Before.Content()), id)
		c.after.add(Read(w.After.Content()), id)
	}
	// Inside the item itself only a whole version counts, as in a list of the versions that lost.
	// A value that turns up in another field may mean something else there.
	if m.Result != nil && m.Result.get() != m.Committed.get() && m.Result.get() != m.Incoming.get() {
		c.before.versions = append(c.before.versions, versionsInside(m.Committed, id)...)
		c.after.versions = append(c.after.versions, versionsInside(m.Result, id)...)
	}
	m.copies = c
	return c
}

func versionsInside(v *Version, id item.Value) []*Version {
	var inside holdings
	for _, name := range v.fieldNames() {
		inside.add(v.field(name), id)
	}
	return inside.versions
}

func (h *holdings) add(v *Version, id item.Value) {
	// Each missing change is looked for in each object, so their number has to be bounded.
	const objectsMax = 1024
	switch v.kind() {
	case item.Object:
		if v.field("id").get() == id {
			h.versions = append(h.versions, v)
		} else if len(h.objects) < objectsMax {
			h.objects = append(h.objects, v)
		}
		for _, name := range v.fieldNames() {
			h.add(v.field(name), id)
		}
	case item.Array:
		for _, element := range v.elements() {
			h.add(element, id)
		}
	case item.String:
		if h.texts == nil {
			h.texts = map[item.Value]bool{}
		}
		h.texts[v.spelling()] = true
		// A version is often kept as JSON text, so that its unique keys do not clash again.
		if text := v.value.Text(); text != "" && text[0] == '{' {
			inner, _ := item.Parse(text)
			h.add(Read(inner), id)
		}
	}
}

// count returns how many of the objects show a change.
func (h *holdings) count(c *Change) int {
	candidates := h.versions
	// Any object at all lacks a field that was removed. Only a version of the item says so.
	if c.After.Defined() && c.place.kind != existence {
		candidates = slices.Concat(h.versions, h.objects)
	}
	n := 0
	for _, candidate := range candidates {
		if c.ShownIn(candidate) {
			n++
		}
	}
	return n
}

// makesCopy reports whether the policy has just saved a change somewhere else: in an object that
// shows it, or as a string that can have come from nowhere else.
func (m *Meeting) makesCopy(c *Change, other *Version) bool {
	copies := m.findCopies()
	if m.Winner != nil {
		other = m.Winner
	}
	if c.After.Defined() && c.place.kind != existence && c.ShownIn(other) {
		return false // It may be a copy of the other side.
	}
	if copies.after.count(c) > copies.before.count(c) {
		return true
	}
	text := c.After.Canonical()
	return text.Text() != "" && copies.after.texts[text] && !copies.before.texts[text] && !copies.textsOf(other)[text]
}

// destroysCopy reports whether the policy has just written over the copy that held a change.
func (m *Meeting) destroysCopy(c *Change) bool {
	copies := m.findCopies()
	text := c.After.Canonical()
	holds := func(h *holdings) bool { return h.count(c) > 0 || h.texts[text] }
	if holds(&copies.before) {
		return !holds(&copies.after)
	}
	// A copy inside the committed version goes when the incoming one is stored in its place.
	inside := holdings{versions: versionsInside(m.Committed, m.Committed.field("id").get())}
	return m.Result.get() != m.Committed.get() && inside.count(c) > 0 && !holds(&copies.after)
}

func (c *copies) textsOf(side *Version) map[item.Value]bool {
	if _, known := c.inSides[side]; !known {
		var h holdings
		h.add(side, item.Value{})
		c.inSides[side] = h.texts
	}
	return c.inSides[side]
}
