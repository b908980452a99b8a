package check

import (
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// The two ways in which a repeated write does harm.
const (
	causeCopy  = "own copy"
	causeAgain = "again"
)

// judgeRepeats reports whether delivering a write again changes nothing. A write that meets only its
// own copy may be tidied once, as when a merge sorts a list or works out a total.
func (p *player) judgeRepeats(ends []*hub) bool {
	switch {
	case p.kind > deletes || len(p.writes) > 2 || !p.wants(ruleNotIdempotent, ruleDroppedChange, ruleThrows, ruleLimit, noVerdict):
		return true
	case len(p.writes) == 1:
		return p.judgeOwnCopy(ends[0])
	}
	settled := ends[0]
	for writer, w := range p.writes {
		if !w.item.Defined() {
			continue
		}
		again := p.after(0, 1, writer)
		if again.failed() || p.same(settled, again) {
			continue
		}
		// Where the order decides, a repeat is one more order, and no fault of its own.
		byOrder := p.fieldsThatDiffer(settled, ends[1])
		fields := without(p.fieldsThatDiffer(settled, again), byOrder)
		if len(fields) == 0 || slices.Contains(byOrder, wholeItem) {
			continue
		}
		more := p.after(0, 1, writer, writer)
		if !more.failed() && p.same(again, more) && (p.kind == deletes || len(byOrder) > 0 || p.onlyTidied(settled, again)) {
			continue
		}
		p.report(p.locate(fault{rule: ruleNotIdempotent, cause: causeAgain, hubs: []*hub{settled, again}}, fields))
		return false
	}
	return true
}

func (p *player) judgeOwnCopy(twice *hub) bool {
	once, thrice := p.after(0), p.after(0, 0, 0)
	if p.same(once, twice) || thrice.failed() {
		return true
	}
	fields := p.fieldsThatDiffer(twice, thrice)
	if !p.result(twice).Defined() {
		fields = []string{wholeItem}
	}
	if len(fields) > 0 {
		p.report(p.locate(fault{rule: ruleNotIdempotent, cause: causeCopy, hubs: []*hub{once, twice}}, fields))
	}
	return len(fields) == 0
}

// onlyTidied reports whether two outcomes differ in nothing but the order of lists.
func (p *player) onlyTidied(a, b *hub) bool {
	return !slices.ContainsFunc(p.differences(p.trial, a, b), func(d Difference) bool { return !reordered(d) })
}

func reordered(d Difference) bool {
	sorted := func(list item.Value) []item.Value {
		return slices.SortedFunc(list.Elements(), func(a, b item.Value) int { return strings.Compare(a.String(), b.String()) })
	}
	return d.First.Kind() == item.Array && d.Second.Kind() == item.Array && slices.Equal(sorted(d.First), sorted(d.Second))
}
