package check

import "github.com/tiebreak-sim/tiebreak/core/finding"

const (
	ruleSyntax           = "syntax"
	ruleLimit            = "limit"
	ruleThrows           = "throws"
	ruleNeverWrites      = "never-writes"
	ruleNondeterministic = "nondeterministic"
	ruleNotIdempotent    = "not-idempotent"
	ruleOrderDependent   = "order-dependent"
	ruleErasesData       = "erases-data"
	ruleInvariant        = "invariant"
	ruleTie              = "tie"
	ruleDroppedChange    = "dropped-change"
	ruleUnknownField     = "unknown-field"
	ruleDeleteUndone     = "delete-undone"
	ruleHalfMerge        = "half-merge"
	ruleSwallowedError   = "swallowed-error"
	ruleNewSyntax        = "new-syntax"
	ruleEntryNotFirst    = "entry-not-first"
	ruleUnusedAccept     = "unused-accept"
)

// Rule is one kind of finding.
type Rule struct {
	Name     string
	Severity finding.Severity
	Meaning  string
}

// Rules lists every rule, in the order in which findings are reported.
func Rules() []Rule {
	return []Rule{
		{ruleSyntax, finding.Error, "Does not parse, or defines no function"},
		{ruleLimit, finding.Error, "Runs out of steps, memory or stack"},
		{ruleThrows, finding.Error, "Throws or aborts on a conflict"},
		{ruleNeverWrites, finding.Error, "Stores nothing on any conflict"},
		{ruleNondeterministic, finding.Error, "The stored result changes with the clock or with randomness"},
		{ruleNotIdempotent, finding.Error, "The same write, delivered again, changes the result"},
		{ruleOrderDependent, finding.Error, "The result depends on which region's write reached the hub first"},
		{ruleErasesData, finding.Error, "The result lacks something that every version had"},
		{ruleInvariant, finding.Error, "A declared invariant or example fails"},
		{ruleTie, finding.Warning, "Arrival order picks between versions that are equal on all that it compares"},
		{ruleDroppedChange, finding.Warning, "A merge drops one writer's change to a field"},
		{ruleUnknownField, finding.Warning, "Reads a field that no sample or schema has"},
		{ruleDeleteUndone, finding.Warning, "An item outlives its delete"},
		{ruleHalfMerge, finding.Warning, "A refused call would lose the write, or commit half a merge"},
		{ruleSwallowedError, finding.Warning, "A callback ignores its error"},
		{ruleNewSyntax, finding.Warning, "Uses JavaScript newer than the service is known to accept"},
		{ruleEntryNotFirst, finding.Warning, "The body does not start with the resolver"},
		{ruleUnusedAccept, finding.Info, "The spec accepts a finding that was not made"},
	}
}
