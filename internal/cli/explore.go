package cli

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/explore"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
	"github.com/tiebreak-sim/tiebreak/internal/report/text"
)

func init() { register(exploreCommand) }

func exploreCommand() *cobra.Command {
	const seedsMax = 1_000_000_000
	cmd := &cobra.Command{
		Use:   "explore SCENARIO",
		Short: "Search for the faults under which a scenario loses writes",
		Long: "Search for the faults under which a scenario loses writes.\n\n" +
			"Each run has the scenario's requests, with faults, clock skew and assumptions drawn from its seed.\n" +
			"It is then healed and checked. What goes wrong is shrunk to a short scenario that tiebreak run replays.",
		Example: "  tiebreak explore payments-workload\n  tiebreak explore orders.yaml --seeds 10000 --shard 1/4 --save found",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usageError("explore takes one scenario", "name a file, or try tiebreak explore payments-workload")
			}
			return nil
		},
		ValidArgsFunction: completeScenario,
	}
	format, share := formatFlag(cmd), shardFlag(cmd, "runs")
	seeds := cmd.Flags().Int("seeds", 1000, "how many runs to make, each with its own seed")
	seed := cmd.Flags().Uint64("seed", 0, "start from this seed in place of the scenario's")
	strict := cmd.Flags().Bool("strict", false, "fail on warnings too")
	save := cmd.Flags().String("save", "", "write each finding's scenario into this `folder`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		options := tiebreak.ExploreOptions{Seeds: *seeds, Shard: share.index, Shards: share.count, Strict: *strict}
		if cmd.Flags().Changed("seed") {
			options.Seed = seed
		}
		switch {
		case *seed > math.MaxInt64:
			return usageError("the seed is too large", "use a number below 2^63")
		case *seeds < 1 || *seeds > seedsMax:
			return usageError(fmt.Sprintf("--seeds is %d", *seeds), fmt.Sprintf("use a number from 1 to %d", seedsMax))
		}
		report, err := search(cmd, args[0], options)
		if err != nil {
			return err
		}
		return writeExplore(cmd, *format, *save, report)
	}
	return cmd
}

func search(cmd *cobra.Command, name string, options tiebreak.ExploreOptions) (*explore.Report, error) {
	s, err := readScenario(cmd, name)
	if err != nil {
		return nil, err
	}
	start, bar := time.Now(), term.NewProgress(cmd.ErrOrStderr())
	options.Progress = bar.Set
	report, err := tiebreak.Explore(cmd.Context(), s, options)
	if bar.Clear(); err == nil && term.IsTerminal(cmd.ErrOrStderr()) {
		term.New(cmd.ErrOrStderr()).Printf("%d runs in %.1f s\n", report.Runs, time.Since(start).Seconds())
	}
	return report, err
}

// writeExplore prints the report even if its scenarios cannot be saved.
func writeExplore(cmd *cobra.Command, format, folder string, report *explore.Report) error {
	paths, unsaved := saveFindings(folder, report.Findings)
	if format == "text" {
		text.Explore(term.New(cmd.OutOrStdout()), report, paths)
	} else if err := fastjson.WriteIndented(cmd.OutOrStdout(), report); err != nil {
		return err
	}
	if unsaved != nil {
		return usageError("cannot save the scenarios: "+unsaved.Error(), "give --save a folder that can be written to")
	}
	return exitOf(report.Verdict)
}

// saveFindings returns the path of each scenario that it has written. It overwrites nothing.
func saveFindings(folder string, findings []explore.Finding) (paths []string, err error) {
	if folder == "" || len(findings) == 0 {
		return nil, nil
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return nil, err
	}
	for _, f := range findings {
		var content bytes.Buffer
		if err := fastjson.WriteIndented(&content, f.Scenario); err != nil {
			return paths, err
		}
		path, err := saveNumbered(folder, f.Finding, content.Bytes())
		if err != nil {
			return paths, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}

// saveNumbered writes RULE-N.json, with the first N that is free or has this content already.
func saveNumbered(folder string, f finding.Finding, content []byte) (string, error) {
	for n := 1; ; n++ {
		path := filepath.Join(folder, fmt.Sprintf("%s-%d.json", f.Rule, n))
		switch old, err := os.ReadFile(path); {
		case os.IsNotExist(err):
			return path, os.WriteFile(path, content, 0o644)
		case err != nil || bytes.Equal(old, content):
			return path, err
		}
	}
}
