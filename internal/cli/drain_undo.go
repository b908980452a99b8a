package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// undoDocument is the JSON document of drain --undo.
type undoDocument struct {
	Version  int           `json:"version"`
	Undoes   string        `json:"undoes"`
	Run      string        `json:"run,omitempty"` // The undo's own. A dry run has none.
	DryRun   bool          `json:"dryRun"`
	Restored int           `json:"restored"` // Repairs that are taken back, now or earlier.
	Earlier  int           `json:"earlier"`  // Those of them that an earlier undo had taken back.
	Failed   int           `json:"failed"`   // Repairs that stay.
	Stopped  cosmos.Stop   `json:"stopped,omitempty"`
	Requests int           `json:"requests"`
	RU       float64       `json:"ru"`
	Repairs  []undoneEntry `json:"repairs"` // Only in a dry run.
	Failures []undoneEntry `json:"failures"`
	Error    string        `json:"error,omitempty"`
}

type undoneEntry struct {
	Database  string `json:"database"`
	Container string `json:"container"`
	operator.Subject
	Writes  []drainWrite `json:"writes,omitempty"`
	Reason  drain.Reason `json:"reason,omitempty"`
	Message string       `json:"message,omitempty"`
}

func (f *drainFlags) runUndo(cmd *cobra.Command, connect func() (*cosmos.Client, error)) error {
	if err := cmp.Or(f.checkUndo(cmd), f.fillOptions()); err != nil {
		return err
	}
	client, err := connect()
	if err != nil {
		return err
	}
	ctx := cmd.Context()
	if f.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.timeout)
		defer cancel()
	}
	defer f.journal.close()
	names, err := f.containersOfRun(ctx, client)
	if err != nil {
		return err
	}
	d := undoDocument{Version: 1, Undoes: f.undo, DryRun: f.options.DryRun, Repairs: []undoneEntry{}, Failures: []undoneEntry{}}
	if !d.DryRun {
		d.Run = cosmos.NewRun()
	}
	for _, name := range names {
		if err == nil && d.Stopped == "" {
			err = f.undoIn(ctx, client, name, &d)
		}
	}
	if err != nil {
		d.Error = err.Error()
	}
	if *f.format == "json" {
		err = cmp.Or(err, fastjson.WriteIndented(cmd.OutOrStdout(), d))
	} else {
		d.print(term.New(cmd.OutOrStdout()))
	}
	return cmp.Or(err, d.status())
}

// checkUndo refuses the flags that an undo would pass over, since whoever gave one expects something else.
func (f *drainFlags) checkUndo(cmd *cobra.Command) error {
	for _, name := range []string{"watch", "max-entries", "stale", "in-doubt"} {
		if cmd.Flags().Changed(name) {
			return usageError("--"+name+" cannot be used with --undo", "leave it out")
		}
	}
	if f.undo == "" {
		return usageError("--undo is empty", "give the run that the drain printed")
	}
	return nil
}

// containersOfRun returns the containers that the run worked in, as far as the flags allow them.
func (f *drainFlags) containersOfRun(ctx context.Context, client *cosmos.Client) ([]containerName, error) {
	var wanted []containerName // A name may lack its database.
	for _, text := range f.containers {
		database, container := operator.SplitName(f.database, text)
		wanted = append(wanted, containerName{database, container})
	}
	journalDatabase := f.database
	if len(wanted) > 0 {
		journalDatabase = cmp.Or(f.database, wanted[0].database)
	}
	if database, _ := operator.SplitName(journalDatabase, f.journal.container); f.journal.container != "" && database == "" {
		return nil, usageError("no database is named for the journal's container", "add --database ID")
	}
	var err error
	f.options.Journal, err = f.journal.open(ctx, client, journalDatabase, f.options.DryRun)
	if err != nil {
		return nil, err
	}
	places, err := client.ContainersOfRun(ctx, f.undo, f.options.Journal)
	if err != nil {
		return nil, err
	}
	var names []containerName
	for _, place := range places {
		name := containerName{place[0], place[1]}
		isWanted := slices.ContainsFunc(wanted, func(w containerName) bool {
			// The drain's own flag, with its resolver, is allowed too.
			isNamed := w.container == name.container || strings.HasPrefix(w.container, name.container+"=")
			return isNamed && (w.database == "" || w.database == name.database)
		})
		if isWanted || wanted == nil && (f.database == "" || f.database == name.database) {
			names = append(names, name)
		}
	}
	switch {
	case len(places) == 0:
		return nil, usageError(fmt.Sprintf("the journal has no repair of a run %.80q in this account", f.undo), "give the run that the drain printed, and the journal that it used")
	case len(names) == 0:
		return nil, usageError(fmt.Sprintf("the run worked in %.200q, which the flags leave out", containerName{places[0][0], places[0][1]}), "leave out --container and --database")
	}
	return names, nil
}

