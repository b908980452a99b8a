package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
)

// journalFlags say where a command records its repairs, and keep what they have opened.
type journalFlags struct {
	path, container string

	file       *cosmos.Journal
	containers map[string]containerJournal // By the database of the containers that are drained into it.
}

type containerJournal struct {
	container *cosmos.Container
	journal   *cosmos.Journal
}

func addJournalFlags(cmd *cobra.Command) *journalFlags {
	f := &journalFlags{containers: map[string]containerJournal{}}
	cmd.Flags().StringVar(&f.path, "journal", "tiebreak-journal.jsonl", "the JSON Lines `file` in which repairs are recorded")
	cmd.Flags().StringVar(&f.container, "journal-container", "", "record them in this `[database/]container` instead; tiebreak journal create makes one")
	cmd.MarkFlagsMutuallyExclusive("journal", "journal-container")
	return f
}

// open returns the journal for a database's containers. Call it before each pass, since it notices a
// journal's container that was created again. It creates no file for a dry run, which only reads.
func (f *journalFlags) open(ctx context.Context, client *cosmos.Client, database string, dryRun bool) (*cosmos.Journal, error) {
	if f.container != "" {
		return f.openContainer(ctx, client, database)
	}
	if f.file != nil {
		return f.file, nil
	}
	if _, err := os.Stat(f.path); err != nil && dryRun {
		return nil, nil //nolint:nilerr // There is nothing to read.
	}
	var err error
	f.file, err = cosmos.OpenJournal(f.path)
	return f.file, err
}

func (f *journalFlags) openContainer(ctx context.Context, client *cosmos.Client, database string) (*cosmos.Journal, error) {
	known := f.containers[database]
	container, err := operator.JournalContainer(ctx, client, database, f.container, known.container)
	if err != nil {
		return nil, err
	}
	if container == known.container {
		return known.journal, nil
	}
	journal, err := container.AsJournal()
	if err != nil {
		return nil, err
	}
	f.containers[database] = containerJournal{container, journal}
	return journal, nil
}

// close has no error to give, since each record was on disk before its repair was made.
func (f *journalFlags) close() { _ = f.file.Close() }
