package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// readOff returns the findings that need no run, leaving out those that a run has shown.
func (c *checker) readOff(shown []Finding) []Finding {
	findings := c.unknownFields()
	for _, s := range c.script.Swallowed {
		same := func(f Finding) bool { return f.Rule == ruleSwallowedError && f.Line == s.FuncLine }
		if !slices.ContainsFunc(slices.Concat(shown, findings), same) {
			findings = append(findings, c.newFinding(ruleSwallowedError, s.FuncLine,
				fmt.Sprintf("The callback of %s ignores its error. If the call fails, the script commits as if it had succeeded.", s.Method), fixSwallow))
		}
	}
	for _, site := range c.script.NewSyntax {
		findings = append(findings, c.newFinding(ruleNewSyntax, site.Line,
			fmt.Sprintf("It uses %s. The service is known to accept only ES2015 and async functions.", site.Name),
			"write it in ES2015, or compile the script with that target"))
	}
	if entry := c.plain.Entry(); !entry.Leads {
		findings = append(findings, c.newFinding(ruleEntryNotFirst, entry.Line,
			fmt.Sprintf("The function %s was checked as the resolver, but the body does not start with it. The service appears to compile a body as var fn = BODY; so it probably cannot run this one.", entry.Name),
			"before deploying, move everything else inside it"))
	}
	return findings
}

// unknownFields finds the fields that the script reads and no item has.
func (c *checker) unknownFields() (findings []Finding) {
	const findingsMax = 8
	for _, read := range c.script.Reads {
		if c.inferred || len(findings) == findingsMax || !c.isUnknown(read) {
			continue
		}
		fix := c.nearestField(read.Path)
		if elsewhere := c.shapes.Find(read.Path[len(read.Path)-1]); elsewhere != nil && !strings.HasPrefix(fix, nearMiss) {
			fix = fmt.Sprintf("%s %q?", nearMiss, elsewhere)
		}
		f := c.newFinding(ruleUnknownField, read.Line,
			fmt.Sprintf("It reads %s, which no sample or schema has. That is always undefined, so a comparison with it decides nothing.", read.Path),
			fix+" (if items may have it, add a sample that does, or declare it optional in the spec)")
		f.Path = read.Path.String()
		findings = append(findings, f)
	}
	return findings
}

// nearMiss is how [source.Suggest] starts when a name is close to a real one.
const nearMiss = "did you mean"

// isUnknown errs towards no. The analysis lumps the values of a variable together, so it may see a
// read of one place at another.
func (c *checker) isUnknown(read js.Read) bool {
	parent, name := read.Path[:len(read.Path)-1], read.Path[len(read.Path)-1]
	sameName := func(other js.Read) bool { return other.Path[len(other.Path)-1] == name && c.shapes.Has(other.Path) }
	assigned := slices.ContainsFunc(c.script.Assigns, func(site js.Site) bool { return site.Name == name })
	copied := slices.ContainsFunc(c.script.Assigns, func(site js.Site) bool { return site.Name == name && site.Line == read.Line })
	inNeighbour := slices.ContainsFunc(c.neighbours, func(n neighbours) bool {
		return strings.Contains(n.items[0].String(), item.FromString(name).String()+":")
	})
	switch {
	case item.IsSystem(name) || name == "length" || c.shapes.Has(read.Path) || c.declared.Field(read.Path).Path != nil:
		return false
	case len(c.shapes.Names(parent)) == 0: // The parent is unknown itself, or its keys are data.
		return false
	case read.Fetched && (len(c.neighbours) == 0 || inNeighbour):
		return false
	case slices.ContainsFunc(c.script.Reads, sameName):
		return false
	}
	// A script may read back a field of its own making, unless it copies one by a slip for a real name.
	return !assigned || copied && strings.HasPrefix(c.nearestField(read.Path), nearMiss)
}

// notTried lists what a pass says nothing about.
func (c *checker) notTried(s *search) []string {
	notes := []string{}
	add := func(holds bool, note string) {
		if holds {
			notes = append(notes, note)
		}
	}
	add(len(c.uniqueKeys) == 0, "clashes on a unique key (give --unique-key)")
	add(s.fetched && len(c.neighbours) == 0, "other items for its reads and queries to find (list neighbours in the spec)")
	add(c.schema == nil && !c.inferred, "fields absent or null where no sample has them so (give a schema, or more samples)")
	add(slices.ContainsFunc(c.script.AllLengths(), func(n int) bool { return n > shape.LengthMax }), fmt.Sprintf("lists of more than %d elements", shape.LengthMax))
	add(true, "more than three writers at once")
	return notes
}