func (f *drainFlags) undoIn(ctx context.Context, client *cosmos.Client, name containerName, d *undoDocument) error {
	options := f.options
	if options.MaxRU > 0 {
		options.MaxRU = max(options.MaxRU-d.RU, math.SmallestNonzeroFloat64)
	}
	entryOf := func(o drain.Outcome) undoneEntry {
		return undoneEntry{Database: name.database, Container: name.container, Subject: operator.SubjectOf(o.Entry), Writes: writesOf(o.Writes)}
	}
	options.Run = d.Run
	options.OnResolved = func(o drain.Outcome) {
		if o.Status == drain.Recovered {
			d.Earlier++
		}
		if d.DryRun && len(o.Writes) > 0 {
			d.Repairs = append(d.Repairs, entryOf(o))
		}
	}
	container, err := client.Container(ctx, name.database, name.container)
	if err != nil {
		return err
	}
	report, err := container.Undo(ctx, f.undo, options)
	d.Restored += report.Resolved
	d.Failed += report.Failed
	d.Requests += report.Requests
	d.RU = operator.RoundRU(d.RU + report.RU)
	d.Stopped = report.Stopped
	for _, o := range report.Failures {
		failure := entryOf(o)
		failure.Reason, failure.Message = o.Reason, o.Err.Error()
		d.Failures = append(d.Failures, failure)
	}
	return err
}

func (d undoDocument) status() error {
	switch {
	case d.Failed > 0:
		return exitFailed
	case d.Stopped != "":
		return exitNoVerdict
	}
	return nil
}

func (d undoDocument) print(p *term.Printer) {
	for _, r := range d.Repairs {
		printSubject(p, term.Bold.Of("would take back the repair of the"), r.Subject)
		printWrites(p, r.Writes)
	}
	for _, f := range d.Failures {
		printFailure(p, operator.Failure{Subject: f.Subject, Reason: f.Reason, Why: "its repair stays: " + f.Message})
	}
	if more := d.Failed - len(d.Failures); more > 0 {
		p.Printf("and %d more\n", more)
	}
	if d.Earlier > 0 {
		p.Printf("An earlier undo has taken back %s already.\n", english.Count(d.Earlier, "repair"))
	}
	if d.DryRun {
		p.Printf("Dry run: %s of %s would be taken back, and %d would stay. Nothing was changed.\n", english.Count(d.Restored-d.Earlier, "repair"), d.Undoes, d.Failed)
		return
	}
	p.Printf("%s of %s taken back, %d left as they are (%d requests, %.0f RU). This undo is the run %s.\n",
		english.Count(d.Restored-d.Earlier, "repair"), d.Undoes, d.Failed, d.Requests, d.RU, d.Run)
	if d.Stopped != "" || d.Error != "" {
		p.Printf("It was stopped before the end. Run it again to go on.\n")
	}
	p.Printf("The entries do not return to the feed. tiebreak conflicts apply ENTRY takes one from the journal.\n")
}
