package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/host/parallel"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

const feedsAtOnce = 4

// feedCounts is the JSON document of the conflicts command when no container is named.
type feedCounts struct {
	Version    int                `json:"version"`
	Database   string             `json:"database,omitempty"`
	Depth      int                `json:"depth"`
	Counted    bool               `json:"counted"` // If not, Depth is a lower bound.
	Containers []feedCount        `json:"containers"`
	Unlisted   []unlistedDatabase `json:"unlisted"`
}

type feedCount struct {
	Database  string    `json:"database"`
	Container string    `json:"container"`
	Depth     *int      `json:"depth"` // Null with an error, so that it cannot pass for an empty feed.
	Oldest    time.Time `json:"oldest,omitzero"`
	Error     string    `json:"error,omitempty"`
}

// unlistedDatabase is one whose containers are not known.
type unlistedDatabase struct {
	Database string `json:"database"`
	Error    string `json:"error"`
}

// runCount counts every feed of the database, or with none of the account.
func runCount(cmd *cobra.Command, f *accountFlags, format string) error {
	for _, flag := range []string{"export", "limit"} {
		if cmd.Flags().Changed(flag) {
			return usageError("--"+flag+" is for the entries of one container", "add --container ID")
		}
	}
	if f.database == "" && cmd.Flags().Changed("database") {
		return usageError("--database is empty", "give an id, or leave the flag out to count the whole account")
	}
	account, err := f.signIn()
	if err != nil {
		return err
	}
	client, err := account.client()
	if err != nil {
		return err
	}
	counts, err := countFeeds(cmd.Context(), client, f.database)
	if err != nil {
		return err
	}
	if format == "json" {
		err = fastjson.WriteIndented(cmd.OutOrStdout(), counts)
	} else {
		printCounts(term.New(cmd.OutOrStdout()), counts)
	}
	if err == nil && !counts.Counted {
		return exitUsage
	}
	return err
}

func countFeeds(ctx context.Context, client *cosmos.Client, database string) (feedCounts, error) {
	counts, err := findFeeds(ctx, client, database)
	if err != nil {
		return counts, err
	}
	parallel.Times(feedsAtOnce, len(counts.Containers), func(i int) {
		c := &counts.Containers[i]
		report, err := countFeed(ctx, client, c.Database, c.Container)
		if err != nil {
			c.Error = err.Error()
			return
		}
		c.Depth, c.Oldest = &report.Depth, report.Oldest
	})
	counts.Counted = len(counts.Unlisted) == 0
	for _, c := range counts.Containers {
		if c.Depth == nil {
			counts.Counted = false
		} else {
			counts.Depth += *c.Depth
		}
	}
	return counts, nil
}

// findFeeds lists containers of every policy, since a forced failover may leave entries in any feed.
func findFeeds(ctx context.Context, client *cosmos.Client, only string) (feedCounts, error) {
	counts := feedCounts{Version: 1, Database: only, Containers: []feedCount{}, Unlisted: []unlistedDatabase{}}
	databases := []string{only}
	if only == "" {
		var err error
		databases, err = client.Databases(ctx)
		if err != nil {
			return counts, err
		}
	}
	for _, database := range databases {
		containers, err := client.Containers(ctx, database)
		switch {
		case err != nil && only != "":
			return counts, err
		case err != nil:
			counts.Unlisted = append(counts.Unlisted, unlistedDatabase{database, err.Error()})
		}
		for _, container := range containers {
			counts.Containers = append(counts.Containers, feedCount{Database: database, Container: container})
		}
	}
	return counts, nil
}

func countFeed(ctx context.Context, client *cosmos.Client, database, id string) (cosmos.Report, error) {
	container, err := client.Container(ctx, database, id)
	if err != nil {
		return cosmos.Report{}, err
	}
	report, err := container.Count(ctx)
	if err == nil && !report.Counted {
		err = fmt.Errorf("the count stopped after %s", english.Count(report.Depth, "entry"))
	}
	return report, err
}

func printCounts(p *term.Printer, counts feedCounts) {
	scope, total := "the account", english.Count(counts.Depth, "entry")
	if counts.Database != "" {
		scope = counts.Database
	}
	if !counts.Counted {
		total = "at least " + total
	}
	p.Printf("The conflicts feeds of %s hold %s, in %s.\n", scope, term.Bold.Of(total), english.Count(len(counts.Containers), "container"))
	rows := [][]term.Span{term.Row(term.Dim, "container", "entries", "oldest (UTC)")}
	for _, c := range counts.Containers {
		name := c.Database + "/" + c.Container
		switch {
		case c.Depth == nil:
			rows = append(rows, term.Row(term.Red, name, "unknown", c.Error))
		case c.Oldest.IsZero():
			rows = append(rows, term.Row(term.Plain, name, fmt.Sprint(*c.Depth), ""))
		default:
			rows = append(rows, term.Row(term.Plain, name, fmt.Sprint(*c.Depth), c.Oldest.Format(time.DateTime)))
		}
	}
	for _, d := range counts.Unlisted {
		rows = append(rows, term.Row(term.Red, d.Database+"/*", "unknown", d.Error))
	}
	if len(rows) > 1 {
		p.Printf("\n")
		p.Table(rows)
	}
	if counts.Depth > 0 {
		p.Printf("\nTo list a feed's entries, add --container DATABASE/ID.\n")
	}
}
