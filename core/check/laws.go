package check

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// judge plays a trial in every order and holds it to every law.
func (s *session) judge(t trial) {
	p := s.play(t)
	var ends []*hub
	for _, order := range t.orders() {
		ends = append(ends, p.after(order...))
	}
	if !slices.ContainsFunc(ends, (*hub).failed) {
		s.judged[t.kind]++
		if p.judgeOrder(ends) && p.judgeRepeats(ends[0]) {
			p.judgeLosses(ends[0])
		}
		p.judgeInvariants(ends)
		p.judgeRefusals(ends)
	}
	p.judgeDeterminism(ends)
	for _, h := range p.played {
		if h.failed() && (h.under.refuseFrom == 0 || h.call.failure().Kind == script.Limit) {
			p.judgeFailure(h)
		} else if h.call != nil && h.under == (conditions{}) && slices.ContainsFunc(h.call.Operations, swallowed) && len(p.script.Swallowed) > 0 {
			p.report(fault{rule: ruleSwallowedError, hubs: []*hub{h}})
		}
	}
	if s.cut {
		s.faults = slices.DeleteFunc(s.faults, func(f fault) bool { return !f.hubs[0].failed() })
	}
}

func swallowed(op script.Operation) bool { return op.Callback && op.Status >= status.BadRequest }

