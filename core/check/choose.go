package check

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// One cause should give one finding, and no finding should hide another that has a cause of its own.
// Faults are thinned twice: before the costly shrinking, and again once each has its line.

// choose drops the faults that a plainer one of the same rule explains, and joins the losses.
func (c *checker) choose(faults []fault) []fault {
	const perRuleMax = 8
	var chosen []fault
	count := map[string]int{}
	for _, f := range faults {
		if hasPlainer(f, faults) {
			continue
		}
		if i := slices.IndexFunc(chosen, func(other fault) bool { return c.sameLoss(f, other) }); i >= 0 {
			chosen[i].also = append(chosen[i].also, f.subject)
			chosen[i].fields = slices.Concat(chosen[i].fields, f.fields)
			continue
		}
		// A field that the spec names does not use up the room for those that it does not.
		if f.subject != nil && c.acceptsPath(f.rule, f.subject) < 0 {
			count[f.rule]++
		}
		if f.subject == nil || count[f.rule] <= perRuleMax {
			chosen = append(chosen, f)
		}
	}
	return chosen
}

// sameLoss reports whether two faults are one kind of loss in two fields, which the spec treats alike.
func (c *checker) sameLoss(a, b fault) bool {
	return a.path != nil && b.path != nil && a.rule == b.rule && a.cause == b.cause && a.impure == b.impure && !c.acceptsOneError(a.rule) &&
		c.acceptsPath(a.rule, a.subject) == c.acceptsPath(b.rule, b.subject)
}

// among reports whether a fault of a rule, and of one of some causes if any are given, shows where this one does.
func (f fault) among(all []fault, rule string, causes ...string) bool {
	return slices.ContainsFunc(all, func(other fault) bool {
		return other.rule == rule && other.key() != f.key() && (len(causes) == 0 || slices.Contains(causes, other.cause)) && f.overlaps(other)
	})
}

// explainedBy is [fault.among] for a fault in several fields: each must be another's.
func (f fault) explainedBy(all []fault, rule string) bool {
	if len(f.fields) < 2 {
		return f.among(all, rule)
	}
	for _, name := range f.fields {
		one := f
		one.fields = []string{name}
		if !one.among(all, rule) {
			return false
		}
	}
	return true
}

func hasPlainer(f fault, all []fault) bool {
	plainerTwin := func(other fault) bool {
		sharper := f.impure && !other.impure || f.impure == other.impure && f.subject == nil && other.subject != nil
		return other.rule == f.rule && other.cause == f.cause && sharper && f.overlaps(other)
	}
	if slices.ContainsFunc(all, plainerTwin) {
		return true
	}
	plainer := []string{causeReplace, causeInsert, causeUnique, causeThree}
	switch at := slices.Index(plainer, f.cause); {
	case at > 0 && f.rule == ruleOrderDependent:
		return f.among(all, f.rule, plainer[:at]...) || f.cause == causeThree && f.among(all, f.rule, causeDelete)
	case f.rule == ruleThrows && strings.HasPrefix(f.cause, "no "): // The null may be a field's, if the line throws with both items too.
		return slices.ContainsFunc(all, func(other fault) bool {
			return other.rule == f.rule && other.cause == strconv.Itoa(f.line) && other.onNull
		})
	case f.rule == ruleNotIdempotent:
		return f.cause == causeAgain && f.among(all, f.rule, causeCopy)
	case f.rule == ruleDroppedChange && f.cause == causePayload:
		return slices.ContainsFunc(all, func(other fault) bool { return other.rule == f.rule && other.cause == "" })
	case f.rule == ruleDroppedChange && f.cause == "":
		return f.among(all, f.rule, causeCapped, causeGuessed)
	}
	return false
}

// isEffect reports whether a fault is only the effect of one of another rule.
func isEffect(f fault, all []fault) bool {
	if f.impure && f.among(all, ruleNondeterministic) {
		return true
	}
	switch f.rule {
	case ruleOrderDependent:
		return f.cause == causeThree && f.among(all, ruleNotIdempotent, causeCopy) || f.cause == causeSide && f.among(all, ruleErasesData, causeOverwritten)
	case ruleNotIdempotent:
		return f.cause == causeAgain && f.among(all, ruleOrderDependent)
	case ruleDroppedChange:
		return f.explainedBy(all, ruleOrderDependent) || f.explainedBy(all, ruleNotIdempotent) || f.explainedBy(all, ruleErasesData)
	case ruleDeleteUndone:
		return f.among(all, ruleOrderDependent, causeDelete, causeThree)
	case ruleTie:
		return f.among(all, ruleOrderDependent, f.cause)
	}
	return false
}

// explanation is a fault and its finding.
type explanation struct {
	fault   fault
	finding Finding
}

// outweighs reports whether a finding is the graver of two that repeat each other.
func (e explanation) outweighs(other explanation) bool {
	if e.finding.Severity != other.finding.Severity {
		return e.finding.Severity == finding.Error
	}
	return e.fault.rule == ruleHalfMerge && commitsHalf(e.fault) && !commitsHalf(other.fault)
}

