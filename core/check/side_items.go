package check

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// sideWrites returns what the calls that led to a hub did to items that no writer wrote.
func (p *player) sideWrites(h *hub) (writes []change.Rewrite) {
	for _, id := range writtenIDs(h, h) {
		if !p.wrote(id) {
			writes = append(writes, change.Rewrite{Before: p.start.items.Item(id), After: h.items.Item(id)})
		}
	}
	return writes
}

// judgeSideItems finds other items that a merge has destroyed: a neighbour, or its own copy of a
// version that lost, which is all that was left of that write.
func (p *player) judgeSideItems(h *hub) {
	for _, w := range p.sideWrites(h) {
		if guts(w) && !p.survives(h, w.Before) {
			p.report(fault{rule: ruleErasesData, cause: causeNeighbour, hubs: []*hub{h}, fields: []string{sideItem}})
			return
		}
	}
	if len(h.order) < writersMax || len(p.sideWrites(h.parent)) == 0 {
		return
	}
	for _, writer := range h.order[:2] {
		version := p.writes[writer].item
		if p.isCopiedAside(h.parent, version) && !p.isCopiedAside(h, version) && !p.survives(h, version) {
			p.report(fault{rule: ruleErasesData, cause: causeOverwritten, writer: writer, hubs: []*hub{h}, fields: []string{sideItem}})
			return
		}
	}
}

// guts reports whether a write deletes an item that was there, or takes one of its fields away.
func guts(w change.Rewrite) bool {
	for name, value := range w.Before.Content().Members() {
		if !isEmpty(value) && !w.After.Field(name).Defined() {
			return true
		}
	}
	return false
}

func (p *player) isCopiedAside(h *hub, version item.Value) bool {
	return slices.ContainsFunc(p.sideWrites(h), func(w change.Rewrite) bool { return p.holdsCopy(w.After, version) })
}

// survives reports whether the writers' item holds all that another item had.
func (p *player) survives(h *hub, it item.Value) bool { return p.holdsCopy(p.result(h), it) }

// holdsCopy reports whether an item has every field of another, at any one depth. The keys are left out,
// since a copy has its own.
func (p *player) holdsCopy(holder, original item.Value) bool {
	whole := holder.Kind() == item.Object
	for name, value := range original.Content().Members() {
		isKey := name == "id" || slices.ContainsFunc(p.partitionKey, func(key item.Path) bool { return key[0] == name })
		whole = whole && (isKey || item.Equal(holder.Field(name), value))
	}
	for _, part := range holder.Members() {
		whole = whole || p.holdsCopy(part, original)
	}
	for part := range holder.Elements() {
		whole = whole || p.holdsCopy(part, original)
	}
	return whole
}
