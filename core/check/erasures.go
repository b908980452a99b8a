package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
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
	if !p.same(ends[0], ends[1]) {
		p.judgeErased(ends[1])
	}
}

// sideWrites returns what the calls that led to a hub did to items that no writer wrote.
func (p *player) sideWrites(h *hub) (writes []change.Rewrite) {
	for _, id := range writtenIDs(h, h) {
		if !p.wrote(id) {
			writes = append(writes, change.Rewrite{Before: p.start.items.Item(id), After: h.items.Item(id)})
		}
	}
	return writes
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
		switch recorded := p.isNamedElsewhere(p.result(h), path, p.writes[h.order[0]].item.At(path)); {
		case p.isCapped(h, path):
			f.rule, f.cause = ruleDroppedChange, causeCapped
		case p.isClearedByAnotherField(f.subject, path):
			if recorded {
				continue
			}
			f.rule, f.cause = ruleDroppedChange, causeCleared
		case recorded && p.losesAlone(f.subject).Defined():
			f.rule, f.cause = ruleDroppedChange, causeCleared
		case p.inferred:
			f.rule, f.cause = ruleDroppedChange, causeGuessed
		}
		p.report(p.locate(f, path[:1]))
	}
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

// isCapped reports whether an element is gone from a list that has one of the script's lengths.
func (p *player) isCapped(h *hub, path item.Path) bool {
	list := p.result(h).At(path[:len(path)-1])
	length := len(slices.Collect(list.Elements())) + len(maps.Collect(list.Members()))
	isElement := p.shape.Pattern(path)[len(path)-1] == invariant.Any
	return isElement && slices.Contains(slices.Concat(p.script.Lengths, p.shape.At(path[:len(path)-1]).Lengths()), length) && length > 1
}

// isNamedElsewhere reports whether a result names a missing element outside its list, as a record of
// its removal does, or another list to which it has moved.
func (p *player) isNamedElsewhere(result item.Value, path item.Path, element item.Value) bool {
	last := len(path) - 1
	if p.shape.Pattern(path)[last] != invariant.Any {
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
		return slices.Equal(p.subjectOf(alone.missingPiece(h, c)), subject)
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
func (p *player) isClearedByAnotherField(subject, path item.Path) bool {
	const valuesTried, placesMax = 6, 16
	version := p.losesAlone(subject)
	if !version.Defined() {
		return false
	}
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
		return item.FromInt(0)
	case item.Array:
		return item.FromElements()
	}
	return item.Value{}
}

// judgeSideItems finds other items that a merge has destroyed: a neighbour, or its own copy of a
// version that lost, which is all that was left of that write.
func (p *player) judgeSideItems(h *hub) {
	for _, w := range p.sideWrites(h) {
		if w.Before.Defined() && !w.After.Defined() && !p.survives(h, w.Before) {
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

func explainLoss(f fault) (message, fix string) {
	const fixErased = "start from a copy of one version, and merge the field from both; if it is meant to go, accept this finding in the spec, with its path"
	switch f.cause {
	case causeGone:
		return "No writer deleted the item, and the merge does.", "store one version or a merge of both"
	case causeNeighbour:
		return "The merge deletes a side item that no writer touched.", "leave other items alone; if this one is meant to go, accept this finding in the spec"
	case causeOverwritten:
		return fmt.Sprintf("The merge keeps %s's version in a side item, and a later conflict overwrites that copy.", writerName(f.writer)),
			"make the side item's id from all that tells versions apart, such as a hash of the content"
	case causeCapped:
		message, fix = "Every version had an element of %s, and the merge drops it to keep the list short.", "if that is meant, accept this finding in the spec, with its path"
	case causeCleared:
		message, fix = "Every version had something in %s, and the merge drops it because of another field.", "if that is meant, accept this finding in the spec, with its path"
	case causeGuessed:
		message, fix = "Every version had something in %s, and the result lacks it.", "give a real item with --sample, to see whether real data is erased"
	case "":
		message, fix = "Every version had something in %s, and the result lacks it.", fixErased
	}
	if f.rule == ruleDroppedChange && f.cause == "" {
		message = "Only one writer changed %s, and the merge drops that change."
		fix = "merge the field too, or give it a clock of its own (tiebreak init field-clocks); if writers never change it, declare it constant in the spec"
	}
	message = fmt.Sprintf(message, f.subject)
	if len(f.also) > 0 {
		message += " The same goes for " + someOf(f.also) + "."
	}
	return message, fix
}

func someOf(paths []item.Path) string {
	const namedMax = 8
	var names []string
	for _, path := range paths[:min(len(paths), namedMax)] {
		names = append(names, path.String())
	}
	if len(paths) > namedMax {
		names = append(names, fmt.Sprintf("%d more", len(paths)-namedMax))
	}
	return strings.Join(names, ", ")
}
