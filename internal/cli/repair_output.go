package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// drainRepair is what was done about one entry, or in a dry run would be.
type drainRepair struct {
	operator.Subject
	Status drain.Status `json:"status"`
	Note   string       `json:"note,omitempty"`
	Writes []drainWrite `json:"writes"`

	Discarded   bool     `json:"discarded"`   // Nothing of the losing version was kept.
	Differences []string `json:"differences"` // Where the stored item differs from it.
	NotKept     []string `json:"notKept"`     // Those of them at which the losing version has a value.
}

type drainWrite struct {
	ID     string        `json:"id"`
	Action string        `json:"action"` // create, replace or delete.
	Diff   []drainChange `json:"diff"`
}

type drainChange struct {
	Path   string     `json:"path"`
	Before item.Value `json:"before,omitzero"`
	After  item.Value `json:"after,omitzero"`
}

func repairOf(o drain.Outcome) drainRepair {
	return drainRepair{
		Subject: operator.SubjectOf(o.Entry), Status: o.Status, Note: o.Note, Writes: writesOf(o.Writes),
		Discarded: o.KeptNothing, Differences: append([]string{}, o.Differences...), NotKept: append([]string{}, o.NotKept...),
	}
}

func writesOf(writes []partition.Write) []drainWrite {
	described := []drainWrite{}
	for _, w := range writes {
		write := drainWrite{ID: w.ID, Action: "replace", Diff: diffOf(w.Before, w.After)}
		if !w.Before.Defined() {
			write.Action = "create"
		} else if !w.After.Defined() {
			write.Action = "delete"
		}
		described = append(described, write)
	}
	return described
}

func diffOf(before, after item.Value) []drainChange {
	diff := []drainChange{}
	for _, change := range item.Diff(withExactNumbers(before), withExactNumbers(after)) {
		diff = append(diff, drainChange{change.Path.String(), before.At(change.Path), after.At(change.Path)})
	}
	return diff
}

// withExactNumbers turns long numbers into text. Items are compared as the service does it, in
// floating point, and that would hide an id whose last digits a tool has rounded away.
func withExactNumbers(v item.Value) item.Value {
	const exactDigits = 15
	switch {
	case v.Kind() == item.Number && len(v.String()) > exactDigits:
		return item.FromString(v.String())
	case v.Kind() == item.Array:
		var elements []item.Value
		for element := range v.Elements() {
			elements = append(elements, withExactNumbers(element))
		}
		return item.FromElements(elements...)
	case v.Kind() == item.Object:
		var members []item.Member
		for name, value := range v.Members() {
			members = append(members, item.Member{Name: name, Value: withExactNumbers(value)})
		}
		return item.FromMembers(members...)
	}
	return v
}

func printSubject(p *term.Printer, label term.Span, s operator.Subject) {
	p.Printf("%s lost %s of %s %s\n", label, s.Operation, describeItem(s), term.Dim.Of("(entry "+s.Entry+")"))
}

func printFailure(p *term.Printer, f operator.Failure) {
	printSubject(p, term.Red.Of(fmt.Sprintf("failed[%s]", f.Reason)), f.Subject)
	p.Wrap(term.Plain.Of("  "), fmt.Sprintf("%.600s", f.Why))
}

// print gives a dry run's writes too. Those that were made are in the journal.
func (r drainRepair) print(p *term.Printer, dryRun bool) {
	label := term.Yellow.Of(string(r.Status))
	if dryRun {
		label = term.Bold.Of(map[drain.Status]string{drain.Resolved: "would resolve", drain.Recovered: "would close", drain.Discarded: "would discard"}[r.Status])
	}
	printSubject(p, label, r.Subject)
	if r.Note != "" {
		p.Wrap(term.Yellow.Of("  note: "), r.Note)
	}
	switch {
	case r.Discarded && len(r.Differences) > 0:
		p.Wrap(term.Yellow.Of("  discarded: "), "nothing of the losing version is kept. What is stored differs from it "+describePaths(r.Differences)+".")
	case slices.Contains(r.NotKept, ""):
		p.Printf("  The lost write is not made on its own item.\n")
	case len(r.NotKept) > 0:
		p.Wrap(term.Plain.Of("  "), "The losing version is not kept "+describePaths(r.NotKept)+".")
	}
	if dryRun {
		r.printWrites(p)
	}
}

func (r drainRepair) printWrites(p *term.Printer) {
	switch {
	case r.Status == drain.Recovered:
		p.Printf("  an earlier run has applied it\n")
	case len(r.Writes) == 0:
		p.Printf("  no item changes\n")
	}
	printWrites(p, r.Writes)
}

func printWrites(p *term.Printer, writes []drainWrite) {
	for _, w := range writes {
		p.Printf("  %s %s\n", w.Action, fmt.Sprintf("%.80q", w.ID))
		printDiff(p, w.Diff)
	}
}

func printDiff(p *term.Printer, diff []drainChange) {
	for _, change := range diff {
		printSide(p, term.Red, "-", change.Path, change.Before)
		printSide(p, term.Green, "+", change.Path, change.After)
	}
}

func printSide(p *term.Printer, style term.Style, sign, path string, value item.Value) {
	if value.Defined() {
		p.Printf("    %s\n", style.Of(fmt.Sprintf("%s %s: %s", sign, path, excerptOf(value))))
	}
}

func excerptOf(value item.Value) string {
	const shownMax = 400
	if text := []rune(value.String()); len(text) > shownMax {
		return string(text[:shownMax]) + "... (--format json has all of it)"
	}
	return value.String()
}

func describePaths(paths []string) string {
	const shownMax = 8
	if slices.Contains(paths, "") {
		return "as a whole"
	}
	where := fmt.Sprintf("at %.400s", strings.Join(paths[:min(len(paths), shownMax)], ", "))
	if len(paths) > shownMax {
		where += fmt.Sprintf(" and %d more", len(paths)-shownMax)
	}
	return where
}
