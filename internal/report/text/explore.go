package text

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/explore"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// Explore prints each finding of a search with the steps that lead to it. Paths are where the
// findings' scenarios were saved, if they were.
func Explore(p *term.Printer, r *explore.Report, paths []string) {
	if r.Name != "" {
		p.Printf("%s\n\n", term.Bold.Of(r.Name))
	}
	for i, f := range r.Findings {
		p.Finding(f.Finding)
		p.Printf("\n  Seen in %d of %s.", f.Runs, english.Count(r.Runs, "run"))
		story(p, f)
		if i < len(paths) {
			p.Printf("  %s tiebreak run %s\n", term.Green.Of("replay:"), paths[i])
		}
		p.Printf("\n")
	}
	if len(r.Anomalies) > 0 {
		p.Printf("%s\n", term.Bold.Of("Anomalies that are allowed"))
		for _, a := range r.Anomalies {
			p.Wrap(term.Yellow.Of(fmt.Sprintf("  %-21s", a.Kind)), fmt.Sprintf("At %s, in %s. %s", a.Level, english.Count(a.Runs, "run"), a.Reason))
		}
		p.Printf("\n")
	}
	if len(r.SetAside) > 0 {
		p.Wrap(term.Cyan.Of("note: "), "these expectations tell of the scenario as written, and were not held under other faults: "+strings.Join(r.SetAside, ", ")+".")
		p.Printf("\n")
	}
	searched(p, r)
	if len(r.Findings) > 0 && len(paths) == 0 {
		p.Printf("To replay a finding with tiebreak run, write its scenario out with --save FOLDER.\n")
	}
}

func story(p *term.Printer, f explore.Finding) {
	r := f.Replay
	switch {
	case r == nil:
		p.Printf("\n")
		return
	case f.Scenario.Field("workload").Defined():
		p.Printf(" It takes the workload, and %s:\n", english.Count(len(r.Steps), "step"))
	default:
		p.Printf(" It takes %s:\n", english.Count(len(r.Steps), "step"))
	}
	var rows [][]term.Span
	for _, st := range r.Steps[:min(len(r.Steps), stepsMax)] {
		row := []term.Span{{}, term.Dim.Of(st.At.String())}
		switch {
		case st.Kind == "drain":
			row = append(row, term.Cyan.Of("drain "+st.Container+": "+st.Message))
		case st.Container == "":
			row = append(row, term.Cyan.Of(st.Message))
		default:
			row = append(row, term.Plain.Of(st.Name), term.Plain.Of(st.Region), term.Plain.Of(strings.TrimSpace(st.Kind+" "+st.ID)), describeStatus(st), wrote(st, r))
		}
		rows = append(rows, row)
	}
	p.Table(rows)
	more(p, len(r.Steps)-len(rows), "steps")
	if assume := f.Scenario.Field("assume"); assume.Kind() == item.Object && assume != item.FromMembers() {
		p.Wrap(term.Cyan.Of("  assumed: "), compact(assume))
	}
	if skew := f.Scenario.Field("account").Field("skew"); skew.Kind() == item.Object && skew != item.FromMembers() {
		p.Wrap(term.Cyan.Of("  clock skew: "), compact(skew))
	}
}

// wrote is a step's outcome, and for a write what it changed: a search's steps have no captions.
func wrote(st sim.Step, r *sim.Report) term.Span {
	var fates []string
	for _, w := range r.Writes {
		if w.Step == st.Name && !slices.Contains(fates, w.Fate) {
			fates = append(fates, w.Fate)
		}
	}
	span := outcome(st, fates)
	if len(fates) > 0 && st.Item.Kind() == item.Object {
		span.Text += ": " + clip(compact(distinctive(st, r)), 72)
	}
	return span
}

// distinctive leaves out of a step's item the fields that are the same in every version.
func distinctive(st sim.Step, r *sim.Report) item.Value {
	content := st.Item.Content().With("writer", item.Value{}).With("id", item.Value{})
	rest := content
	for name, value := range content.Members() {
		differs := func(w sim.WriteFate) bool { return w.ID == st.ID && w.Item.Field(name) != value }
		if !slices.ContainsFunc(r.Writes, differs) {
			rest = rest.With(name, item.Value{})
		}
	}
	if rest == item.FromMembers() {
		return content
	}
	return rest
}

func searched(p *term.Printer, r *explore.Report) {
	counts := map[finding.Severity]int{}
	for _, f := range r.Findings {
		counts[f.Severity]++
	}
	if r.Runs < r.Planned {
		p.Printf("%s ", term.Yellow.Of(fmt.Sprintf("Interrupted after %d of %d runs.", r.Runs, r.Planned)))
	}
	p.Printf("%s from seed %d, with %s: ", english.Count(r.Runs, "run"), r.Seed, english.Count(r.Requests, "request"))
	switch found := english.Count(counts[finding.Error], "error") + ", " + english.Count(counts[finding.Warning], "warning") + "."; r.Verdict {
	case sim.Fail:
		p.Printf("%s\n", term.Red.Of(found))
	case sim.Unknown:
		p.Printf("%s\n", term.Yellow.Of(found+" The search has no verdict."))
	default:
		p.Printf("%s\n", term.Green.Of(found))
	}
}
