package text

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/history"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/pure/compare"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// comparison is a table with a column for each run.
type comparison struct {
	runs []compare.Run
	rows [][]term.Span
}

// Compare prints runs side by side, and then each one's lost changes, errors and notes.
func Compare(p *term.Printer, r *compare.Report) {
	c := &comparison{runs: r.Runs, rows: [][]term.Span{{{}}}}
	for _, run := range r.Runs {
		c.rows[0] = append(c.rows[0], term.Bold.Of(run.Label))
	}
	c.writes()
	c.clients()
	c.outages()
	c.answers()
	c.anomalies()
	if r.Name != "" {
		p.Printf("%s\n\n", term.Bold.Of(r.Name))
	}
	p.Table(c.rows)
	for _, run := range r.Runs {
		if run.Report.LostChangeCount > 0 {
			p.Printf("\n%s\n", term.Bold.Of("Lost changes: "+run.Label))
			lostChanges(p, run.Report)
		}
		for _, note := range run.Notes {
			p.Printf("\n")
			p.Wrap(term.Cyan.Of(run.Label+": "), note)
		}
		for _, f := range run.Report.Findings {
			if f.Severity == finding.Error || f.Rule == "no-verdict" || f.Rule == "small-bounds" || f.Rule == "history-partial" {
				f.Message = "with " + run.Label + ", " + f.Message
				p.Printf("\n")
				p.Finding(f)
			}
		}
	}
}

// add adds a row, unless every run has nothing to put in it.
func (c *comparison) add(label string, cell func(*sim.Report) string) {
	row := []term.Span{term.Dim.Of(label)}
	for _, run := range c.runs {
		row = append(row, term.Plain.Of(cell(run.Report)))
	}
	if slices.ContainsFunc(row[1:], func(s term.Span) bool { return s.Text != "-" }) {
		c.rows = append(c.rows, row)
	}
}

func orDash(n int) string {
	if n == 0 {
		return "-"
	}
	return strconv.Itoa(n)
}

func (c *comparison) writes() {
	c.add("acknowledged writes", func(r *sim.Report) string { return strconv.Itoa(r.Fates.Acknowledged) })
	c.add("  lost", func(r *sim.Report) string { return strconv.Itoa(r.Fates.Lost) })
	c.add("  merged", func(r *sim.Report) string { return orDash(r.Fates.Merged) })
	c.add("  in the feed", func(r *sim.Report) string { return orDash(r.Fates.Feed) })
	c.add("  pending", func(r *sim.Report) string { return orDash(r.Fates.Pending) })
	c.add("lost changes", func(r *sim.Report) string { return strconv.Itoa(r.LostChangeCount) })
	c.add("overruled changes", func(r *sim.Report) string { return orDash(r.OverruledChangeCount) })
	c.add("conflicts", func(r *sim.Report) string { return orDash(r.ConflictCount) })
	c.add("request units", func(r *sim.Report) string { return fmt.Sprintf("%.0f", r.Measurements.RequestUnits) })
	c.add("429s", func(r *sim.Report) string {
		n := 0
		for _, region := range r.Measurements.Regions {
			n += region.Throttled
		}
		return orDash(n)
	})
}

func (c *comparison) clients() {
	var regions []string
	for _, run := range c.runs {
		for _, m := range run.Report.Measurements.Regions {
			if m.Requests > 0 && !slices.Contains(regions, m.Region) {
				regions = append(regions, m.Region)
			}
		}
	}
	latency := func(p sim.Percentiles) string {
		if p.Count == 0 {
			return "-"
		}
		return fmt.Sprintf("%.0f / %.0f ms", p.P50, p.P99)
	}
	for _, region := range regions {
		of := func(r *sim.Report) sim.RegionMeasure {
			if i := slices.IndexFunc(r.Measurements.Regions, func(m sim.RegionMeasure) bool { return m.Region == region }); i >= 0 {
				return r.Measurements.Regions[i]
			}
			return sim.RegionMeasure{Availability: 1}
		}
		c.rows = append(c.rows, term.Row(term.Dim, "clients in "+region))
		c.add("  available", func(r *sim.Report) string { return percent(of(r).Availability) })
		c.add("  read p50/p99", func(r *sim.Report) string { return latency(of(r).Read) })
		c.add("  write p50/p99", func(r *sim.Report) string { return latency(of(r).Write) })
	}
}

func (c *comparison) outages() {
	for i, first := range c.runs[0].Report.Measurements.Outages {
		c.rows = append(c.rows, term.Row(term.Dim, fmt.Sprintf("outage of %s at %s", first.Region, first.From)))
		add := func(label string, cell func(sim.Outage) string) {
			c.add(label, func(r *sim.Report) string {
				if outages := r.Measurements.Outages; i < len(outages) && outages[i].From == first.From {
					return cell(outages[i])
				}
				return "-"
			})
		}
		add("  RPO, writes", func(o sim.Outage) string { return strconv.Itoa(o.RPOWrites) })
		add("  RPO, seconds", func(o sim.Outage) string { return fmt.Sprintf("%.1f", o.RPOSeconds) })
		add("  RTO", func(o sim.Outage) string {
			if o.RTO == nil {
				return "never"
			}
			return o.RTO.String()
		})
	}
}

// answers lists the steps whose status is not the same in every run.
func (c *comparison) answers() {
	const shownMax = 12
	shown := 0
	for i, st := range c.runs[0].Report.Steps {
		differs := func(run compare.Run) bool { return describeStatus(run.Report.Steps[i]) != describeStatus(st) }
		if shown < shownMax && slices.ContainsFunc(c.runs, differs) {
			shown++
			c.add("step "+st.Name, func(r *sim.Report) string { return describeStatus(r.Steps[i]).Text })
		}
	}
}

func (c *comparison) anomalies() {
	for _, kind := range history.Kinds() {
		c.add(string(kind), func(r *sim.Report) string {
			n := 0
			for _, a := range r.Anomalies {
				if a.Kind == string(kind) {
					n += a.Count
				}
			}
			return orDash(n)
		})
	}
}
