package text

import (
	"fmt"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

func measurements(p *term.Printer, m sim.Measurements) {
	rows := [][]term.Span{term.Row(term.Dim, "region", "requests", "available", "read p50/p99", "write p50/p99", "RU", "429s")}
	for _, r := range m.Regions {
		rows = append(rows, term.Row(term.Plain, r.Region, strconv.Itoa(r.Requests), percent(r.Availability),
			spread(r.Read), spread(r.Write), fmt.Sprintf("%.0f", r.RequestUnits), strconv.Itoa(r.Throttled)))
	}
	p.Printf("\n%s\n", term.Bold.Of("Clients"))
	p.Table(rows)
	if len(m.Lag) > 0 {
		rows = [][]term.Span{term.Row(term.Dim, "from", "to", "p50/p99", "longest")}
		for _, lag := range m.Lag {
			rows = append(rows, term.Row(term.Plain, lag.From, lag.To, spread(lag.Percentiles), lag.Max.String()))
		}
		p.Printf("\n%s\n", term.Bold.Of("Replication lag"))
		p.Table(rows)
	}
	freshness(p, m.Freshness)
	for _, o := range m.Outages {
		end, rto := "never returned", "writes never worked again"
		if o.To != nil {
			end = "returned at " + o.To.String()
		}
		if o.RTO != nil {
			rto = o.RTO.String()
		}
		p.Printf("\n%s at %s, which %s\n", term.Bold.Of("Outage of "+o.Region), o.From, end)
		p.Printf("  RPO  %d writes, %g s\n  RTO  %s\n", o.RPOWrites, o.RPOSeconds, rto)
	}
}

// freshness stops where reads are fresh from then on.
func freshness(p *term.Printer, buckets []sim.Freshness) {
	last := 0
	for i, bucket := range buckets {
		if bucket.Fresh < bucket.Reads {
			last = i + 2
		}
	}
	if last == 0 {
		return
	}
	times, shares := term.Row(term.Dim, "within"), term.Row(term.Dim, "fresh")
	for _, bucket := range buckets[:min(last, len(buckets))] {
		within := "later"
		if bucket.Within != nil {
			within = bucket.Within.String()
		}
		times, shares = append(times, term.Plain.Of(within)), append(shares, term.Plain.Of(fmt.Sprintf("%d%%", 100*bucket.Fresh/bucket.Reads)))
	}
	p.Printf("\n%s\n", term.Bold.Of("Reads that had the last write, by time since it"))
	p.Table([][]term.Span{times, shares})
}

// percent rounds down, so that it never shows 100 for less.
func percent(share float64) string {
	return strconv.FormatFloat(float64(int(share*10_000+1e-6))/100, 'f', -1, 64) + "%"
}

func spread(p sim.Percentiles) string {
	if p.Count == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f / %.1f ms", p.P50, p.P99)
}
