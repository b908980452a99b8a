package check

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

// What a pass takes at the least.
const (
	casesMin          = 50
	reachedPercentMin = 60 // Of the statements, leaving error handling aside.
)

func (c *checker) newResult() Result {
	result := Result{
		File: c.resolver.Name, Seed: c.baseSeed, Samples: len(c.samples), Coverage: Coverage{Unreached: []int{}},
		Findings: []Finding{}, Accepted: []Finding{}, Fields: []Field{}, NotTried: []string{},
	}
	if c.schema != nil {
		result.Samples++
	}
	return result
}

func (c *checker) newFinding(rule string, line int, message, fix string) Finding {
	severity := Rules()[rank(rule)].Severity
	return Finding{
		Finding: finding.Finding{Rule: rule, Severity: severity, Message: message, Fix: fix, File: c.resolver.Name, Line: line},
		Source:  c.resolver.ErrorAt(line, 0, "", "").Text,
	}
}

func rank(rule string) int {
	return slices.IndexFunc(Rules(), func(r Rule) bool { return r.Name == rule })
}

// unloadable is the result for a script that the engine refused.
func (c *checker) unloadable(err error) Result {
	result := c.newResult()
	failure, ok := errors.AsType[*script.Failure](err)
	switch result.Verdict = Fail; {
	case ok && failure.Kind == script.Syntax:
		result.Findings = append(result.Findings, c.newFinding(ruleSyntax, failure.Line, failure.Message,
			"write plain JavaScript that starts with function resolver(incomingItem, existingItem, isTombstone, conflictingItems)"))
	case ok && failure.Kind == script.Limit:
		result.Findings = append(result.Findings, c.newFinding(ruleLimit, failure.Line, failure.Message, "make the script smaller or simpler"))
	default:
		result.Verdict, result.Reason = Unknown, "the script could not be loaded: "+err.Error()
	}
	return result
}

// conclude turns a search into findings and a verdict.
func (c *checker) conclude(ctx context.Context, s *search) Result {
	faults, doubts := c.weigh(s)
	faults = c.choose(faults)
	found := make([]Finding, len(faults))
	spent := make([]tally, len(faults))
	c.options.Parallel(len(faults), func(i int) {
		sh := &shrinker{checker: c, best: faults[i], spent: c.newTally()}
		if faults[i].rule == ruleNeverWrites {
			found[i] = c.explainNeverWrites(faults[i], s)
		} else if sh.shrink(ctx) {
			sh.best.also = faults[i].also
			found[i] = c.explain(sh.best)
			if isOversight(sh.best, s.guarded) {
				found[i].Severity = finding.Error
			}
			if clock, chance := sh.best.hubs[0].impure(); (clock || chance) && found[i].Rule != "" {
				found[i].Scenario = c.reseed(ctx, found[i].Scenario)
			}
		}
		spent[i] = sh.spent
	})

	fields, calls := c.treatments(ctx, s)

	result := c.newResult()
	result.Cases, result.Invocations, result.Coverage = s.cases, s.calls, c.coverage(s.hits)
	result.Fields, result.NotTried = fields, c.notTried(s)
	result.PicksWholeVersion = s.stored && s.judged[replaces] > 0 && !s.blended
	result.Invocations += calls
	var explained []explanation
	for i, f := range found {
		result.Invocations += spent[i].calls
		if f.Rule != "" {
			explained = append(explained, explanation{faults[i], f})
		} else if faults[i].rule != ruleSwallowedError {
			doubts = append(doubts, "the script behaves differently with coverage counters added; it may be close to a limit, or read its own source")
		}
	}
	findings := c.distinct(explained, s.blended)
	c.arrange(&result, append(findings, c.readOff(findings)...))
	switch doubts = append(doubts, c.shortfalls(s)...); {
	case slices.ContainsFunc(result.Findings, func(f Finding) bool { return f.Fails(c.strict) }):
		result.Verdict = Fail
	case len(doubts) > 0:
		result.Verdict, result.Reason = Unknown, doubts[0]
	default:
		result.Verdict = Pass
	}
	return result
}

