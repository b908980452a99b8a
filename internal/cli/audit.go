package cli

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/audit"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
	"github.com/tiebreak-sim/tiebreak/internal/infra"
	"github.com/tiebreak-sim/tiebreak/internal/infra/reach"
	"github.com/tiebreak-sim/tiebreak/internal/report/ci"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

func init() { register(auditCommand) }

// infraFlags are those with which audit and plan read templates.
type infraFlags struct {
	request infra.Request
	vars    []string
}

func addInfraFlags(cmd *cobra.Command) *infraFlags {
	f, flags := &infraFlags{}, cmd.Flags()
	flags.StringArrayVar(&f.vars, "var", nil, "set a Terraform variable or a template's parameter, as `NAME=VALUE`")
	flags.StringArrayVar(&f.request.VarFiles, "var-file", nil, "apply a `FILE` of Terraform variables")
	flags.StringArrayVar(&f.request.Parameters, "parameters", nil, "apply a parameter `FILE` to ARM and Bicep templates")
	flags.StringArrayVar(&f.request.Allow, "allow-path", nil, "let modules and file() read from this `FOLDER` too")
	flags.StringArrayVar(&f.request.Exclude, "exclude", nil, "pass over files and folders that match a `PATTERN`")
	return f
}

func (f *infraFlags) read(cmd *cobra.Command, paths []string) (infra.Found, error) {
	f.request.Paths, f.request.Stdin, f.request.Vars = paths, cmd.InOrStdin(), map[string]string{}
	for _, assignment := range f.vars {
		name, value, found := strings.Cut(assignment, "=")
		if !found || name == "" {
			return infra.Found{}, usageError("--var needs a name and a value", "write --var NAME=VALUE")
		}
		f.request.Vars[name] = value
	}
	progress, count := term.NewProgress(cmd.ErrOrStderr()), 0
	defer progress.Clear()
	f.request.Progress = func(path string) { count++; progress.Set(path, count, 0) }
	return infra.Read(cmd.Context(), f.request)
}

type auditOptions struct {
	*infraFlags
	format   *string
	strict   bool
	ignore   []string
	scenario string
}

func auditCommand() *cobra.Command {
	var o auditOptions
	cmd := &cobra.Command{
		Use:   "audit PATH...",
		Short: "Say where each container's losing writes go, from the files that define it",
		Long: `Say where each container's losing writes go, from the files that define it.

A PATH is a file, a folder, or - for standard input. It may hold Terraform source, plans or
state, ARM templates, Bicep, or the JSON that az prints. Nothing is fetched or deployed.`,
		Example: `  tiebreak audit infra/
  tiebreak audit main.bicep --parameters prod.parameters.json --format sarif
  terraform show -json plan.out | tiebreak audit -
  tiebreak audit infra/ --scenario orders > orders.yaml`,
		RunE: func(cmd *cobra.Command, paths []string) error { return o.run(cmd, paths) },
	}
	o.infraFlags, o.format = addInfraFlags(cmd), formatFlag(cmd, ci.Formats()...)
	cmd.Flags().BoolVar(&o.strict, "strict", false, "fail on warnings too")
	cmd.Flags().StringSliceVar(&o.ignore, "ignore", nil, "leave out the findings of a `RULE`")
	cmd.Flags().StringVar(&o.scenario, "scenario", "", "print a scenario in which this `CONTAINER` loses a write, instead of the report")
	_ = cmd.RegisterFlagCompletionFunc("ignore", cobra.FixedCompletions(ignorableRules(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// blocksAudit reports whether a finding means that some or all of the input was not audited.
func blocksAudit(f finding.Finding) bool {
	return f.Severity == finding.Error && (f.Rule == reach.Unreadable || f.Rule == reach.NoResources)
}

func ignorableRules() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(infra.Rules())), func(rule string) bool {
		return blocksAudit(finding.Finding{Rule: rule, Severity: finding.Error})
	})
}

func (o auditOptions) run(cmd *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return usageError("audit needs something to read", "name a file or a folder, as in tiebreak audit . or - for standard input")
	}
	for _, rule := range o.ignore {
		if !slices.Contains(ignorableRules(), rule) {
			return usageError(fmt.Sprintf("there is no rule %q that can be ignored", rule), source.Suggest(rule, ignorableRules()))
		}
	}
	if cmd.Flags().Changed("scenario") {
		return o.writeScenario(cmd, paths)
	}
	found, err := o.read(cmd, paths)
	if err != nil {
		return err
	}
	progress := term.NewProgress(cmd.ErrOrStderr())
	report := audit.Run(found.Inventory, found.Checker(cmd.Context(), tiebreak.CheckOptions{
		Progress: func(done, total int) { progress.Set("checking a resolver", done, total) },
	}))
	progress.Clear()
	report.Add(found.Findings...)
	report.Findings = slices.DeleteFunc(report.Findings, func(f finding.Finding) bool { return slices.Contains(o.ignore, f.Rule) })
	switch *o.format {
	case "text":
		printAudit(term.New(cmd.OutOrStdout()), report)
	case "json":
		err = fastjson.WriteIndented(cmd.OutOrStdout(), report)
	default:
		err = ci.Write(cmd.OutOrStdout(), *o.format, auditForCI(report, o.strict))
	}
	if err != nil {
		return err
	}
	return o.status(cmd, report)
}

