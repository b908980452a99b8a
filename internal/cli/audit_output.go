package cli

import (
	"fmt"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/audit"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

func printAudit(p *term.Printer, report audit.Report) {
	byAccount := map[int][]audit.Row{}
	for _, row := range report.Containers {
		byAccount[row.AccountIndex] = append(byAccount[row.AccountIndex], row)
	}
	for i, account := range report.Accounts {
		place := fmt.Sprintf("%s:%d", account.File, account.Line)
		if account.Values != "" {
			place += " with " + account.Values
		}
		p.Printf("%s  %s\n", term.Bold.Of(account.Name), term.Dim.Of(place))
		p.Wrap(term.Plain.Of("  "), describeAuditedAccount(account))
		printAuditRows(p, byAccount[i], false)
	}
	if rows := byAccount[-1]; len(rows) > 0 {
		p.Printf("%s\n", term.Bold.Of("Containers whose account is not known"))
		printAuditRows(p, rows, true)
	}
	counts, lastFix := map[finding.Severity]int{}, map[string]string{}
	for _, f := range report.Findings {
		counts[f.Severity]++
		if fix := f.Fix; lastFix[f.Rule] == fix && len(fix) > 60 {
			f.Fix = "as above"
		} else {
			lastFix[f.Rule] = fix
		}
		p.Finding(f)
		p.Printf("\n")
	}
	if len(report.Accounts)+len(report.Containers) > 0 {
		p.Printf("%s in %s: %s, %s, %s\n", english.Count(len(report.Containers), "container"), english.Count(len(report.Accounts), "account"),
			english.Count(counts[finding.Error], "error"), english.Count(counts[finding.Warning], "warning"), fmt.Sprint(counts[finding.Info], " info"))
	}
}

func describeAuditedAccount(account audit.AccountRow) string {
	regions := "regions unknown"
	if account.Account.Regions.Known() {
		regions = strings.Join(account.Regions, ", ")
	}
	writes := map[audit.Answer]string{audit.Yes: "multi-region writes", audit.No: "one write region", audit.Unknown: "write regions unknown"}[account.MultiWrite]
	return fmt.Sprintf("%s; %s; %s consistency", regions, writes, account.Consistency)
}

func printAuditRows(p *term.Printer, rows []audit.Row, withAccount bool) {
	if len(rows) == 0 {
		p.Printf("  %s\n\n", term.Dim.Of("The input has no container of this account."))
		return
	}
	losers := map[audit.Loser]term.Span{
		audit.Discarded:    term.Yellow.Of("discarded"),
		audit.ToResolver:   term.Plain.Of("goes to the resolver"),
		audit.ToFeed:       term.Yellow.Of("waits in the conflicts feed"),
		audit.NoLoser:      term.Green.Of("none"),
		audit.UnknownLoser: term.Yellow.Of("unknown"),
	}
	table := [][]term.Span{term.Row(term.Dim, "CONTAINER", "POLICY", "CONFLICTS", "LOSING WRITE")}
	for _, row := range rows {
		name := strings.TrimPrefix(row.Database+"/"+row.Name, "/")
		if withAccount {
			name = row.Account + "/" + name
		}
		table = append(table, append(term.Row(term.Plain, name, row.Policy.String(), string(row.Conflicts)), losers[row.Loser]))
	}
	p.Printf("\n")
	p.Table(table)
	p.Printf("\n")
}