// orders lists the ways in which a trial's writes may arrive.
func (t trial) orders() [][]int {
	switch {
	case len(t.writes) == 1:
		return [][]int{{0, 0}}
	case t.kind == recreates:
		return [][]int{{0, 1}}
	case len(t.writes) == 2:
		return [][]int{{0, 1}, {1, 0}}
	}
	return [][]int{{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {2, 0, 1}, {1, 2, 0}, {2, 1, 0}}
}

func (p *player) judgeFailure(h *hub) {
	failure, args := h.call.failure(), h.call.arguments
	f := fault{rule: ruleThrows, cause: strconv.Itoa(failure.Line), line: failure.Line, hubs: []*hub{h}}
	onNull := strings.Contains(failure.Message, "null")
	refuses := p.inferred && failure.Number == 0 && !strings.HasPrefix(failure.Message, "TypeError") && !strings.HasPrefix(failure.Message, "ReferenceError")
	switch {
	case failure.Kind == skipped:
		return
	case failure.Kind == script.Limit:
		f.rule, f.cause, f.line = ruleLimit, "", p.busiestLine(h.call)
	case failure.Kind != script.Threw:
		f.rule, f.cause = noVerdict, string(failure.Kind)
	case onNull && !args.Incoming.Defined():
		f.cause = "no incoming item"
	case onNull && !args.Existing.Defined():
		f.cause = "no existing item"
	case refuses && p.holds(shape.Unlisted):
		return // The script may rightly refuse a value that is not on its list.
	case refuses && p.holds(shape.Other):
		f.cause = causeGuess
	}
	p.report(f)
}

// busiestLine returns where a call was stuck: the first statement that it ran the most times,
// or if it repeated none, the line that the engine names.
func (c *checker) busiestLine(stuck *call) int {
	const saturated = 255
	if i := slices.Index(stuck.hits, saturated); i >= 0 {
		return c.script.Counters[i].Line
	}
	return stuck.failure().Line
}

// causeGuess is that of a throw on a string that was made up, which no application may ever write.
const causeGuess = "guess"

func (p *player) holds(text string) bool {
	return slices.ContainsFunc(p.versions(), func(v item.Value) bool { return strings.Contains(v.String(), text) })
}

// judgeDeterminism plays again under another clock, and with other random numbers.
func (p *player) judgeDeterminism(ends []*hub) {
	for _, h := range ends[:min(len(ends), 2)] {
		var others []conditions
		clock, chance := h.impure()
		if clock {
			others = append(others, conditions{delay: p.delay})
		}
		if chance {
			others = append(others, conditions{seed: 1}, conditions{seed: 2})
		}
		for _, under := range others {
			if !p.wants(ruleNondeterministic, ruleThrows, ruleLimit, noVerdict) {
				return
			}
			other := p.afterUnder(under, h.order)
			if judgeable(h) && judgeable(other) && !p.same(h, other) {
				p.report(fault{rule: ruleNondeterministic, cause: strconv.FormatBool(under.delay > 0), hubs: []*hub{h, other}})
				return
			}
		}
	}
}

// judgeable reports whether a hub is as the service would leave it.
func judgeable(h *hub) bool { return !h.failed() || h.call.failure().Kind == script.Threw }

// judgeOrder reports whether every order gave the same outcome. Two kinds are let off, since no
// resolver can bring back what an update overwrote, or a rival that lost to an item which later lost too.
func (p *player) judgeOrder(ends []*hub) bool {
	differs := slices.IndexFunc(ends, func(h *hub) bool { return !p.same(h, ends[0]) })
	if differs < 0 || p.kind == uniqueReplace || p.kind == twoRivals {
		return true
	}
	if !p.wants(ruleOrderDependent, ruleTie, ruleDroppedChange) {
		return false
	}
	if len(p.writes) == 2 {
		p.judgePair(ends[0], ends[1])
		return false
	}
	paired := false
	for _, pair := range [][]int{{0, 1}, {0, 2}, {1, 2}} {
		if !p.same(p.after(pair[0], pair[1]), p.after(pair[1], pair[0])) {
			if two := p.play(p.only(pair...)); !paired {
				two.judgePair(two.after(0, 1), two.after(1, 0))
			}
			paired = true
		}
	}
	if !paired {
		p.reportOrder(causeThree, ends[0], ends[differs])
	}
	return false
}

// The causes of order dependence, the plainest first.
const (
	causeReplace = "replace"
	causeInsert  = "insert"
	causeUnique  = "unique key"
	causeDelete  = "delete"
	causeThree   = "three writers"
	causePayload = "payload"
)

func (p *player) judgePair(first, second *hub) {
	cause := map[kind]string{replaces: causeReplace, inserts: causeInsert, uniqueInserts: causeUnique, deletes: causeDelete}[p.kind]
	switch {
	case !judgeable(first) || !judgeable(second):
	case p.wanted == "" && p.known[fault{rule: ruleOrderDependent, cause: cause}.key()]:
	case p.kind != deletes && p.ties(first, second):
		p.report(fault{rule: ruleTie, cause: cause, hubs: []*hub{first, second}})
	default:
		p.reportOrder(cause, first, second)
	}
}

// reportOrder makes it a warning if only the made-up field differs, since items may have no such field.
func (p *player) reportOrder(cause string, first, second *hub) {
	f := fault{rule: ruleOrderDependent, cause: cause, hubs: []*hub{first, second}}
	if differences := p.differences(first, second); p.inferred && len(differences) == 1 && differences[0].Path == "/"+shape.Payload &&
		p.script.Item.Field(shape.Payload) == nil && len(p.places) > 1 {
		f.rule, f.cause = ruleDroppedChange, causePayload
	}
	p.report(f)
}

// The two ways in which a repeated write does harm.
const (
	causeCopy  = "own copy"
	causeAgain = "again"
)

// judgeRepeats reports whether delivering a write again changes nothing. A write that meets only its
// own copy may be tidied once, as when a merge sorts a list or works out a total.
func (p *player) judgeRepeats(settled *hub) bool {
	if p.kind > deletes || len(p.writes) > 2 || !p.wants(ruleNotIdempotent, ruleDroppedChange, ruleThrows, ruleLimit, noVerdict) {
		return true
	}
	if len(p.writes) == 1 {
		once, thrice := p.after(0), p.after(0, 0, 0)
		if p.same(once, settled) || thrice.failed() || p.same(settled, thrice) && settled.items.Item(p.incoming[0].ID).Defined() {
			return true
		}
		p.report(fault{rule: ruleNotIdempotent, cause: causeCopy, hubs: []*hub{once, settled}})
		return false
	}
	for writer, w := range p.writes {
		if !w.item.Defined() {
			continue
		}
		again := p.after(0, 1, writer)
		if again.failed() || p.same(settled, again) {
			continue
		}
		if more := p.after(0, 1, writer, writer); !more.failed() && p.same(again, more) && (p.kind == deletes || p.onlyTidied(settled, again)) {
			continue
		}
		p.report(fault{rule: ruleNotIdempotent, cause: causeAgain, hubs: []*hub{settled, again}})
		return false
	}
	return true
}

// onlyTidied reports whether two outcomes differ in nothing but the order of lists.
func (p *player) onlyTidied(a, b *hub) bool {
	return !slices.ContainsFunc(p.differences(a, b), func(d Difference) bool { return !reordered(d) })
}

func reordered(d Difference) bool {
	sorted := func(list item.Value) []item.Value {
		return slices.SortedFunc(list.Elements(), func(a, b item.Value) int { return strings.Compare(a.String(), b.String()) })
	}
	return d.First.Kind() == item.Array && d.Second.Kind() == item.Array && slices.Equal(sorted(d.First), sorted(d.Second))
}

// judgeInvariants judges the writes to one item. A trial of one write made it in two regions.
func (p *player) judgeInvariants(ends []*hub) {
	if p.kind > deletes || len(p.declared.Invariants) == 0 || !p.wants(ruleInvariant) || p.wanted == "" && p.known[fault{rule: noVerdict, cause: ruleInvariant}.key()] {
		return
	}
	for i, h := range ends {
		if slices.ContainsFunc(ends[:i], func(other *hub) bool { return p.same(h, other) }) {
			continue
		}
		versions := make([]item.Value, len(h.order))
		for n, writer := range h.order {
			versions[n] = p.incoming[writer].Item
		}
		violations, steps := p.declared.CheckAndCount(versions, h.items.Item(p.incoming[0].ID))
		p.steps += steps
		for _, v := range violations {
			f := fault{rule: ruleInvariant, cause: strconv.Itoa(v.Index), hubs: []*hub{h}, violation: v}
			if v.Undecided {
				f.rule, f.cause = noVerdict, ruleInvariant
			}
			p.report(f)
		}
	}
}

// judgeRefusals refuses each later document call of a merge that makes several.
func (p *player) judgeRefusals(ends []*hub) {
	const refusalsMax = 4
	if !p.wants(ruleHalfMerge, ruleLimit) || p.wanted == "" && (p.known[fault{rule: ruleHalfMerge}.key()] || p.seed%4 != 0) {
		return
	}
	for _, h := range ends[:min(len(ends), 2)] {
		if h.call == nil {
			continue
		}
		first := slices.IndexFunc(h.call.Operations, isWrite)
		for n := first + 2; first >= 0 && n <= min(len(h.call.Operations), first+1+refusalsMax); n++ {
			half := p.afterUnder(conditions{refuseFrom: n}, h.order)
			if half.call.Failure == nil && !p.same(half, h) && !p.same(half, h.parent) {
				p.report(fault{rule: ruleHalfMerge, hubs: []*hub{h, half}})
				return
			}
		}
	}
}
