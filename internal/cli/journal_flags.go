package cli

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// folderJournal is the default of --journal. It gets a copy of what goes into the user's own journal.
const folderJournal = "tiebreak-journal.jsonl"

// journalFlags say where a command records its repairs, and keep what they have opened.
type journalFlags struct {
	path, container string
	isNamed         func() bool // Whether --journal was given.
	stderr          func() io.Writer

	file       *cosmos.Journal
	containers map[string]containerJournal // By the database of the containers that are drained into it.
}

type containerJournal struct {
	container *cosmos.Container
	journal   *cosmos.Journal
}

func addJournalFlags(cmd *cobra.Command) *journalFlags {
	f := &journalFlags{stderr: cmd.ErrOrStderr, containers: map[string]containerJournal{}}
	cmd.Flags().StringVar(&f.path, "journal", folderJournal, "the JSON Lines `file` in which repairs are recorded; if none is named, your own journal is used as well")
	f.isNamed = func() bool { return cmd.Flags().Changed("journal") }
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
	var err error
	switch {
	case f.file != nil:
	case f.isNamed() && dryRun:
		f.file, err = openFirstThatExists(f.path)
	case f.isNamed():
		f.file, err = cosmos.OpenJournal(f.path)
	case dryRun:
		f.file, err = openFirstThatExists(userJournal(), f.path)
	default:
		f.file, err = f.openDefault()
	}
	return f.file, err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// openFirstThatExists returns nil if none does.
func openFirstThatExists(paths ...string) (*cosmos.Journal, error) {
	if i := slices.IndexFunc(paths, exists); i >= 0 {
		return cosmos.OpenJournal(paths[i])
	}
	return nil, nil
}

// userJournal returns the path of the journal that all of a user's drains share, or "" if there is no place for one.
func userJournal() string {
	folder := os.Getenv("XDG_STATE_HOME")
	if !filepath.IsAbs(folder) {
		home, err := os.UserHomeDir()
		if err != nil {
			return ""
		}
		folder = filepath.Join(home, ".local", "state")
	}
	return filepath.Join(folder, "tiebreak", "journal.jsonl")
}

// openDefault opens the user's own journal, so that a drain which is run again from another folder
// knows what the first one did. The current folder gets a copy: scripts read it there, and a
// container's home may end with the container.
func (f *journalFlags) openDefault() (*cosmos.Journal, error) {
	own := userJournal()
	if own == "" || !canCreate(own) {
		term.New(f.stderr()).Printf("There is no home folder that can hold a journal, so only %s is kept. Run every drain from this folder.\n", f.path)
		return cosmos.OpenJournal(f.path)
	}
	journal, err := cosmos.OpenJournal(own)
	if err != nil {
		return nil, err
	}
	if !canCreate(f.path) {
		f.path = own
		return journal, nil
	}
	if err := journal.Mirror(f.path); err != nil {
		_ = journal.Close()
		return nil, err
	}
	return journal, nil
}

// canCreate makes sure that a file exists, if it can. One that is there and cannot be used is an
// error for whoever opens it, since to go on without its records would not be safe.
func canCreate(path string) bool {
	_ = os.MkdirAll(filepath.Dir(path), 0o700)
	if file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		_ = file.Close()
	}
	return exists(path)
}

// invocation is what a later command needs in order to reach a container and this journal.
func (f *journalFlags) invocation(account *accountFlags, name containerName) operator.Invocation {
	in := operator.Invocation{Endpoint: account.endpoint, Database: name.database, Container: name.container, JournalContainer: f.container}
	if f.isNamed() {
		in.Journal = f.path
	}
	return in
}

// String names the journal for a reader.
func (f *journalFlags) String() string { return cmp.Or(f.container, f.path) }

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
