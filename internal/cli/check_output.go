package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// checkPrinter writes a check's results for people.
type checkPrinter struct{ *term.Printer }

func newCheckPrinter(w io.Writer) checkPrinter { return checkPrinter{term.New(w)} }

// result prints one file. Saved holds the path of each finding's scenario, and timed says whether
// the times of the writes matter to the script.
func (p checkPrinter) result(r check.Result, saved []string, timed bool) {
	for i, f := range r.Findings {
		style := map[finding.Severity]term.Style{finding.Error: term.Red, finding.Warning: term.Yellow, finding.Info: term.Cyan}[f.Severity]
		p.Printf("%s %s\n", style.Of(fmt.Sprintf("%s[%s]", f.Severity, f.Rule)), (&source.Error{File: f.File, Line: f.Line}).Place())
		if text := strings.TrimSpace(f.Source); text != "" {
			p.Printf("%s %s\n", term.Dim.Of(fmt.Sprintf("%5d |", f.Line)), text)
		}
		p.Wrap(term.Plain.Of("  "), f.Message)
		if f.Example != nil {
			p.example(f.Example, timed)
		}
		p.Wrap(term.Green.Of("  fix: "), f.Fix)
		if saved[i] != "" {
			p.Printf("  %s tiebreak run %s\n", term.Green.Of("replay:"), saved[i])
		}
		p.Printf("\n")
	}
	style := map[check.Verdict]term.Style{check.Pass: term.Green, check.Fail: term.Red, check.Unknown: term.Yellow}[r.Verdict]
	p.Printf("%s %s", style.Of(string(r.Verdict)), term.Bold.Of(r.File))
	if c := r.Coverage; r.Cases > 0 {
		p.Printf(": %d cases, %d calls, %d/%d lines, %d/%d branches", r.Cases, r.Invocations, c.Lines.Reached, c.Lines.Total, c.Branches.Reached, c.Branches.Total)
	}
	p.Printf("\n")
	note := func(text string) { p.Wrap(term.Plain.Of("  "), text) }
	if r.Reason != "" {
		note("No verdict: " + r.Reason + ".")
	}
	for _, f := range r.Accepted {
		note(fmt.Sprintf("Accepted %s on line %d: %s", f.Rule, f.Line, f.Reason))
	}
	p.fields(r)
	if r.Verdict == check.Pass && len(r.NotTried) > 0 {
		note("Not tried: " + strings.Join(r.NotTried, "; ") + ".")
	}
	if len(r.Coverage.Unreached) > 0 {
		note("Lines never reached: " + lineRanges(r.Coverage.Unreached))
	}
	if r.Samples == 0 && r.Cases > 0 {
		note("The item's shape was inferred from the script. Give a real item with --sample.")
	}
}

// fields prints what the resolver does with each field. Those that it treats alike share a row.
func (p checkPrinter) fields(r check.Result) {
	if r.PicksWholeVersion {
		p.Wrap(term.Plain.Of("  "), "It picks one whole version, so all that only the other writer changed is lost.")
	}
	var treatments []check.Field
	paths := map[check.Field][]string{}
	for _, field := range r.Fields {
		treatment := check.Field{Treatment: field.Treatment, Note: field.Note}
		if paths[treatment] == nil {
			treatments = append(treatments, treatment)
		}
		paths[treatment] = append(paths[treatment], field.Path)
	}
	for _, treatment := range treatments {
		text := strings.Join(paths[treatment], ", ")
		if treatment.Note != "" {
			text += ": " + treatment.Note
		}
		p.Wrap(term.Cyan.Of(fmt.Sprintf("  %-16s", treatment.Treatment)), text)
	}
}

func (p checkPrinter) example(e *check.Example, timed bool) {
	const widthMax = 300
	shown := func(v item.Value, absent string) string {
		if text := []rune(v.String()); len(text) > widthMax {
			return string(text[:widthMax]) + "..."
		}
		return cmp.Or(v.String(), absent)
	}
	row := func(style term.Style, label, text string) []term.Span {
		return []term.Span{{}, style.Of(label), term.Plain.Of(text)}
	}
	indent := func(rows [][]term.Span) {
		for _, row := range rows {
			row[1].Text = "  " + row[1].Text
		}
		p.Table(rows)
	}
	var rows [][]term.Span
	if e.Before.Kind() == item.Object {
		rows = append(rows, row(term.Dim, "before", shown(e.Before, "")))
	}
	if len(e.Neighbours) > 0 {
		rows = append(rows, row(term.Dim, "beside it", shown(item.FromElements(e.Neighbours...), "")))
	}
	for _, w := range e.Writes {
		label, text := w.Writer+" "+w.Operation+"s", ""
		if timed {
			label += fmt.Sprintf(" at %d s", w.Second)
		}
		if w.Item.Kind() == item.Object {
			text = shown(w.Item, "")
		}
		rows = append(rows, row(term.Cyan, label, text))
	}
	for _, o := range e.Outcomes {
		var texts []string
		for _, it := range o.Items {
			texts = append(texts, shown(it, ""))
		}
		rows = append(rows, row(term.Bold, o.When, cmp.Or(strings.Join(texts, " and "), "no item")))
	}
	for _, d := range e.Differences {
		if d.Path != "" {
			rows = append(rows, row(term.Yellow, d.Item+d.Path, shown(d.First, "absent")+" or "+shown(d.Second, "absent")))
		}
	}
	p.Printf("\n")
	indent(rows)
	p.Printf("\n")
}

// lineRanges writes 3, 7, 8, 9 as "3, 7-9".
func lineRanges(lines []int) string {
	var parts []string
	for i := 0; i < len(lines); i++ {
		from := i
		for i+1 < len(lines) && lines[i+1] == lines[i]+1 {
			i++
		}
		part := strconv.Itoa(lines[from])
		if i > from {
			part += "-" + strconv.Itoa(lines[i])
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func (p checkPrinter) summary(report check.Report, offerSave bool) {
	verdicts := map[check.Verdict]int{}
	examples := false
	for _, r := range report.Results {
		verdicts[r.Verdict]++
		examples = examples || slices.ContainsFunc(r.Findings, func(f check.Finding) bool { return f.Example != nil })
	}
	if len(report.Results) != 1 {
		p.Printf("\n%d files: %d pass, %d fail, %d unknown\n", len(report.Results), verdicts[check.Pass], verdicts[check.Fail], verdicts[check.Unknown])
	}
	if examples && offerSave {
		p.Printf("%s\n", term.Dim.Of("Add --save FOLDER to write each example as a scenario for tiebreak run."))
	}
}
