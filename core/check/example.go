package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

func writerName(writer int) string { return string(rune('A' + writer)) }

// wrote reports whether an id is one that a writer wrote to, and not that of a side item.
func (t trial) wrote(id string) bool {
	return slices.ContainsFunc(append(t.versions(), t.before), func(v item.Value) bool { return v.Field("id").Text() == id })
}

// differences compares two outcomes item by item. Where each has kept one of two rivals, those are compared.
func (c *checker) differences(t trial, a, b *hub) []Difference {
	differences := []Difference{}
	compare := func(side string, x, y item.Value) {
		x, y = c.declared.Normal(x), c.declared.Normal(y)
		if x.Defined() != y.Defined() {
			differences = append(differences, Difference{Item: side, First: x, Second: y})
			return
		}
		for _, change := range item.Diff(x, y) {
			differences = append(differences, Difference{side, change.Path.String(), change.Before, change.After})
		}
	}
	ids := writtenIDs(a, b)
	own := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !t.wrote(id) })
	if x, y := a.holding(own), b.holding(own); len(x) == 1 && len(y) == 1 {
		compare("", x[0], y[0])
	} else {
		for _, id := range own {
			compare("", a.items.Item(id), b.items.Item(id))
		}
	}
	for _, id := range without(ids, own) {
		compare(id, a.items.Item(id), b.items.Item(id))
	}
	return differences
}

// holding returns the items that a hub has under some ids, without their system properties.
func (h *hub) holding(ids []string) []item.Value {
	items := []item.Value{}
	for _, id := range ids {
		if it := h.items.Item(id); it.Defined() {
			items = append(items, it.Content())
		}
	}
	return items
}

func (c *checker) neighbourContents(t trial) (items []item.Value) {
	for _, it := range c.neighboursOf(t) {
		items = append(items, it.Content())
	}
	return items
}

func (c *checker) example(f fault) *Example {
	t := f.trial
	e := &Example{Before: t.stored(), Neighbours: c.neighbourContents(t), Differences: []Difference{}}
	for writer, w := range t.writes {
		if slices.ContainsFunc(f.hubs, func(h *hub) bool { return slices.Contains(h.order, writer) }) {
			e.Writes = append(e.Writes, Write{writerName(writer), t.operation(writer), w.item, w.second})
		}
	}
	ids := writtenIDs(f.hubs[0], f.hubs[len(f.hubs)-1])
	if id := t.stored().Field("id"); id.Defined() && !slices.Contains(ids, id.Text()) {
		ids = append(ids, id.Text())
	}
	for _, h := range f.hubs {
		e.Outcomes = append(e.Outcomes, Outcome{When: h.when(), Items: h.holding(ids)})
	}
	if len(f.hubs) == 2 {
		e.Differences = c.differences(t, f.hubs[0], f.hubs[1])
	}
	return e
}

// when says how the writes arrived: "A, then B".
func (h *hub) when() string {
	names := make([]string, len(h.order))
	for i, writer := range h.order {
		if names[i] = writerName(writer); slices.Contains(h.order[:i], writer) {
			names[i] += " again"
		}
	}
	text := strings.Join(names, ", then ")
	switch {
	case h.under.delay > 0:
		return text + ", but later"
	case h.under.seed > 0:
		return text + ", once more"
	case h.under.refuseFrom > 0:
		return fmt.Sprintf("%s, call %d refused", text, h.under.refuseFrom)
	}
	return text
}