func (o auditOptions) status(cmd *cobra.Command, report audit.Report) error {
	if i := slices.IndexFunc(report.Findings, blocksAudit); i >= 0 {
		// The report may be on its way to a file, so the cause of this status is said here too.
		if *o.format != "text" || !term.IsTerminal(cmd.OutOrStdout()) {
			return findingAsError(report.Findings[i])
		}
		return exitUsage
	}
	switch {
	case finding.AnyFails(report.Findings, o.strict):
		return exitFailed
	case slices.ContainsFunc(report.Findings, func(f finding.Finding) bool { return f.Rule == infra.Unchecked && f.Fails(true) }):
		return exitNoVerdict
	}
	return nil
}

// auditForCI makes each file a subject, so that one with nothing wrong shows as a passed test.
func auditForCI(report audit.Report, strict bool) ci.Report {
	byFile := map[string][]finding.Finding{}
	for _, row := range report.Accounts {
		byFile[row.File] = nil
	}
	for _, row := range report.Containers {
		byFile[row.File] = nil
	}
	for _, f := range report.Findings {
		byFile[f.File] = append(byFile[f.File], f)
	}
	out := ci.Report{Command: "audit", Version: productVersion(), Strict: strict, Rules: infra.Rules()}
	for _, file := range slices.Sorted(maps.Keys(byFile)) {
		subject := ci.Subject{Name: file, Findings: byFile[file]}
		if file == "" {
			subject.Name = "input"
		}
		if i := slices.IndexFunc(subject.Findings, func(f finding.Finding) bool { return f.Rule == infra.Unchecked && f.Fails(true) }); i >= 0 {
			subject.NoVerdict = subject.Findings[i].Message
		}
		out.Subjects = append(out.Subjects, subject)
	}
	return out
}

// readWhole is for work that needs settings and not findings, and so cannot go on past a broken file.
func (f *infraFlags) readWhole(cmd *cobra.Command, paths []string) (audit.Report, error) {
	found, err := f.read(cmd, paths)
	if err != nil {
		return audit.Report{}, err
	}
	for _, problem := range found.Findings {
		if blocksAudit(problem) {
			return audit.Report{}, findingAsError(problem)
		}
		if problem.Rule == reach.NotApplied {
			term.New(cmd.ErrOrStderr()).Finding(problem)
		}
	}
	return audit.Run(found.Inventory, nil), nil
}

func findingAsError(f finding.Finding) error {
	return &source.Error{File: f.File, Line: f.Line, Message: f.Message, Fix: f.Fix}
}

func (o auditOptions) writeScenario(cmd *cobra.Command, paths []string) error {
	if *o.format != "text" && *o.format != "json" {
		return usageError("a scenario cannot be written as "+*o.format, "leave out --format for YAML, or use --format json")
	}
	report, err := o.readWhole(cmd, paths)
	if err != nil {
		return err
	}
	row, err := report.Find(o.scenario)
	if err != nil {
		return err
	}
	loss, err := row.Loss(cmd.Context(), sandbox.Shared())
	if err != nil {
		return err
	}
	if *o.format == "json" {
		return fastjson.WriteIndented(cmd.OutOrStdout(), loss.JSON)
	}
	_, err = io.WriteString(cmd.OutOrStdout(), loss.YAML)
	return err
}