// weigh sorts the faults into those of the script and doubts about the check itself.
func (c *checker) weigh(s *search) (faults []fault, doubts []string) {
	threw := false
	for _, f := range s.faults {
		switch {
		case f.violation.Undecided:
			doubts = append(doubts, fmt.Sprintf("the invariant on line %d of %s could not be judged: %s; %s", f.violation.Line, c.file.Name, f.violation.Message, f.violation.Fix))
		case f.rule == noVerdict && f.cause == string(script.Unsupported):
			doubts = append(doubts, fmt.Sprintf("line %d needs something that Tiebreak lacks: %s", f.line, f.hubs[0].call.failure().Message))
		case f.rule == noVerdict:
			doubts = append(doubts, "the sandbox failed: "+f.hubs[0].call.failure().Message)
		case f.rule == ruleThrows && (f.cause == causeGuess || c.misguessed(f, s)):
			doubts = append(doubts, fmt.Sprintf("line %d cannot use the items that were inferred from the script (%s); give a real one with --sample", f.line, f.hubs[0].call.failure().Message))
		case c.opaque != nil && c.inferred && f.rule != ruleLimit && f.rule != ruleNondeterministic && !strings.HasPrefix(f.cause, "no "):
			// With no idea of the item's shape, nothing else can be trusted.
		default:
			faults, threw = append(faults, f), threw || f.rule == ruleThrows && f.cause != causeRejected
		}
	}
	if s.stored {
		return faults, doubts
	}

	// A script that stored nothing breaks most laws. The question is only why.
	example := slices.IndexFunc(faults, func(f fault) bool { return f.rule == ruleOrderDependent && f.cause != causeDelete })
	silent := fault{rule: ruleNeverWrites}
	if example >= 0 {
		silent.trial = faults[example].trial
	}
	faults = slices.DeleteFunc(faults, func(f fault) bool { return f.rule != ruleThrows && f.rule != ruleLimit && f.rule != ruleSwallowedError })
	live := slices.IndexFunc(c.script.Stores, func(site js.Site) bool { return site.Counter < 0 || !c.script.Counters[site.Counter].Minor })
	decided := !c.inferred && slices.ContainsFunc(c.script.Rankings, func(site js.Site) bool { return reached(site, s.hits) })
	switch {
	case len(doubts) > 0 || s.limited || s.interrupted || s.exhausted || !s.finished || c.opaque != nil:
	case live < 0 && !s.tried, !threw && s.cases >= casesMin && c.changeable() > 0 && (s.tried || decided):
		faults = append(faults, silent)
	case live >= 0 && c.changeable() > 0:
		doubts = append(doubts, fmt.Sprintf("no case reached the write on line %d; %s", c.script.Stores[live].Line, c.moreSamples()))
	}
	return faults, doubts
}

func reached(site js.Site, hits []byte) bool {
	return site.Counter >= 0 && site.Counter < len(hits) && hits[site.Counter] != 0
}

func (c *checker) moreSamples() string {
	if c.inferred {
		return "give a real item with --sample"
	}
	return "add a sample that leads there, or list a field's values in the spec"
}

// misguessed reports whether a throw may come from a wrong guess at a field's type: it is on a line
// that looks inside a field, and that line has never run without one.
func (c *checker) misguessed(f fault, s *search) bool {
	if !c.inferred || f.cause == causeRejected {
		return false
	}
	failed := f.hubs[0].call
	said := c.engineMessage(failed)
	if failed.failure().Number != 0 || strings.Contains(said, "null") || strings.Contains(said, "is not defined") {
		return false
	}
	// What has no such property, where an item or the API should be, is no field.
	certain := append(c.shapes.Names(nil), "_self", "_etag", "_ts", "getCollection", "getSelfLink", "createDocument", "replaceDocument", "upsertDocument", "deleteDocument")
	if slices.ContainsFunc(certain, func(name string) bool { return strings.Contains(said, "'"+name+"' of undefined") }) {
		return false
	}
	ranWell := false
	for i, counter := range c.script.Counters {
		ranWell = ranWell || counter.Line == f.line && s.healthy[i] != 0
	}
	alwaysFails := s.judged[replaces] == 0
	if c.deliberate(failed) { // Its own refusal of every item, by a script that would store one it liked.
		return alwaysFails && !s.tried && len(c.script.Stores) > 0 && c.changeable() > 1
	}
	return (alwaysFails || !ranWell) && (slices.Contains(c.script.FieldLines, f.line) || strings.Contains(said, "of undefined"))
}

// shortfalls lists why too little was tried for a pass.
func (c *checker) shortfalls(s *search) []string {
	var main Share
	for i, counter := range c.script.Counters {
		if !counter.Branch && !counter.Minor {
			main.count(s.hits[i] != 0)
		}
	}
	var reasons []string
	add := func(holds bool, format string, args ...any) {
		if holds {
			reasons = append(reasons, fmt.Sprintf(format, args...))
		}
	}
	add(s.interrupted, "the check was stopped after %d of %d cases", s.cases, c.cases)
	add(s.exhausted, "the script is so slow that the budget of steps ran out after %d of %d cases; make it faster, use smaller samples, or ask for fewer cases", s.cases, c.cases)
	add(c.opaque != nil, "the script's coverage could not be measured, because %v", c.opaque)
	add(s.cases < casesMin, "%d cases are too few to try every kind of conflict; run at least %d", s.cases, casesMin)
	add(c.changeable() == 0, "the samples have no field that writers could change; give a whole item")
	add(s.judged[replaces] == 0 || !s.stored, "the script settled no conflict between two updates, so there was nothing to judge")
	add(100*main.Reached < reachedPercentMin*main.Total, "only %d of the script's %d main statements were reached; %s", main.Reached, main.Total, c.moreSamples())
	return reasons
}

func (s *Share) count(reached bool) {
	if s.Total++; reached {
		s.Reached++
	}
}

func (c *checker) coverage(hits []byte) Coverage {
	coverage := Coverage{Unreached: []int{}}
	var lines []int
	ran := map[int]bool{}
	for i, counter := range c.script.Counters {
		if counter.Branch {
			coverage.Branches.count(hits[i] != 0)
		} else {
			lines, ran[counter.Line] = append(lines, counter.Line), ran[counter.Line] || hits[i] != 0
		}
	}
	slices.Sort(lines)
	for _, line := range slices.Compact(lines) {
		if coverage.Lines.count(ran[line]); !ran[line] {
			coverage.Unreached = append(coverage.Unreached, line)
		}
	}
	return coverage
}
