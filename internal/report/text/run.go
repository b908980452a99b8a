// Package text writes the report of a run for a terminal.
package text

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// A terminal gets the beginning of each long list. JSON has the rest.
const (
	stepsMax       = 60
	explainedMax   = 5
	itemsMax       = 8
	differencesMax = 8
	findingsMax    = 10 // Of one rule.
)

// Run prints what happened, what was lost and why, and how the run ended.
func Run(p *term.Printer, r *sim.Report) {
	heading(p, r)
	steps(p, r)
	conflicts(p, r)
	losses(p, r)
	changes(p, r)
	final(p, r)
	if requests(r) > len(r.Steps)*2 || len(r.Measurements.Outages) > 0 {
		measurements(p, r.Measurements)
	}
	anomalies(p, r)
	findings(p, r)
	if len(r.Assumptions) > 0 {
		p.Printf("\n")
	}
	for _, a := range r.Assumptions {
		p.Wrap(term.Cyan.Of("assumed: "), fmt.Sprintf("%s: %s. Microsoft does not say %s; under assume: you can also try %s.",
			a.Question, a.Answer, a.Meaning, strings.Join(a.Alternatives, " or ")))
	}
	summary(p, r)
}

func findings(p *term.Printer, r *sim.Report) {
	met, hidden := map[string]int{}, 0
	for _, f := range r.Findings {
		if met[f.Rule]++; met[f.Rule] > findingsMax {
			hidden++
			continue
		}
		p.Printf("\n")
		p.Finding(f)
	}
	more(p, hidden, "findings of these rules")
}

func requests(r *sim.Report) (n int) {
	for _, region := range r.Measurements.Regions {
		n += region.Requests
	}
	return n
}

func heading(p *term.Printer, r *sim.Report) {
	if r.Name != "" {
		p.Printf("%s\n", term.Bold.Of(r.Name))
	}
	if r.Description != "" {
		p.Wrap(term.Plain.Of(""), r.Description)
	}
	a, role, writes := r.Account, " (write region)", "one write region"
	if a.MultiWrite {
		role, writes = " (hub)", "multi-region writes"
	}
	regions := slices.Clone(a.Regions)
	for i, name := range regions {
		if name == a.Hub {
			regions[i] += role
		}
		if slices.Contains(a.Down, name) {
			regions[i] += " (down)"
		}
	}
	p.Printf("\n")
	p.Wrap(term.Dim.Of("  account  "), fmt.Sprintf("%s; %s; %s; seed %d", strings.Join(regions, ", "), writes, a.Consistency, r.Seed))
	for _, c := range a.Containers {
		p.Wrap(term.Dim.Of("  policy   "), c.ID+": "+c.Policy)
	}
}

// partlyLost stands beside the fate of a write that has lost changes, but not all of them.
const partlyLost = "partly lost"

func steps(p *term.Printer, r *sim.Report) {
	fates := map[string][]string{}
	for _, w := range r.Writes {
		if !slices.Contains(fates[w.Step], w.Fate) {
			fates[w.Step] = append(fates[w.Step], w.Fate)
		}
	}
	for _, c := range r.LostChanges {
		if told := fates[c.Step]; len(told) > 0 && !slices.Contains(told, "lost") && !slices.Contains(told, partlyLost) {
			fates[c.Step] = append(told, partlyLost)
		}
	}
	ordered := slices.SortedStableFunc(slices.Values(r.Steps), func(a, b sim.Step) int { return int(1000 * (a.At - b.At)) })
	var rows [][]term.Span
	for _, st := range ordered[:min(len(ordered), stepsMax)] {
		row := []term.Span{term.Dim.Of(st.At.String())}
		switch {
		case st.Kind == "caption":
			row = append(row, term.Dim.Of(st.Caption))
		case st.Kind == "drain":
			row = append(row, term.Cyan.Of("drain "+st.Container+": "+st.Message))
		case st.Container == "" && st.Status != status.OK:
			row = append(row, term.Red.Of(st.Kind+" "+st.Region+" is refused"))
		case st.Container == "":
			row = append(row, term.Cyan.Of(st.Message))
		default:
			row = append(row, term.Plain.Of(st.Name), term.Plain.Of(st.Region), term.Plain.Of(strings.TrimSpace(st.Kind+" "+st.ID)), describeStatus(st), outcome(st, fates[st.Name]))
		}
		rows = append(rows, row)
	}
	if len(rows) > 0 {
		p.Printf("\n")
		p.Table(rows)
		more(p, len(ordered)-len(rows), "steps")
	}
}

func more(p *term.Printer, n int, what string) {
	if n > 0 {
		p.Printf("  %s\n", term.Dim.Of(fmt.Sprintf("and %d more %s; --format json lists them", n, what)))
	}
}

func describeStatus(st sim.Step) term.Span {
	text := strconv.Itoa(st.Status)
	if st.SubStatus != 0 {
		text += "/" + strconv.Itoa(st.SubStatus)
	}
	if st.Status >= status.BadRequest {
		return term.Yellow.Of(text)
	}
	return term.Plain.Of(text)
}

