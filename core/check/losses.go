package check

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// judgeLosses looks at an outcome that every order agrees on, for what a writer would miss.
func (p *player) judgeLosses(settled *hub) {
	result := settled.items.Item(p.incoming[0].ID)
	declared := slices.ContainsFunc(p.declared.Invariants, func(inv invariant.Invariant) bool { return inv.Kind == invariant.DeleteWins })
	switch {
	case p.kind == deletes && result.Defined() && !declared, p.kind == recreates && result.Defined() && !p.same(settled, p.after(0)):
		p.report(fault{rule: ruleDeleteUndone, hubs: []*hub{settled}})
	case p.kind == replaces && len(p.writes) == 2 && result.Defined() && p.wants(ruleDroppedChange):
		p.judgeDrops(settled, result)
	}
}

// judgeDrops finds a change that one writer made and a merge did not keep. A resolver that picks
// one whole version is not merging. Nor is a change dropped if it lost on its own merits.
func (p *player) judgeDrops(settled *hub, result item.Value) {
	rules := change.Rules{PartitionKey: p.partitionKey, Fields: p.declared.ForChanges()}
	writes := rules.Race(p.before, [2]item.Value{p.writes[0].item, p.writes[1].item}, result)
	merges := p.blends(result, 0) && p.blends(result, 1)
	for writer, judged := range writes {
		for _, c := range judged {
			path := p.outsideLists(c.Path())
			switch {
			case c.Outcome == change.Erased && p.inferred && path[0] == shape.Payload:
				// A script that builds its result from named fields may have named them all.
			case c.Outcome == change.Erased, c.Outcome == change.Dropped && merges && !p.losesOnItsMerits(&c.Change, path):
				p.report(fault{rule: ruleDroppedChange, path: path, writer: writer, hubs: []*hub{settled}})
				return
			}
		}
	}
}

// blends reports whether a result departs from one writer's version in a field where the other's does too.
func (p *player) blends(result item.Value, writer int) bool {
	result, version := p.declared.Normal(result), p.declared.Normal(p.writes[writer].item)
	for name, value := range p.declared.Normal(p.writes[1-writer].item).Members() {
		if own := version.Field(name); own != value && result.Field(name).Defined() && result.Field(name) != own {
			return true
		}
	}
	return false
}

// outsideLists cuts a path off at its first list, so that it means the same in both writers' versions.
func (p *player) outsideLists(path item.Path) item.Path {
	for depth := 1; depth < len(path); depth++ {
		if p.writes[0].item.At(path[:depth]).Kind() != item.Object || p.writes[1].item.At(path[:depth]).Kind() != item.Object {
			return path[:depth]
		}
	}
	return path
}

// losesOnItsMerits reports whether a change lost to a higher value, or to its own clock. Both are
// found by experiment, and never by what a field is called.
func (p *player) losesOnItsMerits(c *change.Change, path item.Path) bool {
	// Had the other writer made it and it still lost, it is the value that loses.
	if !c.ShownIn(change.Read(p.settleSwapped(p.trial, path))) {
		return true
	}

	// Otherwise something else about its writer decides. That is its own clock if it decides
	// nothing else. A field that no script knows shows whether the rest of the item goes with it.
	const clocksTriedMax, stranger = 16, "tiebreakProbe"
	probed := p.trial
	for writer, w := range p.writes {
		w.item = w.item.With(stranger, item.FromInt(int64(writer)))
		probed = probed.with(writer, w)
	}
	before := p.declared.Normal(p.settleSwapped(probed, nil))
	differences := item.Diff(p.writes[0].item, p.writes[1].item)
	for _, clock := range differences[:min(len(differences), clocksTriedMax)] {
		if path.Contains(clock.Path) || clock.Path.Contains(path) {
			continue
		}
		after := p.settleSwapped(probed, clock.Path)
		decidesMore := func(moved item.Change) bool { return !path.Contains(moved.Path) && !moved.Path.Contains(path) }
		if c.ShownIn(change.Read(after)) && !slices.ContainsFunc(item.Diff(before, p.declared.Normal(after)), decidesMore) {
			return true
		}
	}
	return false
}

// settleSwapped returns the item that two writes settle on once they have swapped what they hold
// at a path, if one is given. It is undefined if the resolver fails.
func (p *player) settleSwapped(t trial, path item.Path) item.Value {
	if path != nil {
		a, b := t.writes[0], t.writes[1]
		a.item, b.item = a.item.WithAt(path, b.item.At(path)), b.item.WithAt(path, a.item.At(path))
		t = t.with(0, a).with(1, b)
	}
	h := p.play(t).after(0, 1)
	if h.failed() {
		return item.Value{}
	}
	return h.items.Item(p.incoming[0].ID)
}
