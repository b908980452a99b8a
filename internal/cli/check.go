package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/pure/keypath"
	"github.com/tiebreak-sim/tiebreak/internal/report/ci"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

func init() { register(checkCommand) }

type checkFlags struct {
	samples, partitionKey []string
	uniqueKeys            []string
	spec, save            string
	seed                  uint64
	cases                 int
	strict                bool
	format                *string
	shard                 *shard
}

// checkFunc checks one resolver, natively or in the core module.
type checkFunc func(ctx context.Context, request check.Request, progress func(done, total int)) (check.Result, error)

func checkCommand() *cobra.Command {
	var flags checkFlags
	var core *string
	cmd := &cobra.Command{
		Use:   "check RESOLVER.js...",
		Short: "Find a resolver's bugs before it is deployed",
		Long: `Check generates concurrent versions of an item, lets them reach the hub in every order, and
judges what the resolver stores. It needs no set-up, but is surer with a sample item.
NAME.check.yaml beside NAME.js is read as its spec. A folder stands for the .js files in it.

A resolver may also be the JSON of az cosmosdb sql stored-procedure show, a Markdown file with
a block of JavaScript, or - for standard input.

Exit status: 0 pass, 1 fail, 2 bad input, 3 no verdict.`,
		Example: `  tiebreak check resolver.js
  tiebreak check resolver.js --sample orders.json --partition-key /customerId
  tiebreak check resolvers --strict --format sarif > tiebreak.sarif`,
		RunE: func(cmd *cobra.Command, args []string) error {
			requests, err := flags.requests(args)
			if err != nil {
				return err
			}
			if *core != "" {
				module, err := openCore(cmd, *core)
				if err != nil {
					return err
				}
				return flags.run(cmd, requests, module.check)
			}
			return flags.run(cmd, requests, func(ctx context.Context, request check.Request, progress func(int, int)) (check.Result, error) {
				return tiebreak.Check(ctx, request, tiebreak.CheckOptions{Progress: progress})
			})
		},
	}
	core = coreFlag(cmd)
	f := cmd.Flags()
	f.StringArrayVar(&flags.samples, "sample", nil, "`FILE` with an item, a list of items, JSON Lines, a query's reply or a JSON Schema (repeatable)")
	f.StringSliceVar(&flags.partitionKey, "partition-key", nil, "the container's partition key `PATH` (repeat it for a hierarchical key)")
	f.StringArrayVar(&flags.uniqueKeys, "unique-key", nil, "a unique key's `PATH`, or its paths joined by commas (repeat it for each key)")
	f.StringVar(&flags.spec, "spec", "", "spec `FILE`, in place of NAME.check.yaml")
	f.Uint64Var(&flags.seed, "seed", 1, "seed of the generated cases")
	f.IntVar(&flags.cases, "cases", 0, fmt.Sprintf("how many cases to run on each resolver (default %d, and more while new code is reached)", check.DefaultCases))
	f.BoolVar(&flags.strict, "strict", false, "fail on warnings too")
	f.StringVar(&flags.save, "save", "", "write each counterexample to `FOLDER`, as a scenario for tiebreak run")
	flags.format, flags.shard = formatFlag(cmd, ci.Formats()...), shardFlag(cmd, "files")
	return cmd
}

// requests reads all the input first, so that a mistake in it shows before any long work.
func (flags *checkFlags) requests(args []string) ([]check.Request, error) {
	switch {
	case len(args) == 0:
		return nil, usageError("no resolver was named", "name its file, as in tiebreak check resolver.js, or write one with tiebreak init")
	case flags.cases < 0 || flags.cases > check.MaxCases:
		return nil, usageError(fmt.Sprintf("--cases is %d", flags.cases), fmt.Sprintf("use a number from 1 to %d", check.MaxCases))
	case flags.seed > 1<<53:
		return nil, usageError("--seed is too large to be kept exactly in JSON", fmt.Sprintf("use a number up to %d", int64(1<<53)))
	}
	key, err := parseKey("--partition-key", flags.partitionKey)
	if err != nil {
		return nil, err
	}
	var uniqueKeys [][]item.Path
	for _, text := range flags.uniqueKeys {
		uniqueKey, err := parseUniqueKey(text)
		if err != nil {
			return nil, err
		}
		uniqueKeys = append(uniqueKeys, uniqueKey)
	}
	samples, err := tiebreak.ReadSamples(flags.samples...)
	if err != nil {
		return nil, err
	}
	paths, err := resolverFiles(args)
	if err != nil {
		return nil, err
	}
	var requests []check.Request
	for i, path := range paths {
		if !flags.shard.holds(i) {
			continue
		}
		request, err := tiebreak.ReadResolver(path, flags.spec)
		if err != nil {
			return nil, err
		}
		request.Samples = slices.Concat(samples, request.Samples)
		request.PartitionKey, request.UniqueKeys = key, uniqueKeys
		request.Seed, request.Cases, request.Strict = flags.seed, flags.cases, flags.strict
		requests = append(requests, request)
	}
	return requests, nil
}

// parseKey reads the paths of one key, as a flag gave them.
func parseKey(flag string, texts []string) ([]item.Path, error) {
	var key []item.Path
	for _, text := range texts {
		path, err := keypath.ParseWritten(text)
		if err != nil {
			return nil, usageError(flag+": "+err.Error(), "write it as /"+filepath.Base(text)+"; in Git Bash, set MSYS_NO_PATHCONV=1")
		}
		key = append(key, path)
	}
	return key, nil
}

