package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos"
)

func init() { register(drainCommand) }

type drainFlags struct {
	*accountFlags
	journal                  *journalFlags
	format                   *string
	containers               []string
	resolver, undo           string
	samples                  []string
	skipCheck, watch         bool
	usesKey                  bool
	listen                   string
	interval, timeout        time.Duration
	stale, inDoubt, receipts choice
	options                  cosmos.DrainOptions
}

func drainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "drain --endpoint URL --database D --container C --resolver FILE",
		Short: "Resolve the entries of a conflicts feed with a resolver, and delete them",
		Long: "Resolve the entries of a conflicts feed with a resolver, and delete them. Each repair is\n" +
			"journaled first and guarded by etags. An entry that cannot be resolved stays in the feed.\n" +
			"It is safe to stop at any moment, and to run again.\n\n" + signInHelp + "\n\n" +
			"Exit status: 1 if an entry stays or the resolver is refused, 2 if the account or the journal\n" +
			"cannot be used, 3 if a limit on time, request units or entries came first.",
		Example: "  tiebreak drain --endpoint https://shop.documents.azure.com --database shop --container carts \\\n" +
			"    --resolver merge.js --dry-run\n" +
			"  tiebreak drain --database shop --container carts --resolver merge.js --watch --ru-per-second 400\n" +
			"  tiebreak drain --undo 20260301-091500-k3xq7a --dry-run\n" +
			"  tiebreak drain --container shop/carts=carts.js --container shop/orders=orders.js --watch --listen 127.0.0.1:9464",
		Args: cobra.NoArgs,
	}
	f := addDrainFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		account, err := f.signIn()
		if err != nil {
			return err
		}
		if cmd.Flags().Changed("undo") {
			return f.runUndo(cmd, account.client)
		}
		f.usesKey = account.key != ""
		return f.run(cmd, account.client)
	}
	return cmd
}

func receiptsChoice() choice { return choice{"auto", []string{"auto", "always", "never"}} }

func addDrainFlags(cmd *cobra.Command) *drainFlags {
	f := &drainFlags{
		accountFlags: addAccountFlags(cmd), journal: addJournalFlags(cmd), format: formatFlag(cmd),
		stale:    choice{"hold", []string{"hold", "apply", "discard"}},
		inDoubt:  choice{"auto", []string{"auto", "hold", "apply", "discard"}},
		receipts: receiptsChoice(),
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.containers, "container", nil, "a container, as `[database/]id[=resolver]`; repeat it to drain several")
	flags.StringVar(&f.resolver, "resolver", "", "the merge procedure's `file`, in any form that check takes")
	flags.StringArrayVar(&f.samples, "sample", nil, "a `file` of items with which to check the resolver")
	flags.BoolVar(&f.skipCheck, "skip-check", false, "use the resolver without checking it")
	flags.BoolVar(&f.options.DryRun, "dry-run", false, "change nothing, and show what each entry would do")
	flags.BoolVar(&f.watch, "watch", false, "keep draining until stopped")
	flags.DurationVar(&f.interval, "interval", 10*time.Second, "how long --watch waits between passes")
	flags.StringVar(&f.listen, "listen", "", "under --watch, serve /metrics and /healthz at this `host:port`")
	flags.DurationVar(&f.timeout, "timeout", 0, "start no entry after this long")
	flags.IntVar(&f.options.Concurrency, "concurrency", cosmos.DefaultConcurrency, "how many items to repair at once")
	flags.Float64Var(&f.options.RUPerSecond, "ru-per-second", 0, "spend at most this many request `units` a second")
	flags.Float64Var(&f.options.MaxRU, "max-ru", 0, "start no entry once a pass has spent this many request `units`")
	flags.IntVar(&f.options.MaxEntries, "max-entries", 0, "try only `N` entries of each container, as a trial")
	flags.Var(&f.stale, "stale", "an entry whose repair may undo something that happened after the conflict")
	flags.DurationVar(&f.options.MaxAge, "max-age", drain.DefaultMaxAge, "how old an entry may be and still bring back a deleted item")
	flags.Var(&f.inDoubt, "in-doubt", "an entry that may have been applied already")
	flags.Var(&f.receipts, "receipts", "which repairs leave a short-lived marker item as proof")
	flags.StringVar(&f.undo, "undo", "", "take back the repairs of this `run`, where their items have not been written since")
	return f
}

