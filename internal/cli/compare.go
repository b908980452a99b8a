package cli

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/pure/compare"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
	"github.com/tiebreak-sim/tiebreak/internal/report/text"
)

// compareFlag adds --compare to the run command, after its --core and --save.
func compareFlag(cmd *cobra.Command) *string {
	list := cmd.Flags().String("compare", "", "run it at each of a `list` of levels or policies: levels, policies, Strong,Session or lww:/version,feed,merge.js")
	_ = cmd.RegisterFlagCompletionFunc("compare", cobra.FixedCompletions([]string{"levels", "policies"}, cobra.ShellCompDirectiveDefault))
	cmd.MarkFlagsMutuallyExclusive("compare", "core")
	cmd.MarkFlagsMutuallyExclusive("compare", "save")
	return list
}

func runCompare(cmd *cobra.Command, name, resolverPath, list, format string, options tiebreak.RunOptions) error {
	if format == "html" {
		return usageError("--compare writes text or JSON", "for an HTML report, run one level or policy at a time")
	}
	s, err := readScenarioWith(cmd, name, resolverPath)
	if err != nil {
		return err
	}
	run := func(s *tiebreak.Scenario) (*tiebreak.Report, error) { return tiebreak.Run(cmd.Context(), s, options) }
	report, err := compare.Compare(s, list, readResolver, run)
	switch {
	case errors.Is(err, context.Canceled):
		term.New(cmd.ErrOrStderr()).Printf("interrupted before the runs had ended\n")
		return exitNoVerdict
	case err != nil:
		return err
	case format == "json":
		if err := fastjson.WriteIndented(cmd.OutOrStdout(), report); err != nil {
			return err
		}
	default:
		text.Compare(term.New(cmd.OutOrStdout()), report)
	}
	return exitOf(report.Verdict)
}

// readResolver reads a file, or failing that the built-in scenarios' script of that name.
func readResolver(name string) (source.File, error) {
	if _, err := os.Stat(name); err != nil {
		if file, err := builtin.File(name); err == nil {
			return file, nil
		}
	}
	return files.Read(name)
}

func exitOf(verdict sim.Verdict) error {
	switch verdict {
	case sim.Fail:
		return exitFailed
	case sim.Unknown:
		return exitNoVerdict
	}
	return nil
}
