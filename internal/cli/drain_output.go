package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// drainDocument is the JSON document of the drain command.
type drainDocument struct {
	Version int `json:"version"`
	operator.Summary
	Findings []finding.Finding `json:"findings"`
	Repairs  []drainRepair     `json:"repairs"` // In a dry run, all. Otherwise the first that have a note, or kept nothing.
}

type drainRepair struct {
	operator.Subject
	Status drain.Status `json:"status"`
	Note   string       `json:"note,omitempty"`
	Writes []drainWrite `json:"writes"`

	Discarded   bool     `json:"discarded"`   // Nothing of the losing version was kept.
	Differences []string `json:"differences"` // Where the stored item differs from it.
}

type drainWrite struct {
	ID     string        `json:"id"`
	Action string        `json:"action"` // create, replace or delete.
	Diff   []drainChange `json:"diff"`
}

type drainChange struct {
	Path   string     `json:"path"`
	Before item.Value `json:"before,omitzero"`
	After  item.Value `json:"after,omitzero"`
}

// drainOutput prints a drain as it goes.
type drainOutput struct {
	*drainFlags
	stdout, stderr io.Writer
	text           *term.Printer
	bar            *term.Progress
	isOfSeveral    bool
	heading        *drainTarget // The container that the latest lines are about.
}

func newDrainOutput(cmd *cobra.Command, f *drainFlags, isOfSeveral bool) *drainOutput {
	o := &drainOutput{drainFlags: f, stdout: cmd.OutOrStdout(), stderr: cmd.ErrOrStderr(), isOfSeveral: isOfSeveral}
	o.text, o.bar = term.New(o.stdout), term.NewProgress(o.stderr)
	return o
}

// note tells the operator something that is no part of the result.
func (o *drainOutput) note(format string, args ...any) {
	o.bar.Clear()
	term.New(o.stderr).Printf(format, args...)
}

// introduce says which container the next lines are about, if there is any doubt.
func (o *drainOutput) introduce(t *drainTarget) {
	o.bar.Clear()
	if o.isOfSeveral && o.heading != t {
		o.text.Printf("%s\n", term.Bold.Of("== "+t.String()))
	}
	o.heading = t
}

func (o *drainOutput) findings(t *drainTarget) {
	for _, found := range t.vetted.Findings {
		if *o.format == "text" && found.Severity != finding.Info {
			o.introduce(t)
			o.text.Finding(found)
			o.text.Printf("\n")
		}
	}
}

func (o *drainOutput) progressed(done, total int) { o.bar.Set("entries", done, total) }

func (o *drainOutput) resolved(t *drainTarget, outcome drain.Outcome) {
	isWorthTelling := outcome.Note != "" || outcome.KeptNothing
	if !o.options.DryRun && (!isWorthTelling || len(t.repairs) >= cosmos.FailuresMax) {
		return
	}
	repair := drainRepair{operator.SubjectOf(outcome.Entry), outcome.Status, outcome.Note, []drainWrite{}, outcome.KeptNothing, append([]string{}, outcome.Differences...)}
	for _, w := range outcome.Writes {
		repair.Writes = append(repair.Writes, drainWriteOf(w))
	}
	// A resolver that keeps one whole version discards half of a feed, so those wait for the end.
	if *o.format == "json" || !o.options.DryRun && outcome.Note == "" {
		t.repairs = append(t.repairs, repair)
		return
	}
	o.introduce(t)
	o.printRepair(repair)
}

func drainWriteOf(w partition.Write) drainWrite {
	write := drainWrite{ID: w.ID, Action: "replace", Diff: []drainChange{}}
	if !w.Before.Defined() {
		write.Action = "create"
	} else if !w.After.Defined() {
		write.Action = "delete"
	}
	for _, change := range item.Diff(w.Before, w.After) {
		write.Diff = append(write.Diff, drainChange{change.Path.String(), change.Before, change.After})
	}
	return write
}

func (o *drainOutput) printSubject(label term.Span, s operator.Subject) {
	o.text.Printf("%s lost %s of %s %s\n", label, s.Operation, describeItem(s), term.Dim.Of("(entry "+s.Entry+")"))
}

