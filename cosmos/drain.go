package cosmos

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/drainer"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
)

// The default and the limit of [DrainOptions.Concurrency].
const (
	DefaultConcurrency = 64
	MaxConcurrency     = rest.ConnectionsMax
)

// DrainOptions are the choices for [Container.Drain]. Only Journal is required.
type DrainOptions struct {
	drain.Options // What to do with old and doubtful entries. The zero value is the safe one.

	Journal *Journal // A dry run only reads it, and may go without.
	DryRun  bool     // Change nothing, and report what would have been done.

	Concurrency int     // How many items are repaired at once.
	RUPerSecond float64 // Paces requests to this many request units a second. 0 is no limit.
	MaxRU       float64 // No entry is started once this many have been spent. 0 is no limit.

	// Ranges confines the drain to a share of the container, however that has split since. Nil is all of it.
	Ranges []Range
	// HandOffAbove makes the drain only count a feed that is deeper than this, so that the
	// caller can share [Report.Ranges] among machines. 0 drains a feed of any depth.
	HandOffAbove int

	// OnResolved hears of each entry that counts in [Report.Resolved], and OnProgress of how many
	// of the entries found so far have been handled. Either may be nil. Calls never overlap.
	OnResolved func(drain.Outcome)
	OnProgress func(done, total int)

	MaxEntries int // No more entries than this are tried. 0 is no limit.

	// Run names the drain in the journal, for [Container.Undo]. Drains of several containers may share
	// one. The default is [NewRun]. ResolverHash is journaled beside it, to tell which resolver ran.
	Run, ResolverHash string
}

// Stop says why a drain ended before it had tried every entry.
type Stop string

// The reasons to stop early. None of them is an error.
const (
	StoppedByContext = Stop(drainer.StoppedByContext) // The context was cancelled, or its deadline passed.
	StoppedByBudget  = Stop(drainer.StoppedByBudget)  // See [DrainOptions.MaxRU].
	StoppedByLimit   = Stop(drainer.StoppedByLimit)   // See [DrainOptions.MaxEntries].
	HandedOff        = Stop(drainer.HandedOff)        // See [DrainOptions.HandOffAbove].
)

// FailuresMax is the most failures that a [Report] describes one by one.
const FailuresMax = drainer.FailuresMax

// Report is what came of a drain. After a dry run Resolved and Failed say what would have, and Depth is as it was.
type Report struct {
	Seen     int // Entries found, whatever became of them.
	Resolved int // Entries that this drain deleted, with those already applied and those discarded.
	Failed   int // Entries that it tried and had to leave.
	Depth    int // Entries left in the feed. After an early stop, as last counted less those deleted since.

	Counted  bool            // The whole feed was listed. If not, Depth is a lower bound.
	Oldest   time.Time       // When the oldest entry left was recorded; after an early stop, a lower bound. Zero if there is none.
	Ranges   []Range         // Those that held entries when last counted.
	Failures []drain.Outcome // Oldest first, and without the items' bodies.
	Stopped  Stop            // Empty if it went to the end.

	Requests int
	RU       float64

	Discarded int // Those of Resolved of which nothing was kept: see [drain.Outcome].KeptNothing.

	Run string // See [DrainOptions.Run].
}

// Drain resolves the entries of the conflicts feed and deletes them: those of one item in order,
// and different items in parallel. An entry that cannot be resolved stays, and is in the report.
// When the context ends no further entry is started, and those under way get five seconds more.
//
// The error is for what would fail every entry, such as a wrong key or a full disk. The report
// then covers what had been done. It is safe to run again, and to run twice at once.
//
// The resolver is script.Resolver of a JavaScript program, or comes from [Merge]. Drain does not
// check it: see package check.
func (c *Container) Drain(ctx context.Context, resolver conflict.Resolver, options DrainOptions) (Report, error) {
	if err := cmp.Or(c.checkOptions(options), c.checkUniqueKeys()); err != nil {
		return Report{}, err
	}
	report, err := drainer.Drain(ctx, c.remote, unpanicking(resolver), options.filled())
	return reportOf(report), err
}

