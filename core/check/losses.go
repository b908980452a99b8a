package check

import (
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// judgeLosses looks at an outcome that every order agrees on, for what a writer would miss.
func (p *player) judgeLosses(settled *hub) {
	result := p.result(settled)
	declared := slices.ContainsFunc(p.declared.Invariants, func(inv invariant.Invariant) bool { return inv.Kind == invariant.DeleteWins })
	switch {
	case p.kind == deletes && result.Defined() && !declared, p.kind == recreates && result.Defined() && !p.alike(result, p.result(p.after(0))):
		p.report(p.locate(fault{rule: ruleDeleteUndone, hubs: []*hub{settled}}, []string{wholeItem}))
	case p.kind == replaces && len(p.writes) == 2 && result.Defined() && p.wants(ruleDroppedChange):
		p.judgeDrops(settled, result)
		p.judgeCounters(settled, result)
	}
}

const causeAbsorbed = "absorbed"

// judgeCounters finds a step of a declared counter that a result does not count.
func (p *player) judgeCounters(settled *hub, result item.Value) {
	if !slices.ContainsFunc(p.declared.Fields, func(f invariant.Field) bool { return f.Counter }) {
		return
	}
	for writer, judged := range p.rules.Race(p.before, [2]item.Value(p.versions()), result) {
		for _, c := range judged {
			if c.Counter && c.Outcome == change.Absorbed {
				path := c.Path()
				p.report(p.locate(fault{rule: ruleDroppedChange, cause: causeAbsorbed, subject: p.subjectOf(path), path: path, writer: writer, hubs: []*hub{settled}}, path[:1]))
			}
		}
	}
}

// isBlend reports whether two writes have settled on something that neither wrote.
func (p *player) isBlend(h *hub) bool {
	if p.kind > inserts || len(p.writes) != 2 {
		return false
	}
	result, a, b := p.result(h), p.incoming[0].Item, p.incoming[1].Item
	sameText := content(result) == content(a) || content(result) == content(b) // Far cheaper, and most often enough.
	return !sameText && !p.alike(result, a) && !p.alike(result, b)
}

// judgeDrops finds changes that one writer made and a merge did not keep. A resolver that picks
// one whole version is not merging. Nor is a change dropped if it lost on its own merits.
func (p *player) judgeDrops(settled *hub, result item.Value) {
	const triedMax = 4 // Each takes experiments, and other trials will show the rest.
	if !p.isBlend(settled) {
		return
	}
	normal := p.declared.Normal(result)
	versions := [2]item.Value{p.declared.Normal(p.writes[0].item), p.declared.Normal(p.writes[1].item)}
	if !blends(normal, versions[0], versions[1]) || !blends(normal, versions[1], versions[0]) {
		return
	}
	tried := 0
	for writer, judged := range p.rules.Race(p.before, [2]item.Value(p.versions()), result) {
		for _, c := range judged {
			path, _ := c.Describe(c.Verdict)
			f := fault{rule: ruleDroppedChange, subject: p.subjectOf(path), path: path, writer: writer, hubs: []*hub{settled}}
			switch {
			case c.Outcome != change.Dropped || tried == triedMax || !p.seeks(f):
			case p.hasErased(path[0]): // That is the graver finding.
			case lowersNumber(c): // A merge by max drops it too. Other trials raise the number.
			case p.isUnstamped(writer, c): // Nor would a merge by that clock keep it.
			default:
				tried++
				if !p.isKeptAside(settled, c) && !p.losesOnItsMerits(writer, c) {
					p.report(p.locate(f, path[:1]))
				}
			}
		}
	}
}

func lowersNumber(c change.Judged) bool {
	order, ordered := compareValues(c.After, c.Before, nil)
	return c.After.Kind() == item.Number && ordered && order < 0
}

func (p *player) hasErased(field string) bool {
	return slices.ContainsFunc(p.faults, func(f fault) bool { return f.rule == ruleErasesData && slices.Contains(f.fields, field) })
}

// subjectOf returns the field that a path lies in. An element is spoken of as its list.
func (p *player) subjectOf(path item.Path) item.Path {
	subject := p.shape.Pattern(path)
	for len(subject) > 1 && subject[len(subject)-1] == invariant.Any {
		subject = subject[:len(subject)-1]
	}
	return subject
}

// blends reports whether a result departs from one writer's version in a field where the other's does too.
func blends(result, version, other item.Value) bool {
	for name, value := range other.Members() {
		if own := version.Field(name); own != value && result.Field(name).Defined() && result.Field(name) != own {
			return true
		}
	}
	return false
}

// isKeptAside reports whether the resolver has put what a writer wrote into an item of its own.
func (p *player) isKeptAside(h *hub, c change.Judged) bool {
	return c.After.Defined() && slices.ContainsFunc(p.sideWrites(h), func(w change.Rewrite) bool { return strings.Contains(w.After.String(), c.After.String()) })
}

// losesOnItsMerits reports whether a change lost to a higher value, to a record of its removal, or
// to its own clock. The resolver is run again to tell which.
func (p *player) losesOnItsMerits(writer int, c change.Judged) bool {
	// Had the other writer made it and it still lost, it is the value that loses.
	if c.ShownIn(change.Read(p.settle(p.swapped(p.trial, writer, p.placeOf(writer, &c.Change))))) {
		return p.hasOwnClock(writer, &c.Change)
	}
	// But a new element has no value to lose to.
	path, wrote := c.Describe(c.Verdict)
	isNew := !c.Before.Defined() && c.After.Defined() && !c.Stored.Defined() && p.shape.IsElement(path)
	return !isNew || p.isNamedElsewhere(p.result(p.after(0, 1)), path, wrote)
}

// placeOf returns where a change is in its writer's version. A removed element is no longer there,
// so its place is its list.
func (p *player) placeOf(writer int, c *change.Change) item.Path {
	if path := c.Path(); c.After.Defined() || c.Piece() == 0 {
		return path
	}
	return outsideLists(c.Path(), p.writes[writer].item)
}

// outsideLists cuts a path off at the first list that it meets in an item.
func outsideLists(path item.Path, it item.Value) item.Path {
	for depth := 1; depth < len(path); depth++ {
		if it.At(path[:depth]).Kind() != item.Object {
			return path[:depth]
		}
	}
	return path
}
