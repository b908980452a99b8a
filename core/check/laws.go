package check

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// judge plays a trial in every order and holds it to every law.
func (s *session) judge(t trial) {
	p := s.play(t)
	var ends []*hub
	for _, order := range t.orders() {
		ends = append(ends, p.after(order...))
	}
	switch {
	case t.example != nil:
		p.judgeExample(ends)
	case slices.ContainsFunc(ends, (*hub).failed):
		p.judgeDeterminism(ends)
	default:
		s.judged[t.kind]++
		s.blended = s.blended || t.kind == replaces && slices.ContainsFunc(ends, p.isBlend)
		p.judgeErasures(ends)
		agreed := p.judgeOrder(ends)
		if p.judgeRepeats(ends) && agreed {
			p.judgeLosses(ends[0])
		}
		p.judgeInvariants(ends)
		p.judgeRefusals(ends)
		p.judgeDeterminism(ends)
	}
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
	f.onNull = strings.Contains(p.engineMessage(h.call), "null")
	refuses := p.inferred && failure.Number == 0 && p.deliberate(h.call)
	switch {
	case failure.Kind == skipped:
		return
	case failure.Kind == script.Limit:
		f.rule, f.cause, f.line = ruleLimit, "", p.busiestLine(h.call)
	case failure.Kind != script.Threw:
		f.rule, f.cause = noVerdict, string(failure.Kind)
	case f.onNull && !args.Incoming.Defined():
		f.cause = "no incoming item"
	case f.onNull && !args.Existing.Defined():
		f.cause = "no existing item"
	case refuses && p.holds(shape.Unlisted):
		return // The script may rightly refuse a value that is not on its list.
	case refuses && p.holds(shape.Other):
		f.cause = causeGuess
	}
	p.report(f)
}

// deliberate reports whether a call failed because the script chose to throw or abort.
func (c *checker) deliberate(failed *call) bool {
	return slices.ContainsFunc(c.script.Refusals, func(site js.Site) bool { return reached(site, failed.hits) })
}

// engineMessage returns what the engine said of a failure. A script's own words may be anything,
// so nothing is read from them.
func (c *checker) engineMessage(failed *call) string {
	if c.deliberate(failed) {
		return ""
	}
	return failed.failure().Message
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
		for _, under := range p.otherConditions(h, 2) {
			if !p.wants(ruleNondeterministic, ruleThrows, ruleLimit, noVerdict) {
				return
			}
			other := p.afterUnder(under, h.order)
			if judgeable(h) && judgeable(other) && !p.same(h, other) {
				f := fault{rule: ruleNondeterministic, cause: strconv.FormatBool(under.delay > 0), hubs: []*hub{h, other}, fields: p.fieldsThatDiffer(h, other)}
				f.subject = soleField(f.fields)
				p.report(f)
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
		p.report(p.orderFault(causeThree, ends[0], ends[differs]))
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
	causeSide    = "side item"
	causePayload = "payload"
)

func (p *player) judgePair(first, second *hub) {
	cause := map[kind]string{replaces: causeReplace, inserts: causeInsert, uniqueInserts: causeUnique, deletes: causeDelete}[p.kind]
	if !judgeable(first) || !judgeable(second) {
		return
	}
	f := p.orderFault(cause, first, second)
	if p.wanted == "" && p.known[f.key()] && f.rule == ruleOrderDependent { // Telling it from a tie is costly.
		return
	}
	if p.kind != deletes && p.ties(first, second) {
		f.rule, f.cause, f.subject = ruleTie, cause, nil
	}
	p.report(f)
}

// orderFault is a warning if only the made-up field differs, since items may have no such field.
func (p *player) orderFault(cause string, first, second *hub) fault {
	f := p.locate(fault{rule: ruleOrderDependent, cause: cause, hubs: []*hub{first, second}}, p.fieldsThatDiffer(first, second))
	switch clock, chance := first.impure(); {
	case cause == causeThree && (clock || chance): // What one call stamps, the next may compare.
		f.impure, f.subject, f.fields = true, nil, nil
	case slices.Equal(f.fields, []string{sideItem}):
		f.cause = causeSide
	case p.inferred && slices.Equal(f.fields, []string{shape.Payload}) && p.script.Item.Field(shape.Payload) == nil && len(p.places) > 1:
		f.rule, f.cause = ruleDroppedChange, causePayload
	}
	return f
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
		violations, steps := invariant.CheckFrom(p.declared, p.stored(), versions, p.result(h))
		p.steps += steps
		if len(p.writes) == 2 {
			violations = append(violations, invariant.CheckChanges(p.declared, invariant.Meeting{
				Base: p.stored(), Versions: [2]item.Value(versions), Result: p.result(h), PartitionKey: p.partitionKey,
				Excuse: func(index, position int, lost change.Judged) bool {
					return p.excuses(index, h.order[position], lost)
				},
			})...)
		}
		for _, v := range violations {
			f := fault{rule: ruleInvariant, cause: strconv.Itoa(v.Index), hubs: []*hub{h}, violation: v}
			if v.Undecided {
				f.rule, f.cause = noVerdict, ruleInvariant
			}
			p.report(f)
		}
	}
}
