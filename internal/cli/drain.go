package cli

import (
	"context"
	"errors"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
)

func init() { register(drainCommand) }

type drainFlags struct {
	*feedFlags
	format                    *string
	resolver                  string
	samples                   []string
	journal, journalContainer string
	skipCheck, watch          bool
	interval, timeout         time.Duration
	stale, inDoubt, receipts  choice
	options                   cosmos.DrainOptions
}

func drainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "drain --endpoint URL --database D --container C --resolver FILE",
		Short: "Resolve the entries of a conflicts feed with a resolver, and delete them",
		Long: "Resolve the entries of a conflicts feed with a resolver, and delete them. Each repair is\n" +
			"journaled first and guarded by etags. An entry that cannot be resolved stays in the feed.\n" +
			"It is safe to stop at any moment, and to run again.\n\n" + feedSignInHelp + "\n\n" +
			"Exit status: 1 if an entry stays or the resolver is refused, 2 if the account or the journal\n" +
			"cannot be used, 3 if time or request units ran out first.",
		Example: "  tiebreak drain --endpoint https://shop.documents.azure.com --database shop --container carts \\\n" +
			"    --resolver merge.js --dry-run\n" +
			"  tiebreak drain --database shop --container carts --resolver merge.js --watch --ru-per-second 400",
		Args: cobra.NoArgs,
	}
	f := &drainFlags{
		feedFlags: addFeedFlags(cmd), format: formatFlag(cmd),
		stale:    choice{"hold", []string{"hold", "apply", "discard"}},
		inDoubt:  choice{"auto", []string{"auto", "hold", "apply", "discard"}},
		receipts: choice{"auto", []string{"auto", "always", "never"}},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.resolver, "resolver", "", "the merge procedure's `file`, in any form that check takes")
	flags.StringArrayVar(&f.samples, "sample", nil, "a `file` of items with which to check the resolver")
	flags.BoolVar(&f.skipCheck, "skip-check", false, "use the resolver without checking it")
	flags.BoolVar(&f.options.DryRun, "dry-run", false, "change nothing, and show what each entry would do")
	flags.StringVar(&f.journal, "journal", "tiebreak-journal.jsonl", "the JSON Lines `file` in which repairs are recorded")
	flags.StringVar(&f.journalContainer, "journal-container", "", "record them in this `[database/]container` instead, partitioned by /fingerprint")
	flags.BoolVar(&f.watch, "watch", false, "keep draining until stopped")
	flags.DurationVar(&f.interval, "interval", 10*time.Second, "how long --watch waits between passes")
	flags.DurationVar(&f.timeout, "timeout", 0, "start no entry after this long")
	flags.IntVar(&f.options.Concurrency, "concurrency", cosmos.DefaultConcurrency, "how many items to repair at once")
	flags.Float64Var(&f.options.RUPerSecond, "ru-per-second", 0, "spend at most this many request `units` a second")
	flags.Float64Var(&f.options.MaxRU, "max-ru", 0, "start no entry once a pass has spent this many request `units`")
	flags.Var(&f.stale, "stale", "an entry that would delete or bring back an item that has moved on")
	flags.DurationVar(&f.options.MaxAge, "max-age", drain.DefaultMaxAge, "how old an entry may be and still bring back a deleted item")
	flags.Var(&f.inDoubt, "in-doubt", "an entry that may have been applied already")
	flags.Var(&f.receipts, "receipts", "which repairs leave a short-lived marker item as proof")
	cmd.MarkFlagsMutuallyExclusive("journal", "journal-container")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return operator.InputError(f.run(cmd)) }
	return cmd
}

// request checks the flags that need no account, and reads the resolver.
func (f *drainFlags) request() (check.Request, error) {
	switch {
	case f.resolver == "":
		return check.Request{}, usageError("no resolver is named", "add --resolver FILE; tiebreak init writes one")
	case f.interval <= 0 || f.timeout < 0 || f.options.MaxAge <= 0:
		return check.Request{}, usageError("--interval, --timeout and --max-age must be above zero", "give a length of time, such as 30s")
	case f.journal == "":
		return check.Request{}, usageError("--journal is empty", "name a file")
	}
	f.options.Stale, f.options.Receipts = drain.Choice(f.stale.value), drain.Receipts(f.receipts.value)
	f.options.InDoubt = drain.Choice(strings.TrimPrefix(f.inDoubt.value, "auto"))
	request, err := tiebreak.ReadResolver(f.resolver, "")
	if err != nil {
		return request, err
	}
	samples, err := tiebreak.ReadSamples(f.samples...)
	request.Samples = append(request.Samples, samples...)
	return request, err
}

func (f *drainFlags) run(cmd *cobra.Command) error {
	ctx := cmd.Context()
	client, err := f.client()
	if err != nil {
		return err
	}
	request, err := f.request()
	if err != nil {
		return err
	}
	container, err := f.open(ctx, client)
	if err != nil {
		return err
	}
	vetted, err := operator.Vet(ctx, request, container.Settings(), f.skipCheck)
	if err != nil {
		return err
	}
	out := newDrainOutput(cmd, f, vetted)
	if vetted.Resolver == nil {
		report, err := container.Count(ctx)
		return errors.Join(out.refused(report, err), exitFailed)
	}
	if f.options.Journal, err = f.openJournal(ctx, client); err != nil {
		return err
	}
	defer func() { _ = f.options.Journal.Close() }()
	if f.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.timeout)
		defer cancel()
	}
	f.options.OnResolved, f.options.OnProgress = out.resolved, out.progressed
	return f.passes(ctx, out, func() (cosmos.Report, error) { return container.Drain(ctx, vetted.Resolver, f.options) })
}

// passes drains once, or under --watch until it is stopped. A watch outlasts an outage.
func (f *drainFlags) passes(ctx context.Context, out *drainOutput, pass func() (cosmos.Report, error)) error {
	var status error
	for {
		report, err := pass()
		if f.watch && ctx.Err() != nil && !report.Counted {
			return status
		}
		e, ok := errors.AsType[*cosmos.Error](err)
		fatal := err != nil && (!f.watch || !ok || !e.Outage())
		if !fatal || report.Seen > 0 {
			if err := out.pass(report, err, fatal); err != nil {
				return err
			}
		}
		switch status = nil; {
		case fatal:
			return err
		case err != nil:
			status = exitUsage
		case report.Failed > 0:
			status = exitFailed
		case report.Stopped != "":
			status = exitNoVerdict
		}
		if !f.watch {
			return status
		}
		select {
		case <-time.After(f.interval):
		case <-ctx.Done():
			return status
		}
	}
}

// openJournal creates no file for a dry run, which only reads the journal.
func (f *drainFlags) openJournal(ctx context.Context, client *cosmos.Client) (*cosmos.Journal, error) {
	if f.journalContainer != "" {
		return operator.ContainerJournal(ctx, client, f.database, f.journalContainer)
	}
	if _, err := os.Stat(f.journal); err != nil && f.options.DryRun {
		return nil, nil //nolint:nilerr // There is nothing to read.
	}
	return cosmos.OpenJournal(f.journal)
}