func (o *drainOutput) printRepair(r drainRepair) {
	label := term.Yellow.Of(string(r.Status))
	if o.options.DryRun {
		label = term.Bold.Of(map[drain.Status]string{drain.Resolved: "would resolve", drain.Recovered: "would close", drain.Discarded: "would discard"}[r.Status])
	}
	o.printSubject(label, r.Subject)
	if r.Note != "" {
		o.text.Wrap(term.Yellow.Of("  note: "), r.Note)
	}
	if where := describePaths(r.Differences); r.Discarded {
		o.text.Wrap(term.Yellow.Of("  discarded: "), "nothing of the losing version is kept. What is stored differs from it "+where+".")
	} else if len(r.Differences) > 0 {
		o.text.Wrap(term.Plain.Of("  "), "The result differs from the losing version "+where+".")
	}
	switch {
	case !o.options.DryRun:
		return
	case r.Status == drain.Recovered:
		o.text.Printf("  an earlier drain has applied it\n")
	case len(r.Writes) == 0:
		o.text.Printf("  no item changes\n")
	}
	for _, w := range r.Writes {
		o.text.Printf("  %s %s\n", w.Action, fmt.Sprintf("%.80q", w.ID))
		for _, change := range w.Diff {
			o.printSide(term.Red, "-", change.Path, change.Before)
			o.printSide(term.Green, "+", change.Path, change.After)
		}
	}
}

func describePaths(paths []string) string {
	const shownMax = 8
	if slices.Contains(paths, "") {
		return "as a whole"
	}
	where := fmt.Sprintf("at %.400s", strings.Join(paths[:min(len(paths), shownMax)], ", "))
	if len(paths) > shownMax {
		where += fmt.Sprintf(" and %d more", len(paths)-shownMax)
	}
	return where
}

func (o *drainOutput) printSide(style term.Style, sign, path string, value item.Value) {
	const shownMax = 400
	if text := []rune(value.String()); len(text) > shownMax {
		o.text.Printf("    %s\n", style.Of(fmt.Sprintf("%s %s: %s... (--format json has all of it)", sign, path, string(text[:shownMax]))))
	} else if value.Defined() {
		o.text.Printf("    %s\n", style.Of(fmt.Sprintf("%s %s: %s", sign, path, value)))
	}
}

// documentOf describes a container's pass, with the repairs in the order of their items.
func (o *drainOutput) documentOf(t *drainTarget) drainDocument {
	document := drainDocument{1, t.summary(o.options.DryRun), []finding.Finding{}, append([]drainRepair{}, t.repairs...)}
	if t.vetted != nil {
		document.Findings = t.vetted.Findings
	}
	slices.SortStableFunc(document.Repairs, func(a, b drainRepair) int {
		return cmp.Or(cmp.Compare(a.Key.String(), b.Key.String()), cmp.Compare(a.ItemID, b.ItemID))
	})
	return document
}

// pass prints what one pass came to. It returns the error that ends a drain of one container.
func (o *drainOutput) pass(targets []*drainTarget, isLast bool) error {
	o.bar.Clear()
	var fatal error
	if only := targets[0]; isLast && !o.isOfSeveral && !only.isRefused() {
		fatal = only.err
	}
	if fatal != nil && targets[0].report.Seen == 0 {
		return fatal
	}
	var documents []drainDocument
	for _, t := range targets {
		documents = append(documents, o.documentOf(t))
	}
	if *o.format == "json" {
		return cmp.Or(o.writeJSON(documents), fatal)
	}
	hasNews := false
	for i, t := range targets {
		// A watch prints only what has changed.
		d := documents[i]
		state := fmt.Sprint(d.Failed, d.Depth, d.Refused, d.Error)
		if state == t.printed && d.Resolved == 0 {
			continue
		}
		t.printed, hasNews = state, true
		if t.err != nil && fatal == nil {
			o.printError(t)
		}
		o.printContainer(t, d)
	}
	if o.isOfSeveral && hasNews {
		o.printTotals(totalOf(documents))
	}
	o.heading = nil
	return fatal
}

// writeJSON prints one document, or under --watch one line for each pass.
func (o *drainOutput) writeJSON(documents []drainDocument) error {
	var document any = documents[0]
	if o.isOfSeveral {
		document = totalOf(documents)
	}
	if !o.watch {
		return fastjson.WriteIndented(o.stdout, document)
	}
	return fastjson.WriteLine(o.stdout, document)
}

func (o *drainOutput) printError(t *drainTarget) {
	if o.isOfSeveral {
		o.note("%s: ", t.containerName)
	}
	printError(o.stderr, t.err)
}