// run checks all that needs no account before it sends a request, so that a slip changes nothing.
func (f *drainFlags) run(cmd *cobra.Command, connect func() (*cosmos.Client, error)) error {
	targets, err := f.targets()
	if err != nil {
		return err
	}
	client, err := connect()
	if err != nil {
		return err
	}
	if err := f.fillOptions(); err != nil {
		return err
	}
	if err := f.readResolvers(targets); err != nil {
		return err
	}
	r := &drainRun{drainFlags: f, client: client, targets: targets, out: newDrainOutput(cmd, f, len(targets) > 1)}
	defer f.journal.close()
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	if err := r.serveMetrics(ctx); err != nil {
		return err
	}
	return r.passes(ctx)
}

// targets reads the --container flags.
func (f *drainFlags) targets() ([]*drainTarget, error) {
	texts := f.containers
	if len(texts) == 0 {
		texts = []string{""} // For which nameOf says what is missing.
	}
	// An id may have an equals sign. A lone container beside --resolver needs no resolver of its own,
	// so all of it is the name. Otherwise the last sign starts the resolver.
	isOnlyAName := len(texts) == 1 && f.resolver != ""
	var targets []*drainTarget
	for _, text := range texts {
		t := &drainTarget{resolverPath: f.resolver}
		if i := strings.LastIndexByte(text, '='); i >= 0 && !isOnlyAName {
			text, t.resolverPath = text[:i], cmp.Or(text[i+1:], f.resolver)
		}
		var err error
		t.containerName, err = f.nameOf(text)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(targets, func(other *drainTarget) bool { return other.containerName == t.containerName }) {
			return nil, usageError(fmt.Sprintf("the container %.200q is named twice", t.containerName), "name each once")
		}
		t.invocation = f.journal.invocation(f.accountFlags, t.containerName)
		t.invocation.Resolver, t.invocation.SkipCheck = t.resolverPath, f.skipCheck
		targets = append(targets, t)
	}
	return targets, nil
}

func (f *drainFlags) fillOptions() error {
	switch {
	case f.interval <= 0 || f.timeout < 0 || f.options.MaxAge <= 0:
		return usageError("--interval, --timeout and --max-age must be above zero", "give a length of time, such as 30s")
	case !(f.options.RUPerSecond == 0 || f.options.RUPerSecond >= 1) || !(f.options.MaxRU >= 0):
		return usageError("a limit on request units is too small", "give 1 or more, or leave it out")
	case f.options.MaxEntries < 0:
		return usageError("--max-entries is below zero", "give 1 or more, or leave it out")
	case f.journal.path == "":
		return usageError("--journal is empty", "name a file")
	case f.listen != "" && !f.watch:
		return usageError("--listen is for a drain that goes on", "add --watch")
	case len(f.samples) > 0 && len(f.containers) > 1:
		return usageError("--sample cannot say which container its items are from", "list samples in each resolver's NAME.check.yaml")
	}
	f.options.Stale, f.options.Receipts = drain.Choice(f.stale.value), drain.Receipts(f.receipts.value)
	f.options.InDoubt = drain.Choice(strings.TrimPrefix(f.inDoubt.value, "auto"))
	return nil
}

// readResolvers reads each file once, since one of them may be standard input.
func (f *drainFlags) readResolvers(targets []*drainTarget) error {
	samples, err := tiebreak.ReadSamples(f.samples...)
	if err != nil {
		return err
	}
	for i, t := range targets {
		switch {
		case t.resolverPath == "" && len(targets) == 1:
			return usageError("no resolver is named", "add --resolver FILE; tiebreak init writes one")
		case t.resolverPath == "":
			return usageError(fmt.Sprintf("no resolver is named for %.200q", t.containerName), "write --container ID=FILE, or add --resolver FILE")
		}
		if same := slices.IndexFunc(targets[:i], func(other *drainTarget) bool { return other.resolverPath == t.resolverPath }); same >= 0 {
			t.request = targets[same].request
			continue
		}
		t.request, err = tiebreak.ReadResolver(t.resolverPath, "")
		if err != nil {
			return err
		}
		t.request.Samples = append(t.request.Samples, samples...)
	}
	return nil
}
