package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/finding"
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
	repair := repairOf(outcome)
	// A resolver that keeps one whole version discards half of a feed, so those wait for the end.
	if *o.format == "json" || !o.options.DryRun && outcome.Note == "" {
		t.repairs = append(t.repairs, repair)
		return
	}
	o.introduce(t)
	repair.print(o.text, o.options.DryRun)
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
		repair.print(o.text, o.options.DryRun)
	}
	o.printFailures(t, d.Summary)
	o.printCounts(t.String(), t.report)
	o.printAdvice(t, d.Summary)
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

func (o *drainOutput) printFailures(t *drainTarget, s operator.Summary) {
	const shownMax = 20
	shown := s.Failures[:min(len(s.Failures), shownMax)]
	advised := map[drain.Reason]bool{}
	for _, failure := range shown {
		printFailure(o.text, failure)
		if !advised[failure.Reason] {
			o.text.Wrap(term.Green.Of("  fix: "), fixFor(failure.Reason))
			o.text.Printf("    %s\n", t.invocation.Command("show", failure.Entry))
			advised[failure.Reason] = true
		}
		// A command that is folded cannot be pasted.
		for _, command := range failure.Commands {
			o.text.Printf("    %s\n", command)
		}
	}
	if more := s.Failed - len(shown); more > 0 {
		o.text.Printf("and %d more; --format json lists up to %d\n", more, cosmos.FailuresMax)
	}
}

func fixFor(reason drain.Reason) string {
	switch reason {
	case drain.Unsupported:
		return "look at it, make the change by hand if it is wanted, and discard it"
	case drain.NoKey:
		return "look at it, and discard it; if its partition key cannot be found, add --partition-key"
	case drain.ResolverError:
		return "mend the resolver, and drain again; or look at it, and store the losing version or discard it"
	case drain.Stale:
		return "look at it, and apply or discard it; --stale does that for all such entries"
	case drain.InDoubt:
		return "look at it, and discard it if the item has its write, or else apply it; --in-doubt does that for all such entries"
	case drain.Behind:
		return "settle the earlier entry, and drain again; or look at this one, and apply or discard it"
	}
	return "drain again; or look at it, and apply or discard it"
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

func (o *drainOutput) printAdvice(t *drainTarget, s operator.Summary) {
	if s.Discarded > 0 {
		o.text.Printf("%s\n", term.Yellow.Of(fmt.Sprintf("Of those resolved: %d merged, %d discarded with nothing of the losing version kept.", s.Merged, s.Discarded)))
	}
	switch {
	case s.Stopped == cosmos.StoppedByBudget:
		o.text.Printf("It stopped at --max-ru. Run it again to go on.\n")
	case s.Stopped == cosmos.StoppedByLimit:
		o.text.Printf("It stopped at --max-entries. Run it again to go on.\n")
	case s.Stopped != "":
		o.text.Printf("It was stopped before the end. Run it again to go on.\n")
	}
	if s.DryRun || s.Resolved == 0 {
		return
	}
	if !o.watch {
		o.text.Printf("The losing versions, and the items before and after, are in %s.\n", o.journal)
	}
	words := "To take it back"
	if o.isOfSeveral {
		words = "To take back this container's part"
	}
	o.text.Printf("%s: %s\n", words, t.invocation.UndoCommand(s.Run))
}
