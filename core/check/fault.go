package check

import (
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// fault is a trial that breaks a rule.
type fault struct {
	rule  string
	cause string // Faults with the same rule, cause and subject are one finding.
	trial trial
	hubs  []*hub // The one outcome at fault, or the two that should be the same.

	// subject is the one field that the fault is about, if it is about only one. It keeps a fault
	// in one field from hiding that in another.
	subject item.Path
	fields  []string // The top-level fields in which this fault, or any like it, has shown.
	varying []string // Those that change with the clock or with chance.

	// impure says that all that is wrong also changes with the clock or with chance, which may be the real cause.
	impure bool

	onNull    bool        // It is a throw, on a null.
	line      int         // If the law knows it.
	path      item.Path   // Of a loss, in the version of
	writer    int         // this writer.
	stored    item.Value  // What was written over it, if anything.
	also      []item.Path // The subjects of other losses that are reported with this one.
	violation invariant.Violation
}

// noVerdict is the rule of a fault that is not the script's, and that stands in the way of a pass.
const noVerdict = "no verdict"

// What stands among a fault's fields for a difference that is in no field of the writers' item.
const (
	wholeItem = "(whole item)"
	sideItem  = "(side item)"
)

func (f fault) key() string {
	return fmt.Sprint(f.rule, "/", f.cause, "/", f.subject, "/", f.impure)
}

// breaksInvariant reports whether a fault has a violation. A failed example has the same rule, and none.
func (f fault) breaksInvariant() bool { return f.rule == ruleInvariant && f.trial.example == nil }

// overlaps reports whether two faults have shown in a common field, or it is not known that they have not.
func (f fault) overlaps(other fault) bool {
	vague := func(fields []string) bool { return len(fields) == 0 || slices.Contains(fields, wholeItem) }
	return vague(f.fields) || vague(other.fields) || slices.ContainsFunc(f.fields, func(name string) bool { return slices.Contains(other.fields, name) })
}

func (p *player) report(f fault) {
	f.trial = p.trial
	p.faults = append(p.faults, f)
}

// locate gives a fault the fields in which it shows, leaving out those that the clock or chance explains.
func (p *player) locate(f fault, fields []string) fault {
	f.varying = p.varyingFields(f.hubs)
	f.fields = without(fields, f.varying)
	f.impure = len(f.fields) == 0 || slices.Contains(f.varying, wholeItem)
	if f.impure {
		f.fields = fields
	} else if f.subject == nil {
		f.subject = soleField(f.fields)
	}
	return f
}

func without(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}

// fieldsThatDiffer lists the top-level fields in which two outcomes differ.
func (p *player) fieldsThatDiffer(a, b *hub) []string {
	var fields []string
	for _, d := range p.differences(p.trial, a, b) {
		if name := fieldOf(d); !slices.Contains(fields, name) {
			fields = append(fields, name)
		}
	}
	return fields
}

func fieldOf(d Difference) string {
	path, _ := item.ParsePath(d.Path)
	switch {
	case d.Item != "":
		return sideItem
	case len(path) == 0 || path[0] == "id":
		return wholeItem
	}
	return path[0]
}

// soleField returns the path of the one field among some, or nil.
func soleField(fields []string) item.Path {
	if len(fields) != 1 || fields[0] == wholeItem || fields[0] == sideItem {
		return nil
	}
	return item.Path{fields[0]}
}

// varyingFields lists the fields of some outcomes that change with the clock or with chance.
// Several draws are needed, since two tosses of a coin may well agree.
func (p *player) varyingFields(hubs []*hub) (fields []string) {
	const draws = 12
	for _, h := range hubs {
		for _, under := range p.otherConditions(h, draws) {
			fields = append(fields, p.fieldsThatDiffer(h, p.afterUnder(under, h.order))...)
		}
	}
	return fields
}

// otherConditions lists another clock and some other random numbers, as far as a hub's calls used them.
func (p *player) otherConditions(h *hub, draws uint64) (others []conditions) {
	clock, chance := h.impure()
	if clock {
		others = append(others, conditions{delay: p.delay})
	}
	for seed := uint64(1); chance && seed <= draws; seed++ {
		others = append(others, conditions{seed: seed})
	}
	return others
}

// impure reports whether the calls that led to a hub read the clock, and drew random numbers.
func (h *hub) impure() (clock, chance bool) {
	for ; h != nil; h = h.parent {
		if h.call != nil {
			clock, chance = clock || len(h.call.ClockLines) > 0, chance || len(h.call.RandomLines) > 0
		}
	}
	return clock, chance
}
