package text

import (
	"cmp"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

const (
	lostChangesMax      = 20
	overruledChangesMax = 8
)

// changes lists what was lost change by change, and apart from that what was overruled.
func changes(p *term.Printer, r *sim.Report) {
	if r.LostChangeCount > 0 {
		p.Printf("\n%s\n", term.Red.Of("Lost changes"))
		lostChanges(p, r)
		explainChanges(p, r)
	}
	if r.OverruledChangeCount == 0 {
		return
	}
	p.Printf("\n%s\n", term.Bold.Of("Overruled changes"))
	rows := [][]term.Span{term.Row(term.Dim, "step", "item", "path", "it wrote", "stored", "by")}
	for _, c := range r.OverruledChanges[:min(len(r.OverruledChanges), overruledChangesMax)] {
		rows = append(rows, append(changeRow(c.Change, term.Plain), term.Plain.Of(c.By)))
	}
	p.Table(rows)
	more(p, r.OverruledChangeCount-overruledChangesMax, "overruled changes")

	// Two withdrawals look just like two new prices, and "none lost" must not hide the difference.
	isNumber := func(c sim.OverruledChange) bool {
		return c.Wrote.Kind() == item.Number && c.Stored.Kind() == item.Number
	}
	if r.Fates.Lost+r.LostChangeCount == 0 && slices.ContainsFunc(r.OverruledChanges, isNumber) {
		p.Wrap(term.Cyan.Of("  note: "), "if a number here counts something, declare it under fields: with counter: true. It is then a loss.")
	}
}

func lostChanges(p *term.Printer, r *sim.Report) {
	rows := [][]term.Span{term.Row(term.Dim, "step", "item", "path", "it wrote", "stored", "outcome")}
	for _, c := range r.LostChanges[:min(len(r.LostChanges), lostChangesMax)] {
		rows = append(rows, append(changeRow(c.Change, term.Red), term.Plain.Of(c.Kind)))
	}
	p.Table(rows)
	more(p, r.LostChangeCount-lostChangesMax, "lost changes")
}

func changeRow(c sim.Change, wrote term.Style) []term.Span {
	const widthMax = 32
	value := func(v item.Value) string { return clip(compact(v), widthMax) }
	return []term.Span{
		term.Plain.Of(cmp.Or(c.Step, "(from the start)")), term.Plain.Of(clip(c.ID, widthMax)), term.Plain.Of(clip(cmp.Or(c.Path, "(whole item)"), 2*widthMax)),
		wrote.Of(value(c.Wrote)), term.Plain.Of(value(c.Stored)),
	}
}

// explainChanges tells of the first lost change of each kind that no lost write has told of.
func explainChanges(p *term.Printer, r *sim.Report) {
	var kinds []string
	for _, c := range r.LostChanges {
		ofIt := func(lost sim.LostWrite) bool { return lost.Step == c.Step && lost.ID == c.ID }
		if slices.Contains(kinds, c.Kind) || c.Kind == "dropped" && slices.ContainsFunc(r.LostWrites, ofIt) {
			continue
		}
		kinds = append(kinds, c.Kind)
		p.Wrap(term.Plain.Of("  "), c.Explanation)
		if !slices.ContainsFunc(r.LostWrites, func(lost sim.LostWrite) bool { return lost.Fix == c.Fix }) {
			p.Wrap(term.Green.Of("  fix: "), c.Fix)
		}
	}
}
