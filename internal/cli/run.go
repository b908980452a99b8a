package cli

import (
	"context"
	"errors"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/report/html"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
	"github.com/tiebreak-sim/tiebreak/internal/report/text"
)

func init() { register(runCommand) }

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run [SCENARIO]",
		Short: "Run a scenario, and see what became of every write",
		Long: "Run a scenario, and see what became of every write.\n\n" +
			"SCENARIO is a YAML or JSON file, - for standard input, or the name of a built-in one.\nWith none, the built-in ones are listed.",
		Example: "  tiebreak run payments-incident\n  tiebreak run cart-merge --save mine\n" +
			"  tiebreak run mine/cart-merge.yaml --seed 7 --format html > report.html\n" +
			"  tiebreak run found/merge.throws.json --resolver merge.js",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeScenario,
	}
	format := formatFlag(cmd, "html")
	seed := cmd.Flags().Uint64("seed", 0, "use this seed in place of the scenario's")
	save := cmd.Flags().String("save", "", "copy a built-in scenario and its scripts into this `folder`, and do not run it")
	core := coreFlag(cmd)
	compared := compareFlag(cmd)
	resolver := resolverFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		options := tiebreak.RunOptions{Timeline: *format == "html"}
		if cmd.Flags().Changed("seed") {
			options.Seed = seed
		}
		switch {
		case *seed > math.MaxInt64:
			return usageError("the seed is too large", "use a number below 2^63")
		case len(args) == 0 && cmd.Flags().Changed("resolver"):
			return usageError("no scenario was named for --resolver", "name one, such as an example that tiebreak check --save wrote")
		case len(args) == 0:
			return listBuiltins(cmd.OutOrStdout(), *format)
		case *save != "":
			return saveBuiltin(cmd.OutOrStdout(), args[0], *save)
		case cmd.Flags().Changed("compare"):
			return runCompare(cmd, args[0], *resolver, *compared, *format, options)
		}
		if *core != "" {
			report, err := runInCore(cmd, *core, args[0], options)
			if err != nil {
				return err
			}
			return writeRun(cmd.OutOrStdout(), *format, report)
		}
		s, err := readScenarioWith(cmd, args[0], *resolver)
		if err != nil {
			return err
		}
		report, err := tiebreak.Run(cmd.Context(), s, options)
		if errors.Is(err, context.Canceled) {
			term.New(cmd.ErrOrStderr()).Printf("interrupted before the run had ended\n")
			return exitNoVerdict
		}
		if err != nil {
			return err
		}
		return writeRun(cmd.OutOrStdout(), *format, report)
	}
	return cmd
}

// writeRun prints a report, and returns the exit status that its verdict calls for.
func writeRun(w io.Writer, format string, report *sim.Report) error {
	var err error
	switch format {
	case "json":
		err = fastjson.WriteIndented(w, report)
	case "html":
		err = html.Run(w, report)
	default:
		text.Run(term.New(w), report)
	}
	if err != nil {
		return err
	}
	return exitOf(report.Verdict)
}