// NewRun returns a name for [DrainOptions.Run]: the time, and some letters by chance.
func NewRun() string {
	return time.Now().UTC().Format("20060102-150405-") + strings.ToLower(rand.Text()[:6])
}

func (o DrainOptions) filled() drainer.Options {
	return drainer.Options{
		Choices: o.Options, DryRun: o.DryRun, Journal: o.Journal.of,
		Run: cmp.Or(o.Run, NewRun()), ResolverHash: o.ResolverHash,
		Concurrency: cmp.Or(o.Concurrency, DefaultConcurrency), RUPerSecond: o.RUPerSecond, MaxRU: o.MaxRU, MaxEntries: o.MaxEntries,
		Ranges: convertRanges[remote.Range](o.Ranges), HandOffAbove: o.HandOffAbove,
		OnResolved: o.OnResolved, OnProgress: o.OnProgress,
	}
}

// Count lists the feed and changes nothing. Its report has the depth, the oldest entry and the ranges.
func (c *Container) Count(ctx context.Context) (Report, error) {
	report, err := drainer.Count(ctx, c.remote)
	return reportOf(report), err
}

func reportOf(r drainer.Report) Report {
	return Report{
		Seen: r.Seen, Resolved: r.Resolved, Discarded: r.Discarded, Failed: r.Failed, Depth: r.Depth, Counted: r.Counted, Oldest: r.Oldest,
		Ranges: convertRanges[Range](r.Ranges), Failures: r.Failures, Stopped: Stop(r.Stopped), Requests: r.Requests, RU: r.RU, Run: r.Run,
	}
}

func (c *Container) checkOptions(o DrainOptions) error {
	choices := []drain.Choice{"", drain.Hold, drain.Apply, drain.Discard}
	switch {
	case o.Journal == nil && !o.DryRun:
		return &Error{Message: "a drain needs a journal", Fix: "open one with OpenJournal or AsJournal"}
	case o.Journal.isIn(c):
		return &Error{Message: "the journal is in the container that is being drained", Fix: "give it a container of its own"}
	case o.Concurrency < 0 || o.Concurrency > MaxConcurrency:
		return &Error{Message: fmt.Sprintf("the concurrency is %d", o.Concurrency), Fix: fmt.Sprintf("choose one from 1 to %d", MaxConcurrency)}
	case !(o.RUPerSecond == 0 || o.RUPerSecond >= 1) || !(o.MaxRU >= 0) || o.MaxAge < 0 || o.MaxEntries < 0:
		return &Error{Message: "a limit on request units, entries or age is too small", Fix: "give 1 or more, or leave it out"}
	case !slices.Contains(choices, o.Stale) || !slices.Contains(choices, o.InDoubt):
		return &Error{Message: "the choice for stale or doubtful entries is not known", Fix: "use hold, apply or discard"}
	case !slices.Contains([]drain.Receipts{"", drain.AutoReceipts, drain.AlwaysReceipts, drain.NeverReceipts}, o.Receipts):
		return &Error{Message: "the choice of receipts is not known", Fix: "use auto, always or never"}
	case o.Receipts == drain.AlwaysReceipts && !(&drain.Drainer{Scope: c.remote.Scope}).ReceiptsFit():
		return &Error{Message: fmt.Sprintf("a partition of %q has room for one item only, and so none for a receipt", c.remote.Scope.ID), Fix: "leave receipts at auto"}
	}
	return nil
}

func (c *Container) checkUniqueKeys() error {
	for _, path := range slices.Concat(c.remote.Scope.UniqueKeys...) {
		if slices.Contains(path, "[]") {
			return &Error{Message: fmt.Sprintf("the unique key %s goes through an array, and Tiebreak cannot find the items that clash on it", path), Fix: "resolve this container's conflicts with a merge procedure"}
		}
	}
	return nil
}
