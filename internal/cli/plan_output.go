package cli

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/plan"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

func printPlan(p *term.Printer, report plan.Report) {
	single, multi := report.Topologies[0], report.Topologies[1]
	table := [][]term.Span{term.Row(term.Bold, "", "SINGLE-WRITE", "MULTI-WRITE")}
	heading := func(text string) { table = append(table, nil, term.Row(term.Bold, text)) }
	row := func(label string, cell func(plan.Topology) string) {
		table = append(table, term.Row(term.Plain, label, cell(single), cell(multi)))
	}
	table = append(table, term.Row(term.Plain, "Writes go to", report.Regions[0], "the nearest region"))
	row("Consistency", func(t plan.Topology) string { return string(t.Consistency) })
	row("Conflicts", func(t plan.Topology) string { return map[bool]string{false: "none", true: "possible"}[t.Conflicts] })
	if single.Cost != nil {
		heading("A month, in " + report.Prices.Currency)
		units := grouped(float64(report.Throughput), 0) + " RU/s"
		row("Manual, "+units, func(t plan.Topology) string { return grouped(t.Cost.Manual, 2) })
		row("or autoscale up to "+units, func(t plan.Topology) string {
			return grouped(t.Cost.AutoscaleIdle, 2) + " to " + grouped(t.Cost.AutoscalePeak, 2)
		})
		if report.StorageGB > 0 {
			row("plus storage, "+grouped(report.StorageGB, -1)+" GB", func(t plan.Topology) string { return grouped(t.Cost.Storage, 2) })
		}
	}
	heading("A write, p50 / p99")
	for i, name := range report.Regions {
		row("from "+name, func(t plan.Topology) string { return fmt.Sprintf("%.0f / %.0f ms", t.Writes[i].P50, t.Writes[i].P99) })
	}
	heading("If " + report.Regions[0] + " fails")
	row("RPO, simulated", func(t plan.Topology) string { return planTime(t.RPO) + ", " + english.Count(t.RPOWrites, "write") })
	row("RPO, Microsoft's bound", func(t plan.Topology) string { return planTime(float64(t.RPOStated)) })
	row("RTO, simulated", func(t plan.Topology) string {
		if t.RTO == nil {
			return "until the region returns"
		}
		return planTime(*t.RTO)
	})
	p.Table(table)
	p.Printf("\n")
	notes := []string{fmt.Sprintf("Times are simulated, with %d writes a second from each region and a replication backlog of %s (--backlog). "+
		"The single-write RTO assumes a failover after %s (--failover-after); Microsoft says that it can take an hour or more.",
		plan.WritesPerSecond, planTime(report.Backlog), planTime(report.FailoverAfter))}
	if single.Cost != nil {
		prices := "Prices are dated " + report.Prices.Date + " (--prices), and leave out traffic between regions, backups and discounts."
		if report.StorageGB == 0 {
			prices += " For storage, give --storage."
		}
		notes = append(notes, prices)
	}
	for _, note := range append(notes, report.Notes...) {
		p.Wrap(term.Dim.Of("- "), note)
	}
}

// planTime writes seconds no more exactly than a simulation deserves.
func planTime(seconds float64) string {
	switch d := time.Duration(seconds * float64(time.Second)); {
	case d == 0:
		return "0 s"
	case d < time.Second:
		return fmt.Sprint(d.Round(time.Millisecond).Milliseconds(), " ms")
	case d < 2*time.Minute:
		return fmt.Sprintf("%.3g s", seconds)
	default:
		return fmt.Sprint(int(d.Round(time.Minute).Minutes()), " min")
	}
}

// grouped writes a number that is not negative with commas between thousands.
func grouped(n float64, decimals int) string {
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(n, 'f', decimals, 64), ".")
	for at := len(whole) - 3; at > 0; at -= 3 {
		whole = whole[:at] + "," + whole[at:]
	}
	return strings.TrimSuffix(whole+"."+fraction, ".")
}
