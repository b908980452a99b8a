package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// entryFlags are those of every command about one entry.
type entryFlags struct {
	*accountFlags
	journal        *journalFlags
	format         *string
	container, key string
}

func addEntryFlags(cmd *cobra.Command) *entryFlags {
	f := &entryFlags{accountFlags: addAccountFlags(cmd), journal: addJournalFlags(cmd), format: formatFlag(cmd)}
	cmd.Flags().StringVar(&f.container, "container", "", "the container's `[database/]id`")
	cmd.Flags().StringVar(&f.key, "partition-key", "", "the entry's partition key as a `JSON` list, if it cannot be worked out")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 || args[0] == "" {
			return usageError(cmd.CommandPath()+" takes the id of one entry", "tiebreak conflicts --container ID lists them")
		}
		return nil
	}
	return f
}

// openedEntry is an entry, with all that it takes to settle it.
type openedEntry struct {
	cosmos.Case
	name       containerName
	feed       *cosmos.Container
	journal    *cosmos.Journal
	invocation operator.Invocation
}

// open finds an entry in the feed, or else in the journal. The caller closes the journal's flags.
func (f *entryFlags) open(cmd *cobra.Command, id string, readOnly bool) (e openedEntry, err error) {
	key, _ := item.Parse(f.key)
	if f.key != "" && key.Kind() != item.Array {
		return e, usageError("--partition-key is not a JSON list", `write it like '["u1"]'`)
	}
	client, name, err := f.connect(f.container)
	if err != nil {
		return e, err
	}
	e.name, e.invocation = name, f.journal.invocation(f.accountFlags, name)
	if e.feed, err = client.Container(cmd.Context(), name.database, name.container); err != nil {
		return e, err
	}
	if e.journal, err = f.journal.open(cmd.Context(), client, name.database, readOnly); err != nil {
		return e, err
	}
	e.Case, err = e.feed.Find(cmd.Context(), id, key, e.journal)
	return e, err
}

// shownEntry is the JSON document of conflicts show.
type shownEntry struct {
	Version   int    `json:"version"`
	Database  string `json:"database"`
	Container string `json:"container"`
	operator.Subject
	ResourceType string        `json:"resourceType"`
	Time         time.Time     `json:"time,omitzero"` // An older journal does not have it.
	InFeed       bool          `json:"inFeed"`        // If not, it comes from the journal.
	Losing       item.Value    `json:"losing"`        // Null for a delete.
	Current      item.Value    `json:"current"`       // Null if there is no such item.
	Diff         []drainChange `json:"diff"`          // From the current item to the losing version.
}

func showCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show ENTRY --database D --container C",
		Short: "Show an entry's losing version beside the current item",
		Long: "Show an entry's losing version beside the current item. An entry that has left the feed is\n" +
			"taken from the journal. Nothing is changed.\n\n" + signInHelp,
		Example: "  tiebreak conflicts show AQAAAIAAAAEBAAAAAAAAQA== --database shop --container carts",
	}
	f := addEntryFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		defer f.journal.close()
		e, err := f.open(cmd, args[0], true)
		if err != nil {
			return err
		}
		shown := showEntry(e)
		if *f.format == "json" {
			return fastjson.WriteIndented(cmd.OutOrStdout(), shown)
		}
		shown.print(term.New(cmd.OutOrStdout()), e.invocation)
		return nil
	}
	return cmd
}

func showEntry(e openedEntry) shownEntry {
	s := shownEntry{
		Version: 1, Database: e.name.database, Container: e.name.container, Subject: operator.SubjectOf(e.Entry),
		ResourceType: e.Entry.ResourceType, InFeed: e.Plan == nil, Current: e.Current,
	}
	if e.Entry.TS != 0 {
		s.Time = time.Unix(e.Entry.TS, 0).UTC()
	}
	if e.Entry.Operation != "delete" {
		s.Losing = e.Entry.Content
	}
	s.Diff = diffOf(s.Current, s.Losing)
	return s
}

func (s shownEntry) print(p *term.Printer, in operator.Invocation) {
	printSubject(p, term.Bold.Of(s.Database+"/"+s.Container+":"), s.Subject)
	if !s.InFeed {
		p.Printf("It has left the feed. This is the journal's copy.\n")
	}
	if !s.Time.IsZero() {
		p.Printf("The conflict was recorded at %s UTC.\n", s.Time.Format(time.DateTime))
	}
	p.Printf("\n")
	printVersion(p, "losing version", s.Losing)
	printVersion(p, "current item", s.Current)
	if len(s.Diff) > 0 && s.Losing.Defined() && s.Current.Defined() {
		p.Printf("from the current item (-) to the losing version (+):\n")
		printDiff(p, s.Diff)
	}
	p.Printf("\n")
	if s.ResourceType == "document" {
		p.Printf("To make the lost write as it was: %s\n", in.Command("apply", s.Entry))
	}
	if s.InFeed {
		p.Printf("To leave the item as it is: %s\n", in.Command("discard", s.Entry))
	}
}

func printVersion(p *term.Printer, label string, version item.Value) {
	if !version.Defined() {
		p.Printf("%s: none\n", label)
		return
	}
	if seconds, isKnown := version.Field("_ts").Float(); isKnown {
		label += fmt.Sprintf(", written at %s UTC", time.Unix(int64(seconds), 0).UTC().Format(time.DateTime))
	}
	p.Printf("%s:\n    %s\n", label, excerptOf(version.Content()))
}
