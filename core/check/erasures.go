package check

import (
	"maps"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// The ways in which data is erased, beside the plain one. The last three may be meant, and are warnings.
const (
	causeGone        = "item gone"
	causeNeighbour   = "neighbour deleted"
	causeOverwritten = "copy overwritten"

	causeCapped  = "capped"
	causeCleared = "cleared by another field"
	causeGuessed = "guessed shape"
)

// judgeErasures finds what every version had and a result lacks. It needs no agreement among the orders.
func (p *player) judgeErasures(ends []*hub) {
	if p.kind > inserts || !p.wants(ruleErasesData, ruleDroppedChange) {
		return
	}
	for _, h := range ends {
		p.judgeSideItems(h)
	}
	if len(p.writes) != 2 {
		return
	}
	p.judgeErased(ends[0])
	p.judgeOverwrites(ends[0])
	if !p.same(ends[0], ends[1]) {
		p.judgeErased(ends[1])
		p.judgeOverwrites(ends[1])
	}
}

// erased lists what both of a trial's versions have, and a hub has nowhere.
func (p *player) erased(h *hub) []change.Judged {
	first, second := p.incoming[h.order[0]].Item, p.incoming[h.order[1]].Item
	if result := p.result(h); h.failed() || content(result) == content(first) || content(result) == content(second) {
		return nil
	}
	return p.rules.Erasures(&change.Meeting{
		Committed: change.Read(first), Incoming: change.Read(second), Result: change.ReadResult(p.result(h)), Elsewhere: p.sideWrites(h),
	}, nil)
}

func (p *player) judgeErased(h *hub) {
	erasures := p.erased(h)
	if len(erasures) > 0 && !p.result(h).Defined() {
		p.report(p.locate(fault{rule: ruleErasesData, cause: causeGone, writer: h.order[0], hubs: []*hub{h}}, []string{wholeItem}))
		return
	}
	var met []string
	for _, c := range erasures {
		path := p.missingPiece(h, c)
		f := fault{rule: ruleErasesData, subject: p.subjectOf(path), path: path, writer: h.order[0], hubs: []*hub{h}}
		// A script that builds its result from named fields may have named them all.
		if slices.Contains(met, f.subject.String()) || p.inferred && path[0] == shape.Payload || p.wanted == "" && !p.seeks(f) {
			continue
		}
		met = append(met, f.subject.String())
		cause, isLoss := p.explainErasure(h, f.subject, path)
		if !isLoss {
			continue
		}
		if cause != "" {
			f.rule, f.cause = ruleDroppedChange, cause
		}
		p.report(p.locate(f, path[:1]))
	}
}

// explainErasure returns the cause of an erasure that may be meant, or "" for one that has no excuse.
// Data that has moved, or whose removal the item records, is no loss at all.
func (p *player) explainErasure(h *hub, subject, path item.Path) (cause string, isLoss bool) {
	if p.hasMoved(h, path) {
		return "", false
	}
	if p.isCapped(h, path) {
		return causeCapped, true
	}
	if version := p.losesAlone(subject); version.Defined() {
		recorded := p.isNamedElsewhere(p.result(h), path, p.writes[h.order[0]].item.At(path))
		switch {
		case p.isClearedByAnotherField(version, subject, path):
			return causeCleared, !recorded
		case p.hasExpired(subject, path, h):
			return causeCapped, true
		case recorded: // The record probably decides, though no experiment has shown it.
			return causeCleared, true
		}
	}
	if p.inferred {
		return causeGuessed, true
	}
	return "", true
}

// missingPiece returns the largest thing around an erasure that a result lacks. An element may be gone
// whole, although the versions agreed on only a part of it.
func (p *player) missingPiece(h *hub, c change.Judged) item.Path {
	path, _ := c.Describe(c.Verdict)
	shared, inResult := p.shape.Counterpart(path, p.writes[h.order[0]].item, p.result(h))
	if len(shared) < len(path) && p.result(h).At(inResult).Kind() == item.Array {
		return path[:len(shared)+1]
	}
	return shared
}

// hasMoved reports whether a result has a field's text under another name, as after a migration.
func (p *player) hasMoved(h *hub, path item.Path) bool {
	version := p.writes[h.order[0]].item
	value := version.At(path)
	if value.Kind() != item.String || p.shape.IsElement(path) {
		return false
	}
	count := func(it item.Value) int { return strings.Count(it.Content().String(), ":"+value.String()) }
	return count(p.result(h)) >= count(version)
}

// hasExpired reports whether an element has gone for being too far behind the others of its list.
// It would have stayed, had it been alone there.
func (p *player) hasExpired(subject, path item.Path, h *hub) bool {
	list := path[:len(path)-1]
	version := p.writes[h.order[0]].item
	if version.At(list).Kind() != item.Array || !p.shape.At(list).HasWindow() {
		return false
	}
	return !p.erasesAlone(version.WithAt(list, item.FromElements(version.At(path))), subject)
}

// isCapped reports whether an element is gone from a list that has one of the script's lengths.
func (p *player) isCapped(h *hub, path item.Path) bool {
	list := p.result(h).At(path[:len(path)-1])
	length := len(slices.Collect(list.Elements())) + len(maps.Collect(list.Members()))
	return p.shape.IsElement(path) && slices.Contains(slices.Concat(p.script.Lengths, p.shape.At(path[:len(path)-1]).Lengths()), length) && length > 1
}

// isNamedElsewhere reports whether a result names a missing element outside its list, as a record of
// its removal does, or another list to which it has moved.
func (p *player) isNamedElsewhere(result item.Value, path item.Path, element item.Value) bool {
	last := len(path) - 1
	if !p.shape.IsElement(path) {
		return false
	}
	name := p.shape.At(path[:last]).KeyOf(element)
	if result.At(path[:last]).Kind() == item.Object {
		name = item.FromString(path[last])
	}
	rest := result.Content().WithAt(outsideLists(path[:last], result), item.Value{})
	return name.Defined() && strings.Contains(rest.String(), name.String())
}

// twice returns a trial in which both writers write a version. They differ in a field that no script
// knows, so that one which skips equal versions merges these.
func (t trial) twice(version item.Value) trial {
	return t.with(0, write{version, 2}).with(1, write{version, 2}).marked()
}

// erasesAlone reports whether a version loses something under a subject when it meets its own like.
func (p *player) erasesAlone(version item.Value, subject item.Path) bool {
	alone := p.play(p.twice(version))
	h := alone.after(0, 1)
	return slices.ContainsFunc(alone.erased(h), func(c change.Judged) bool {
		path := alone.missingPiece(h, c)
		return slices.Equal(p.subjectOf(path), subject) && !alone.hasMoved(h, path)
	})
}

// losesAlone returns a version that needs no rival to lose something under a subject, if one does.
func (p *player) losesAlone(subject item.Path) item.Value {
	for _, version := range p.versions() {
		if p.erasesAlone(version, subject) {
			return version
		}
	}
	return item.Value{}
}

// isClearedByAnotherField reports whether one version's own fields say that the data should go, as a
// closed status may of a lock. Such a version may be one that the application never writes.
func (p *player) isClearedByAnotherField(version item.Value, subject, path item.Path) bool {
	const valuesTried, placesMax = 6, 16
	rng := random.New(0)
	for _, place := range p.places[:min(len(p.places), placesMax)] {
		if place.Path.Contains(path) || path.Contains(place.Path) || !place.Read() && !p.script.Item.Dynamic {
			continue
		}
		old := version.At(place.Path)
		for _, value := range append(place.Alternatives(&rng, old, valuesTried), mildest(old)) {
			if changed := version.WithAt(place.Path, value); !p.erasesAlone(changed, subject) && p.settle(p.twice(changed)).Defined() {
				return true
			}
		}
	}
	return false
}

// mildest returns a value of the same type that rules nothing out, as a watermark or as a list of removals.
func mildest(value item.Value) item.Value {
	if _, isDate := instantOf(value); isDate {
		return item.FromString("1970" + value.Text()[len("1970"):])
	}
	switch value.Kind() {
	case item.Number:
		return item.FromInt(-1)
	case item.Array:
		return item.FromElements()
	}
	return item.Value{}
}
