package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/audit"
	"github.com/tiebreak-sim/tiebreak/core/plan"
	"github.com/tiebreak-sim/tiebreak/core/region"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

func init() { register(planCommand) }

type planOptions struct {
	*infraFlags
	format, prices, account *string
	regions                 []string
	consistency             choice
	zones                   bool
	request                 plan.Request
	notes                   []string
}

func planCommand() *cobra.Command {
	o := planOptions{consistency: choice{value: string(account.Session)}}
	for _, level := range account.Levels() {
		o.consistency.allowed = append(o.consistency.allowed, string(level))
	}
	cmd := &cobra.Command{
		Use:   "plan [PATH...]",
		Short: "Compare one write region with several: cost, latency, RPO and RTO",
		Long: `Compare one write region with several: cost, latency, RPO and RTO.

The account comes from the flags, or from any input that audit reads, with the flags over it.
Times are simulated. Costs are at dated list prices, which --prices replaces.`,
		Example: `  tiebreak plan --regions eastus2,westeurope --throughput 10000 --storage 500
  tiebreak plan infra/ --prices prices.yaml`,
		RunE: o.run,
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&o.regions, "regions", nil, "the `REGIONS`, the write region first")
	flags.Var(&o.consistency, "consistency", "the account's consistency `LEVEL`")
	flags.Int64Var(&o.request.Throughput, "throughput", 0, "`RU/s` in each region: provisioned, or the autoscale maximum")
	flags.Float64Var(&o.request.StorageGB, "storage", 0, "`GB` of data in each region")
	flags.BoolVar(&o.zones, "zone-redundant", false, "every region is zone redundant")
	flags.DurationVar(&o.request.FailoverAfter, "failover-after", 15*time.Minute, "the assumed `TIME` until a failed write region is replaced")
	flags.DurationVar(&o.request.Backlog, "backlog", 0, "the `TIME` by which replication is behind when the region fails")
	o.prices = flags.String("prices", "", "take prices from this `FILE`")
	o.account = flags.String("account", "", "the `NAME` of the account, if the input has several")
	o.infraFlags, o.format = addInfraFlags(cmd), formatFlag(cmd)
	_ = cmd.RegisterFlagCompletionFunc("consistency", cobra.FixedCompletions(o.consistency.allowed, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (o *planOptions) run(cmd *cobra.Command, paths []string) error {
	const throughputMax, storageMax = 1_000_000_000, 1e9
	r := &o.request
	if cmd.Flags().Changed("throughput") && (r.Throughput < 100 || r.Throughput > throughputMax) {
		return usageError(fmt.Sprintf("--throughput is %d", r.Throughput), "give RU/s from 100 to 1000000000")
	}
	if r.StorageGB < 0 || r.StorageGB > storageMax || math.IsNaN(r.StorageGB) {
		return usageError(fmt.Sprint("--storage is ", r.StorageGB), "give GB from 0 to 1000000000")
	}
	if err := o.readPrices(); err != nil {
		return err
	}
	r.Account = account.Account{AutomaticFailover: true, Consistency: account.Level(o.consistency.value)}
	if len(paths) > 0 {
		if err := o.readAccount(cmd, paths); err != nil {
			return err
		}
	} else if r.Throughput == 0 {
		o.notes = append(o.notes, "For costs, give --throughput.")
	}
	if cmd.Flags().Changed("regions") {
		r.Account.Regions, r.Account.Priorities, r.ZoneRedundant = o.regions, nil, 0
	}
	if o.zones {
		r.ZoneRedundant = len(r.Account.Regions)
	}
	prefix, seconds := r.Account.MinimumBounds()
	if r.Account.MaxStalenessPrefix == 0 || cmd.Flags().Changed("regions") || cmd.Flags().Changed("consistency") {
		r.Account.MaxStalenessPrefix, r.Account.MaxIntervalInSeconds = max(r.Account.MaxStalenessPrefix, prefix), max(r.Account.MaxIntervalInSeconds, seconds)
	}
	report, err := plan.Compare(cmd.Context(), *r)
	if err != nil {
		return err
	}
	if report.Notes = append(report.Notes, o.notes...); *o.format == "json" {
		return fastjson.WriteIndented(cmd.OutOrStdout(), report)
	}
	printPlan(term.New(cmd.OutOrStdout()), report)
	return nil
}

func (o *planOptions) readPrices() error {
	if o.request.Prices = plan.ListPrices(); *o.prices == "" {
		return nil
	}
	file, err := files.Read(*o.prices)
	if err == nil {
		o.request.Prices, err = plan.ParsePrices(file)
	}
	return err
}

func (o *planOptions) readAccount(cmd *cobra.Command, paths []string) error {
	report, err := o.readWhole(cmd, paths)
	if err != nil {
		return err
	}
	index, err := chooseAccount(report, *o.account)
	if err != nil {
		return err
	}
	// A flag takes the place of a setting, so that setting need not be known.
	audited := *report.Accounts[index].Account
	audited.MultiWrite = audit.Setting[bool]{}
	if cmd.Flags().Changed("regions") {
		audited.Regions = audit.Setting[[]audit.Region]{}
	}
	if cmd.Flags().Changed("consistency") {
		audited.Consistency = audit.Setting[account.Level]{Value: account.Level(o.consistency.value)}
	}
	if o.request.Account, err = audited.Settings(); err != nil {
		return err
	}
	for _, r := range audited.Regions.Value {
		if r.ZoneRedundant.Value {
			o.request.ZoneRedundant++
		} else if name, _ := region.Lookup(r.Name.Value); !r.ZoneRedundant.Known() {
			o.notes = append(o.notes, "Costs leave out zone redundancy in "+name+", which is unknown: "+r.ZoneRedundant.Unknown+".")
		}
	}
	if o.request.Throughput > 0 {
		return nil
	}
	manual, autoscale, unknown := report.Throughput(index)
	if o.request.Throughput = manual + autoscale; unknown != "" {
		o.notes = append(o.notes, "The throughput is unknown: "+unknown+". For costs, give --throughput.")
	} else {
		o.notes = append(o.notes, fmt.Sprintf("The input has %s RU/s of manual throughput and %s of autoscale.", grouped(float64(manual), 0), grouped(float64(autoscale), 0)))
	}
	return nil
}

func chooseAccount(report audit.Report, name string) (int, error) {
	var names []string
	var matches []int
	for i, row := range report.Accounts {
		if names = append(names, row.Name); name == "" || strings.EqualFold(name, row.Name) {
			matches = append(matches, i)
		}
	}
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(names) == 0:
		return 0, usageError("the input has containers, and no account", "add the file that defines it, or the output of az cosmosdb show")
	case len(matches) == 0:
		return 0, usageError(fmt.Sprintf("the input has no account %q", name), source.Suggest(name, names))
	case name != "" || len(slices.Compact(slices.Clone(names))) == 1:
		return 0, usageError(fmt.Sprintf("the input defines this account %d times", len(matches)), "give only the one template and parameter file that you mean")
	}
	return 0, usageError(fmt.Sprintf("the input has %d accounts", len(names)), "choose one with --account; "+source.Suggest("", names))
}