// parseUniqueKey reads one key, whose paths are joined by commas.
func parseUniqueKey(text string) ([]item.Path, error) {
	texts := strings.Split(text, ",")
	for i := range texts {
		texts[i] = strings.TrimSpace(texts[i])
	}
	if slices.Contains(texts, "") {
		return nil, usageError("--unique-key has an empty path", "write one path, as in /email, or several, as in /first,/last")
	}
	return parseKey("--unique-key", texts)
}

// resolverFiles expands folders, and patterns that a Windows shell has left alone.
func resolverFiles(args []string) ([]string, error) {
	var paths []string
	for _, arg := range args {
		found := []string{arg}
		if info, err := os.Stat(arg); err == nil && info.IsDir() {
			names, _ := fs.Glob(os.DirFS(arg), "*.js")
			if found = nil; len(names) == 0 {
				return nil, usageError("the folder "+arg+" holds no .js file", "name a resolver, or the folder that holds it")
			}
			for _, name := range names {
				found = append(found, filepath.Join(arg, name))
			}
		} else if matches, _ := filepath.Glob(arg); err != nil && len(matches) > 0 {
			found = matches
		}
		for _, path := range found {
			if !slices.Contains(paths, path) {
				paths = append(paths, path)
			}
		}
	}
	return paths, nil
}

func (flags *checkFlags) run(cmd *cobra.Command, requests []check.Request, checkOne checkFunc) error {
	started, bar, text := time.Now(), term.NewProgress(cmd.ErrOrStderr()), newCheckPrinter(cmd.OutOrStdout())
	report, saver := check.NewReport(), scenarioSaver{folder: flags.save}
	for _, request := range requests {
		result, err := checkOne(cmd.Context(), request, func(done, total int) { bar.Set(request.Resolver.Name, done, total) })
		if bar.Clear(); err != nil {
			return err
		}
		saved, err := saver.save(result)
		if err != nil {
			return err
		}
		if report.Results = append(report.Results, result); *flags.format == "text" {
			text.result(result, saved, strings.Contains(request.Resolver.Text, "_ts"))
		}
	}
	var err error
	switch *flags.format {
	case "text":
		text.summary(report, flags.save == "")
	case "json":
		err = fastjson.WriteIndented(cmd.OutOrStdout(), report)
	default:
		err = ci.Write(cmd.OutOrStdout(), *flags.format, checkCIReport(report, flags.strict))
	}
	if term.IsTerminal(cmd.ErrOrStderr()) {
		term.New(cmd.ErrOrStderr()).Printf("%s\n", term.Dim.Of(fmt.Sprintf("Took %.1f s.", time.Since(started).Seconds())))
	}
	has := func(v check.Verdict) bool {
		return slices.ContainsFunc(report.Results, func(r check.Result) bool { return r.Verdict == v })
	}
	switch {
	case err != nil:
		return err
	case has(check.Fail):
		return exitFailed
	case has(check.Unknown):
		return exitNoVerdict
	}
	return nil
}

func checkCIReport(report check.Report, strict bool) ci.Report {
	out := ci.Report{Command: "check", Version: productVersion(), Strict: strict, Rules: map[string]string{}}
	for _, rule := range check.Rules() {
		out.Rules[rule.Name] = rule.Meaning
	}
	for _, result := range report.Results {
		subject := ci.Subject{Name: result.File, NoVerdict: result.Reason}
		for _, f := range result.Findings {
			subject.Findings = append(subject.Findings, f.Finding)
		}
		for _, f := range result.Accepted {
			subject.Accepted = append(subject.Accepted, ci.Accepted{Finding: f.Finding, Reason: f.Reason})
		}
		out.Subjects = append(out.Subjects, subject)
	}
	return out
}

// scenarioSaver writes counterexamples as NAME.RULE.json, numbering those that would share a name.
type scenarioSaver struct {
	folder string
	used   []string
}

// save returns the path of each finding's scenario, or "" where none was written.
func (s *scenarioSaver) save(result check.Result) ([]string, error) {
	paths := make([]string, len(result.Findings))
	for i, f := range result.Findings {
		if s.folder == "" || f.Scenario.Kind() != item.Object {
			continue
		}
		stem := filepath.Join(s.folder, strings.TrimSuffix(filepath.Base(result.File), filepath.Ext(result.File))+"."+f.Rule)
		paths[i] = stem + ".json"
		for n := 2; slices.Contains(s.used, paths[i]); n++ {
			paths[i] = fmt.Sprintf("%s-%d.json", stem, n)
		}
		s.used = append(s.used, paths[i])
		var text strings.Builder
		if err := errors.Join(fastjson.WriteIndented(&text, f.Scenario), os.MkdirAll(s.folder, 0o777)); err != nil {
			return nil, usageError("cannot save a scenario: "+err.Error(), "give --save a folder that can be written")
		}
		if err := os.WriteFile(paths[i], []byte(text.String()), 0o666); err != nil {
			return nil, usageError("cannot save a scenario: "+err.Error(), "give --save a folder that can be written")
		}
	}
	return paths, nil
}