func (o *drainOutput) printContainer(t *drainTarget, d drainDocument) {
	const discardsShownMax = 10
	if d.Refused {
		o.printRefusal(t)
		return
	}
	if d.Error != "" && d.Seen == 0 {
		return
	}
	if len(d.Repairs) > 0 || d.Failed > 0 {
		o.introduce(t)
	}
	for _, repair := range d.Repairs[:min(len(d.Repairs), discardsShownMax)] {
		o.printRepair(repair)
	}
	o.printFailures(d.Summary)
	o.printCounts(t.String(), t.report)
	o.printAdvice(d.Summary)
}

func (o *drainOutput) printRefusal(t *drainTarget) {
	o.introduce(t)
	o.text.Printf("%s Nothing was changed. For an example, run: tiebreak check %s\n", term.Red.Of("The resolver is refused."), t.resolverPath)
	if t.vetted.UniqueKeys {
		o.text.Wrap(term.Plain.Of(""), "It was also tried on clashes of the container's unique keys, which tiebreak check does only if the spec lists them.")
	}
	if t.isSampled {
		o.text.Wrap(term.Plain.Of(""), "To give tiebreak check the feed's items too, save them with tiebreak conflicts --export FILE and add --sample FILE.")
	} else if t.vetted.Inferred {
		o.text.Wrap(term.Plain.Of(""), "The check had to guess what your items look like, since the feed has none. To use real ones, add --sample FILE.")
	}
	o.text.Printf("To drain with it anyway, add --skip-check.\n")
}

func (o *drainOutput) printFailures(s operator.Summary) {
	const shownMax = 20
	fixes := map[drain.Reason]string{
		drain.Unsupported:   "settle it by hand, and delete the entry in the portal",
		drain.NoKey:         "the item is gone, so nothing is lost; if you know its partition key, delete the entry with an SDK",
		drain.ResolverError: "mend the resolver, and drain again",
		drain.Stale:         "see what it would do with --dry-run --stale apply; then drain with --stale apply or --stale discard",
		drain.InDoubt:       "compare the item with the plan in the journal; then drain with --in-doubt apply or --in-doubt discard",
		drain.Contended:     "drain again when the item is written less often",
	}
	shown := s.Failures[:min(len(s.Failures), shownMax)]
	for _, failure := range shown {
		o.printSubject(term.Red.Of(fmt.Sprintf("failed[%s]", failure.Reason)), failure.Subject)
		o.text.Wrap(term.Plain.Of("  "), fmt.Sprintf("%.600s", failure.Message))
		if fix := fixes[failure.Reason]; fix != "" {
			o.text.Wrap(term.Green.Of("  fix: "), fix)
			delete(fixes, failure.Reason)
		}
	}
	if more := s.Failed - len(shown); more > 0 {
		o.text.Printf("and %d more; --format json lists up to %d\n", more, cosmos.FailuresMax)
	}
}

func (o *drainOutput) printCounts(name string, s cosmos.Report) {
	if o.watch {
		o.text.Printf("%s ", term.Dim.Of(time.Now().Format(time.TimeOnly)))
	}
	left := english.Count(s.Depth, "entry")
	if !s.Counted {
		left = "at least " + left
	}
	if o.options.DryRun {
		o.text.Printf("Dry run of %s: %d would be resolved and %d would fail, of %s. Nothing was changed.\n", name, s.Resolved, s.Failed, left)
	} else {
		o.text.Printf("%s: %d resolved, %d failed, %s left (%d requests, %.0f RU).\n", name, s.Resolved, s.Failed, left, s.Requests, s.RU)
	}
}

func (o *drainOutput) printAdvice(s operator.Summary) {
	if s.Discarded > 0 {
		o.text.Printf("%s\n", term.Yellow.Of(fmt.Sprintf("Nothing of the losing version is kept for %d of those resolved.", s.Discarded)))
	}
	switch {
	case s.Stopped == cosmos.StoppedByBudget:
		o.text.Printf("It stopped at --max-ru. Run it again to go on.\n")
	case s.Stopped != "":
		o.text.Printf("It was stopped before the end. Run it again to go on.\n")
	}
	if !s.DryRun && !o.watch && s.Resolved > 0 {
		o.text.Printf("The losing versions, and the items before and after, are in %s.\n", cmp.Or(o.journal.container, o.journal.path))
	}
}
