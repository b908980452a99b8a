package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

const settleStatusHelp = "Exit status: 1 if the entry stays, 2 if it is not found or the account or the journal cannot be used."

// settleFlags are those of conflicts apply and conflicts discard.
type settleFlags struct {
	*entryFlags
	resolver, item    string
	dryRun, skipCheck bool
	receipts          choice
}

// settledEntry is the JSON document of both.
type settledEntry struct {
	Version   int    `json:"version"`
	Database  string `json:"database"`
	Container string `json:"container"`
	Run       string `json:"run,omitempty"` // A dry run has none.
	DryRun    bool   `json:"dryRun"`
	drainRepair
	Reason   drain.Reason      `json:"reason,omitempty"`
	Message  string            `json:"message,omitempty"`
	Findings []finding.Finding `json:"findings"`
}

func addSettleFlags(cmd *cobra.Command) *settleFlags {
	f := &settleFlags{entryFlags: addEntryFlags(cmd), receipts: receiptsChoice()}
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "change nothing, and show what would be done")
	return f
}

func applyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apply ENTRY --database D --container C [--resolver FILE | --item FILE]",
		Short: "Store a resolver's result, an item or the losing version, and delete the entry",
		Long: "Store a resolver's result, an item, or else the losing version, and delete the entry. It is\n" +
			"journaled and guarded by etags as in a drain, and overrules what made a drain hold the entry.\n" +
			"An entry that has left the feed is taken from the journal.\n\n" + signInHelp + "\n\n" + settleStatusHelp,
		Example: "  tiebreak conflicts apply AQAAAIAAAAEBAAAAAAAAQA== --container shop/carts --resolver merge.js --dry-run\n" +
			"  tiebreak conflicts apply AQAAAIAAAAEBAAAAAAAAQA== --container shop/carts --item merged.json",
	}
	f := addSettleFlags(cmd)
	cmd.Flags().StringVar(&f.resolver, "resolver", "", "store the result of the merge procedure in this `file`")
	cmd.Flags().StringVar(&f.item, "item", "", "store the item in this JSON `file`; with an _etag, only if the item still has that one")
	cmd.Flags().BoolVar(&f.skipCheck, "skip-check", false, "use the resolver without checking it")
	cmd.Flags().Var(&f.receipts, "receipts", "whether the repair leaves a short-lived marker item as proof")
	cmd.MarkFlagsMutuallyExclusive("resolver", "item")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		// A variable that is not set must not turn a merge into an overwrite.
		if f.resolver == "" && f.item == "" && (cmd.Flags().Changed("resolver") || cmd.Flags().Changed("item")) {
			return usageError("the name of the file is empty", "name a file, or leave the flag out to store the losing version")
		}
		body, err := readItem(f.item)
		if err != nil {
			return err
		}
		return f.settle(cmd, args[0], drain.Order{Item: body})
	}
	return cmd
}

func discardCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "discard ENTRY --database D --container C",
		Short: "Journal an entry, and delete it",
		Long: "Journal an entry, and delete it. No item changes. conflicts apply can still take it from the journal.\n\n" +
			signInHelp + "\n\n" + settleStatusHelp,
		Example: "  tiebreak conflicts discard AQAAAIAAAAEBAAAAAAAAQA== --container shop/carts",
	}
	f := addSettleFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return f.settle(cmd, args[0], drain.Order{Discard: true})
	}
	return cmd
}

// readItem returns an undefined item for an empty path.
func readItem(path string) (item.Value, error) {
	if path == "" {
		return item.Value{}, nil
	}
	file, err := files.Read(path)
	if err != nil {
		return item.Value{}, err
	}
	if strings.TrimSpace(file.Clean().Text) == "null" {
		return item.Value{}, file.ErrorAt(1, 0, "this is null, and not an item", "where there is no current item, start from .losing")
	}
	root, err := source.Parse(file.Clean())
	if err != nil {
		return item.Value{}, err
	}
	if root.Value().Field("id").Kind() != item.String {
		return item.Value{}, file.ErrorAt(1, 0, "this is not an item with an id", "start from .current or .losing of conflicts show --format json")
	}
	return root.Value(), nil
}

