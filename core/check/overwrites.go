package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// The ways in which a value that every version had is written over. The last two are warnings.
const (
	causeBlanked   = "blanked"
	causeConstant  = "constant changed"
	causeZeroed    = "zeroed"
	causeTruncated = "truncated"
)

// overwrite is a value that both versions had, and what a result has in its place.
type overwrite struct {
	cause  string
	path   item.Path // In the result.
	stored item.Value
}

// judgeOverwrites finds data that is not removed, but emptied. A value may also be worked out anew,
// as a total is, and happen to be zero. So it counts only if a real sample is emptied there too.
func (p *player) judgeOverwrites(h *hub) {
	for _, o := range p.overwrites(h) {
		f := fault{rule: ruleErasesData, cause: o.cause, subject: p.subjectOf(o.path), path: o.path, stored: o.stored, hubs: []*hub{h}}
		if o.cause == causeZeroed || o.cause == causeTruncated {
			f.rule = ruleDroppedChange
		}
		if p.seeks(f) && (o.cause == causeConstant || o.cause == causeTruncated || p.emptiesEverySample(f)) {
			p.report(p.locate(f, o.path[:1]))
		}
	}
}

func (p *player) overwrites(h *hub) (found []overwrite) {
	if p.inferred || h.failed() || !p.result(h).Defined() || !p.isBlend(h) {
		return nil
	}
	first, second := change.Read(p.writes[0].item), change.Read(p.writes[1].item)
	for _, c := range p.rules.Diff(first, change.ReadResult(p.result(h).Content()), second) {
		cause := ""
		switch before, after := c.Before.Text(), c.After.Text(); {
		case isEmpty(c.Before) || !c.After.Defined() || c.After.Kind() != c.Before.Kind() || c.Differs(first, second):
		case p.shape.IsConstant(c.Path()):
			cause = causeConstant
		case c.After == item.FromString(""):
			cause = causeBlanked
		case c.After == item.FromInt(0):
			cause = causeZeroed
		case len(after) >= js.TextCutMin && strings.HasPrefix(before, after):
			cause = causeTruncated
		}
		if cause != "" {
			found = append(found, overwrite{cause, c.Path(), c.After})
		}
	}
	return found
}

// emptiesEverySample reports whether a fault shows in each sample that has something to lose there.
func (p *player) emptiesEverySample(f fault) bool {
	const samplesMax = 4
	shown := false
	samples := p.shape.Samples()
	for _, sample := range samples[:min(len(samples), samplesMax)] {
		if own := sample.At(f.path); isEmpty(own) || own == f.stored {
			continue
		}
		t := p.twice(p.shape.Like(sample, p.before))
		t.kind = replaces
		alone := p.play(t)
		shown = slices.ContainsFunc(alone.overwrites(alone.after(0, 1)), func(o overwrite) bool { return slices.Equal(p.subjectOf(o.path), f.subject) })
		if !shown {
			return false
		}
	}
	return shown
}

// notOverwritten returns an invariant that fails for as long as a fault's value is stored.
func notOverwritten(f fault) item.Value {
	predicate := fmt.Sprintf("(versions, result) => %s.reduce((part, name) => part && part[name], result) !== %s", listOf(f.path, item.FromString), f.stored)
	return object("name", item.FromString(f.subject.String()+" is not written over"), string(invariant.Predicate), item.FromString(predicate))
}