// distinct leaves out the findings that repeat another, or are the effect of one. An accepted finding
// hides nothing.
func (c *checker) distinct(all []explanation, merges bool) []Finding {
	var kept []explanation
	for _, e := range all {
		i := slices.IndexFunc(kept, func(other explanation) bool { return c.repeats(e, other, merges) })
		if i < 0 {
			kept = append(kept, e)
			continue
		}
		fields := slices.Concat(kept[i].fault.fields, e.fault.fields)
		if e.outweighs(kept[i]) {
			kept[i] = e
		}
		kept[i].fault.fields = fields
	}
	var standing []fault
	for _, e := range kept {
		if !c.isCovered(e.finding) {
			standing = append(standing, e.fault)
		}
	}
	var findings []Finding
	for _, e := range kept {
		if !isEffect(e.fault, standing) {
			findings = append(findings, e.finding)
		}
	}
	return findings
}

// repeats reports whether two findings send the reader to one line for one reason.
// Merges says that the resolver does more than pick one whole version.
func (c *checker) repeats(a, b explanation, merges bool) bool {
	sameLine := a.finding.Line == b.finding.Line
	switch rule := a.fault.rule; {
	case rule != b.fault.rule:
		return false
	case rule == ruleTie:
		return true
	case rule == ruleThrows:
		return sameLine && a.finding.Fix == b.finding.Fix
	case rule == ruleHalfMerge: // A script that guards no call has one thing to learn.
		byLine := slices.ContainsFunc(c.accepts, func(entry accept) bool { return entry.rule == rule && entry.line != 0 })
		return sameLine || !byLine && a.finding.Severity == finding.Warning && b.finding.Severity == finding.Warning
	case a.fault.cause != b.fault.cause || c.acceptsPath(rule, a.fault.subject) != c.acceptsPath(rule, b.fault.subject):
		return false
	case merges && c.acceptsOneError(rule) && !slices.Equal(a.fault.subject, b.fault.subject):
		return false // One line may merge two fields, and get each wrong in its own way.
	}
	// A wrong choice of winner shows in every field. Only a line that sets one is that field's own.
	setsField := func(e explanation) bool {
		return slices.ContainsFunc(c.script.Assigns, func(site js.Site) bool { return site.Line == e.finding.Line })
	}
	return sameLine || a.fault.rule != ruleNondeterministic && !setsField(a) && !setsField(b)
}

// acceptsOneError reports whether the spec has an entry that names only a rule whose findings are errors.
// Faults in several fields must then stay apart, or that entry would accept them all as one.
func (c *checker) acceptsOneError(rule string) bool {
	isBroad := func(a accept) bool { return a.rule == rule && a.line == 0 && a.path == nil }
	return Rules()[rank(rule)].Severity == finding.Error && slices.ContainsFunc(c.accepts, isBroad)
}

// acceptsPath returns the index of the spec's entry that accepts a rule at a path by name, or -1.
func (c *checker) acceptsPath(rule string, path item.Path) int {
	return slices.IndexFunc(c.accepts, func(a accept) bool { return a.rule == rule && a.path != nil && invariant.Covers(a.path, path) })
}

// isCovered reports whether some entry of the spec fits a finding, even one that is used up.
func (c *checker) isCovered(f Finding) bool {
	return slices.ContainsFunc(c.accepts, func(a accept) bool { return a.covers(f) })
}

func (a accept) covers(f Finding) bool {
	path, _ := item.ParsePath(f.Path)
	return a.rule == f.Rule && (a.line == 0 || a.line == f.Line) && invariant.Covers(a.path, path)
}

// arrange puts the findings in order, among those that stand or those accepted.
func (c *checker) arrange(result *Result, findings []Finding) {
	slices.SortStableFunc(findings, byRank)
	used := make([]bool, len(c.accepts))
	for _, f := range findings {
		if i := c.acceptance(f, used); i >= 0 {
			f.Reason, used[i] = c.accepts[i].reason, true
			result.Accepted = append(result.Accepted, f)
			continue
		}
		if c.isCovered(f) {
			f.Message += " The spec's entry for this rule accepts one error, and this is another: give each entry a line or a path."
		}
		result.Findings = append(result.Findings, f)
	}
	for i, a := range c.accepts {
		if used[i] || a.rule == ruleUnusedAccept {
			continue
		}
		f := c.newFinding(ruleUnusedAccept, 0, fmt.Sprintf("The spec accepts a finding of the rule %s, and there is none.", a.rule), "remove the entry")
		f.File, f.Line, f.Source = c.file.Name, a.at, c.file.ErrorAt(a.at, 0, "", "").Text
		if other := c.acceptance(f, used); other >= 0 {
			f.Reason = c.accepts[other].reason
			result.Accepted = append(result.Accepted, f)
		} else {
			result.Findings = append(result.Findings, f)
		}
	}
	slices.SortStableFunc(result.Findings, byRank)
}

// byRank puts errors first, and then goes by rule and by line.
func byRank(a, b Finding) int {
	gravity := func(f Finding) int {
		return slices.Index([]finding.Severity{finding.Error, finding.Warning, finding.Info}, f.Severity)
	}
	return cmp.Or(gravity(a)-gravity(b), rank(a.Rule)-rank(b.Rule), a.Line-b.Line)
}

// acceptance returns the index of the spec's entry that accepts a finding, or -1. An entry that names
// only a rule accepts one error, so that a new error of that rule does not slip in under it.
func (c *checker) acceptance(f Finding, used []bool) int {
	broad := -1
	for i, a := range c.accepts {
		switch {
		case !a.covers(f):
		case a.line != 0 || a.path != nil:
			return i
		case broad < 0 && (!used[i] || f.Severity != finding.Error):
			broad = i
		}
	}
	return broad
}