func (f *settleFlags) settle(cmd *cobra.Command, id string, order drain.Order) error {
	defer f.journal.close()
	e, err := f.open(cmd, id, f.dryRun)
	if err != nil {
		return err
	}
	vetted, err := f.vet(cmd.Context(), e)
	if err != nil {
		return err
	}
	options := cosmos.DrainOptions{Journal: e.journal, DryRun: f.dryRun, ResolverHash: vetted.Hash}
	options.Receipts = drain.Receipts(f.receipts.value)
	if !f.dryRun {
		options.Run = cosmos.NewRun()
	}
	outcome := drain.Outcome{Entry: e.Entry}
	switch {
	case f.resolver != "" && vetted.Resolver == nil:
		outcome.Status, outcome.Reason = drain.Failed, drain.ResolverError
		outcome.Err = errors.New("the resolver is refused; to use it anyway, add --skip-check")
	case order.Discard && e.Plan != nil:
		outcome.Status = drain.Gone
	default:
		if outcome, err = e.feed.Settle(cmd.Context(), e.Case, order, vetted.Resolver, options); err != nil {
			return err
		}
	}
	d := settledEntry{
		Version: 1, Database: e.name.database, Container: e.name.container, Run: options.Run, DryRun: f.dryRun,
		drainRepair: repairOf(outcome), Reason: outcome.Reason, Findings: append([]finding.Finding{}, vetted.Findings...),
	}
	var status error
	if outcome.Status == drain.Failed {
		d.Message, status = outcome.Err.Error(), exitFailed
	}
	if *f.format == "json" {
		return cmp.Or(fastjson.WriteIndented(cmd.OutOrStdout(), d), status)
	}
	e.invocation.Resolver = f.resolver
	d.print(term.New(cmd.OutOrStdout()), e.invocation)
	return status
}

// vet checks the resolver as a drain would, on the entry's own items. Without a resolver there is nothing to check.
func (f *settleFlags) vet(ctx context.Context, e openedEntry) (operator.Vetted, error) {
	if f.resolver == "" {
		return operator.Vetted{}, nil
	}
	request, err := tiebreak.ReadResolver(f.resolver, "")
	if err != nil {
		return operator.Vetted{}, err
	}
	samples := operator.SamplesOf(operator.LosingVersion(e.Entry), e.Current)
	return operator.Vet(ctx, request, e.feed.Settings(), samples, f.skipCheck)
}

func (d settledEntry) print(p *term.Printer, in operator.Invocation) {
	for _, found := range d.Findings {
		if found.Severity != finding.Info {
			p.Finding(found)
			p.Printf("\n")
		}
	}
	switch {
	case d.Status == drain.Failed:
		printSubject(p, term.Red.Of("failed"), d.Subject)
		p.Wrap(term.Plain.Of("  "), fmt.Sprintf("%.600s", d.Message))
		switch {
		case d.Reason == drain.NoKey:
			p.Wrap(term.Green.Of("  fix: "), `give the item's partition key, as in --partition-key '["u1"]'`)
		case d.Reason == drain.ResolverError && in.Resolver == "":
			p.Wrap(term.Green.Of("  fix: "), "give another --item; or a --resolver, which can also change an item that holds its unique key")
		}
	case d.Status == drain.Gone:
		p.Printf("The entry %s has left the feed already. Nothing was changed.\n", d.Entry)
	case d.DryRun:
		d.drainRepair.print(p, true)
		p.Printf("Nothing was changed.\n")
	default:
		d.drainRepair.print(p, false)
		d.printWrites(p)
		if len(d.Writes) > 0 {
			p.Printf("To take it back: %s\n", in.UndoCommand(d.Run))
		}
	}
}