// outcome is a write's fate, what a read found, or why either failed.
func outcome(st sim.Step, fates []string) term.Span {
	const widthMax = 72
	text, style := st.Message, term.Dim
	switch {
	case slices.Contains(fates, "lost"), slices.Contains(fates, partlyLost):
		text, style = strings.ReplaceAll(strings.Join(fates, ", "), "lost", "LOST"), term.Red
	case slices.Contains(fates, "feed"), slices.Contains(fates, "pending"):
		text, style = strings.ReplaceAll(strings.Join(fates, ", "), "feed", "in the feed"), term.Yellow
	case len(fates) > 0:
		text, style = strings.Join(fates, ", "), term.Green
	case st.Kind == "scan" && st.Status == status.OK:
		parts := make([]string, len(st.Items))
		for i, it := range st.Items {
			parts[i] = compact(it.Content())
		}
		text = "[" + strings.Join(parts, ", ") + "]"
	case st.Item.Defined():
		text = compact(st.Item.Content().With("id", item.Value{}))
	}
	if wait := st.Finished - st.At; wait >= 50 {
		text = strings.TrimSpace(clip(text, widthMax) + " (took " + wait.String() + ")")
		return style.Of(text)
	}
	return style.Of(clip(text, widthMax))
}

// compact writes a value as a scenario's author would, without the quotes round keys.
func compact(v item.Value) string {
	var parts []string
	switch v.Kind() {
	case item.Undefined:
		return "nothing"
	case item.Object:
		for name, member := range v.Members() {
			parts = append(parts, name+": "+compact(member))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case item.Array:
		for element := range v.Elements() {
			parts = append(parts, compact(element))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	}
	return v.String()
}

func clip(text string, width int) string {
	if runes := []rune(text); len(runes) > width {
		return string(runes[:width-1]) + "…"
	}
	return text
}

// conflicts tells of those that no lost write does.
func conflicts(p *term.Printer, r *sim.Report) {
	told := map[sim.Millis][]string{}
	for _, lost := range r.LostWrites {
		told[lost.LostAt] = append(told[lost.LostAt], lost.Explanation)
	}
	shown := 0
	for _, c := range r.Conflicts {
		if slices.ContainsFunc(told[c.At], func(text string) bool { return strings.HasPrefix(text, c.Summary) }) {
			continue
		}
		if shown++; shown <= explainedMax {
			p.Printf("\n%s at %s\n", term.Bold.Of(c.Type+" conflict"), c.At)
			p.Wrap(term.Plain.Of("  "), c.Summary)
		}
	}
	more(p, shown-explainedMax, "conflicts")
}

func losses(p *term.Printer, r *sim.Report) {
	for _, lost := range r.LostWrites[:min(len(r.LostWrites), explainedMax)] {
		p.Printf("\n%s %s\n", term.Red.Of("lost["+lost.Reason+"]"), term.Bold.Of(lost.Step))
		p.Wrap(term.Plain.Of("  "), lost.Explanation)
		if len(lost.Diff) > 0 {
			rows := [][]term.Span{term.Row(term.Dim, "", "field", "it wrote", "stored")}
			for _, d := range lost.Diff[:min(len(lost.Diff), differencesMax)] {
				rows = append(rows, []term.Span{{}, term.Plain.Of(d.Path), term.Red.Of(clip(compact(d.Before), 40)), term.Plain.Of(clip(compact(d.After), 40))})
			}
			p.Table(rows)
		}
		p.Wrap(term.Green.Of("  fix: "), lost.Fix)
	}
	more(p, r.Fates.Lost-explainedMax, "lost writes")
}

func final(p *term.Printer, r *sim.Report) {
	regions := r.Account.Regions
	if r.Converged {
		regions = []string{r.Account.Hub}
	}
	for _, region := range regions {
		if r.Converged {
			p.Printf("\n%s\n", term.Bold.Of("Every region ends with"))
		} else {
			p.Printf("\n%s\n", term.Bold.Of(region+" ends with"))
		}
		var rows [][]term.Span
		for _, c := range r.Account.Containers {
			switch items := r.Final[region][c.ID]; {
			case len(items) == 0:
				rows = append(rows, term.Row(term.Plain, c.ID, "no items"))
			case len(items) > itemsMax:
				rows = append(rows, term.Row(term.Plain, c.ID, fmt.Sprintf("%d items", len(items))))
			default:
				for _, it := range items {
					rows = append(rows, term.Row(term.Plain, c.ID, clip(compact(it.Content()), 160)))
				}
			}
		}
		p.Table(rows)
	}
}

func summary(p *term.Printer, r *sim.Report) {
	f := r.Fates
	var parts []string
	for i, n := range []int{f.Kept, f.Superseded, f.Merged, f.Feed, f.Pending} {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s, ", n, []string{"kept", "superseded", "merged", "in the feed", "pending"}[i]))
		}
	}
	lost := term.Green.Of("none lost")
	switch changes := english.Count(r.LostChangeCount, "change"); {
	case f.Lost > 0 && r.LostChangeCount > 0:
		lost = term.Red.Of(fmt.Sprintf("%d lost; %s lost", f.Lost, changes))
	case f.Lost > 0:
		lost = term.Red.Of(fmt.Sprintf("%d lost", f.Lost))
	case r.LostChangeCount > 0:
		lost = term.Red.Of("with " + changes + " lost")
	}
	p.Printf("\n%s: %s%s.", english.Count(f.Acknowledged, "acknowledged write"), strings.Join(parts, ""), lost)
	switch r.Verdict {
	case sim.Fail:
		p.Printf(" %s", term.Red.Of("The run failed."))
	case sim.Unknown:
		p.Printf(" %s", term.Yellow.Of("The run has no verdict."))
	}
	p.Printf("\n")
}
