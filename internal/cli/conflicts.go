package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

func init() { register(conflictsCommand) }

// feedListing is the JSON document of the conflicts command.
type feedListing struct {
	Version   int         `json:"version"`
	Database  string      `json:"database"`
	Container string      `json:"container"`
	Depth     int         `json:"depth"`
	Exported  *int        `json:"exported,omitempty"`
	Entries   []feedEntry `json:"entries"`
}

type feedEntry struct {
	operator.Subject
	ResourceType string     `json:"resourceType"`
	ResourceID   string     `json:"resourceId"`
	Time         time.Time  `json:"time"`
	Content      item.Value `json:"content"`
}

func conflictsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "conflicts --endpoint URL [--database D] [--container C]",
		Short: "Count conflicts feeds, list one, or export it as samples for check",
		Long: "List a container's conflicts feed, oldest first. Without --container, count every feed of the\n" +
			"database, or of the account. That changes nothing. The subcommands settle one entry at a time.\n\n" + signInHelp + "\n\n" +
			"Exit status: 2 if a feed cannot be read.",
		Example: "  tiebreak conflicts --endpoint https://shop.documents.azure.com\n" +
			"  tiebreak conflicts --database shop --container carts --export carts.jsonl",
		Args: cobra.NoArgs,
	}
	account, format := addAccountFlags(cmd), formatFlag(cmd)
	named := cmd.Flags().String("container", "", "the container's `[database/]id`")
	limit := cmd.Flags().Uint("limit", 0, "list only the oldest `N` entries; 0 is all (default 20 for text, all for JSON)")
	export := cmd.Flags().String("export", "", "write the losing versions to this JSON Lines `file`, for check --sample")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if !cmd.Flags().Changed("container") {
			return runCount(cmd, account, *format)
		}
		if *format == "text" && !cmd.Flags().Changed("limit") {
			*limit = 20
		}
		client, name, err := account.connect(*named)
		if err != nil {
			return err
		}
		container, err := client.Container(cmd.Context(), name.database, name.container)
		if err != nil {
			return err
		}
		var samples feedSamples
		progress := term.NewProgress(cmd.ErrOrStderr())
		listing, err := listFeed(cmd.Context(), container, int(min(*limit, 1<<30)), func(e cosmos.Conflict, depth int) {
			if progress.Set("entries", depth, 0); *export != "" {
				samples.add(e)
			}
		})
		if progress.Clear(); err != nil {
			return err
		}
		if *export != "" {
			listing.Exported = &samples.count
			if err := samples.write(*export); err != nil {
				return err
			}
		}
		if *format == "json" {
			return fastjson.WriteIndented(cmd.OutOrStdout(), listing)
		}
		printListing(term.New(cmd.OutOrStdout()), listing, *export)
		return nil
	}
	cmd.AddCommand(showCommand(), applyCommand(), discardCommand())
	return cmd
}

// listFeed counts the whole feed, and keeps its oldest entries. A limit of 0 keeps all.
func listFeed(ctx context.Context, container *cosmos.Container, limit int, found func(e cosmos.Conflict, depth int)) (feedListing, error) {
	settings := container.Settings()
	listing := feedListing{Version: 1, Database: settings.Database, Container: settings.ID, Entries: []feedEntry{}}
	var kept []cosmos.Conflict
	trim := func() {
		slices.SortStableFunc(kept, drain.Compare)
		kept = kept[:min(len(kept), cmp.Or(limit, len(kept)))]
	}
	for e, err := range container.Conflicts(ctx) {
		if err != nil {
			return listing, err
		}
		listing.Depth++
		found(e, listing.Depth)
		if kept = append(kept, e); len(kept) == 2*limit {
			trim()
		}
	}
	trim()
	for _, e := range kept {
		listing.Entries = append(listing.Entries, feedEntry{operator.SubjectOf(e), e.ResourceType, e.ResourceID, time.Unix(e.TS, 0).UTC(), e.Content})
	}
	return listing, nil
}

// feedSamples collects losing versions, as many as check can read from one file.
type feedSamples struct {
	text  strings.Builder
	count int
}

func (s *feedSamples) add(e cosmos.Conflict) {
	version := operator.LosingVersion(e)
	line := version.String() + "\n"
	if version.Defined() && s.text.Len()+len(line) <= source.MaxBytes {
		s.text.WriteString(line)
		s.count++
	}
}

// write leaves the file alone if there is nothing to put in it.
func (s *feedSamples) write(path string) error {
	if s.count == 0 {
		return nil
	}
	if err := os.WriteFile(path, []byte(s.text.String()), 0o600); err != nil {
		return usageError("cannot write the samples: "+err.Error(), "name a file in a folder that can be written")
	}
	return nil
}

func printListing(p *term.Printer, listing feedListing, export string) {
	p.Printf("The conflicts feed of %s/%s holds %s.\n", listing.Database, listing.Container, term.Bold.Of(english.Count(listing.Depth, "entry")))
	rows := [][]term.Span{term.Row(term.Dim, "recorded (UTC)", "lost write", "item", "entry")}
	for _, e := range listing.Entries {
		about := describeItem(e.Subject)
		if e.ResourceType != "document" {
			about = fmt.Sprintf("a %.40s", e.ResourceType)
		}
		rows = append(rows, term.Row(term.Plain, e.Time.Format(time.DateTime), e.Operation, about, e.Entry))
	}
	if len(rows) > 1 {
		p.Printf("\n")
		p.Table(rows)
	}
	if more := listing.Depth - len(listing.Entries); more > 0 {
		p.Printf("  and %d more; --limit 0 lists them all\n", more)
	}
	switch {
	case listing.Exported == nil:
	case *listing.Exported == 0:
		p.Printf("\nNo entry holds a losing version, so %s was not written.\n", export)
	default:
		p.Printf("\nWrote the losing versions of %s to %s. Next: tiebreak check RESOLVER.js --sample %s\n", english.Count(*listing.Exported, "entry"), export, export)
	}
}
