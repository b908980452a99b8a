package drainer

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/recent"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
)

const (
	deletedKept = 10_000 // Deleted entries that are passed over if a lagging feed still lists them.
	outagesMax  = 16     // Entries in a row that may fail for want of an answer before the run ends.
)

// state is what a run has done with an entry.
type state int

const (
	untried state = iota
	failed
	deleted
	previewed // A dry run would have deleted it.
)

// ledger is what a run has done so far. It is safe for concurrent use.
type ledger struct {
	options Options

	mu          sync.Mutex
	done        recent.Map[string, closing]
	unreachable map[string]drain.Entry // Those that the last count listed, and that were not there when asked for.
	isLastCount bool                   // No round follows, in which an entry could be tried again.
	failures    map[string]*failure    // By the entry's id.
	held        drain.Held
	detailed    int
	outages     int

	resolved, gone int
	discarded      int // Those resolved of which nothing was kept.
	counts         int // How many listings have begun.
	counted        bool
	last           count // Of the last whole listing.
	removedThen    int   // resolved + gone at that time.
	ranges         []remote.Range
}

// closing is how this run came to be done with an entry.
type closing struct {
	key             item.Value
	gone, discarded bool
}

type failure struct {
	entry    drain.Entry // Without its content.
	reason   drain.Reason
	err      error // Nil past the first FailuresMax.
	listed   int   // The last listing that showed it.
	unlisted bool  // It had left the feed when it failed.
}

func newLedger(options Options) *ledger {
	l := &ledger{options: options, failures: map[string]*failure{}}
	if l.done.Size = deletedKept; options.DryRun {
		l.done.Size = math.MaxInt
	}
	return l
}

func (l *ledger) stateOf(e drain.Entry) state {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch _, done := l.done.Get(e.ID); {
	case done && l.options.DryRun:
		return previewed
	case done:
		return deleted
	case l.failures[e.ID] != nil:
		return failed
	}
	return untried
}

func (l *ledger) startCount() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.counts++
	l.unreachable = map[string]drain.Entry{}
}

// listed is stateOf for an entry that is being counted.
func (l *ledger) listed(e drain.Entry) state {
	l.mu.Lock()
	if f := l.failures[e.ID]; f != nil {
		f.listed = l.counts
	}
	if closed, _ := l.done.Get(e.ID); closed.gone && !l.options.DryRun {
		e.Key, e.Content = closed.key, item.Value{}
		l.unreachable[e.ID] = e
	}
	l.mu.Unlock()
	return l.stateOf(e)
}

func (l *ledger) keyOf(e drain.Entry) item.Value {
	l.mu.Lock()
	defer l.mu.Unlock()
	closed, _ := l.done.Get(e.ID)
	return closed.key
}

// reopen takes back what was counted for an entry that has turned out to be in the feed still.
func (l *ledger) reopen(e drain.Entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.uncount(e.ID)
	if l.isLastCount {
		l.addFailure(drain.Outcome{Entry: e, Reason: drain.Unavailable, Err: errors.New("the entry is still in the feed after being deleted")})
	}
}

func (l *ledger) uncount(id string) {
	closed, _ := l.done.Get(id)
	l.done.Delete(id)
	delete(l.unreachable, id)
	l.removedThen--
	if closed.gone {
		l.gone--
		return
	}
	l.resolved--
	if closed.discarded {
		l.discarded--
	}
}

// failUnreachable is for the end of a run. An entry that could not be found, and that stays in the
// listing, has not been deleted by another drain: it was asked for under the wrong key.
func (l *ledger) failUnreachable() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for id, e := range l.unreachable {
		l.uncount(id)
		l.last.lingering--
		const message = "the feed lists the entry, but the account answers 404 for it under the partition key %.100s, which may not be the one that the account has for it"
		l.addFailure(drain.Outcome{Entry: e, Reason: drain.NoKey, Err: fmt.Errorf(message, e.Key)})
	}
}

// endCount takes in a listing. One that was cut short counts only for want of a better one.
func (l *ledger) endCount(shares []*share, whole bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !whole && l.counted {
		return
	}
	l.counted, l.last, l.removedThen, l.ranges = whole, sumOf(shares), l.resolved+l.gone, nil
	for _, s := range shares {
		if s.depth > 0 || !whole {
			l.ranges = append(l.ranges, s.Range)
		}
	}
	before := len(l.failures)
	// Another drainer has dealt with a failure that is no longer listed.
	if l.forget(func(f *failure) bool { return f.listed != l.counts && !f.unlisted }) {
		l.gone, l.removedThen = l.gone+before-len(l.failures), l.removedThen+before-len(l.failures)
	}
	l.progress()
}

// retry makes the failures that can pass by themselves untried again, and reports whether there were any.
func (l *ledger) retry() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	passing := l.forget(func(f *failure) bool {
		return !f.unlisted && (f.reason == drain.Unavailable || f.reason == drain.Contended || f.reason == drain.InDoubt)
	})
	if passing {
		l.forget(func(f *failure) bool { return f.reason == drain.Behind })
	}
	return passing
}

func (l *ledger) forget(which func(*failure) bool) bool {
	before := len(l.failures)
	l.held, l.detailed = drain.Held{}, 0
	for id, f := range l.failures {
		if which(f) {
			delete(l.failures, id)
			continue
		}
		if l.held.Note(f.outcome()); f.err != nil {
			l.detailed++
		}
	}
	return len(l.failures) < before
}

func (f *failure) outcome() drain.Outcome {
	return drain.Outcome{Entry: f.entry, Status: drain.Failed, Reason: f.reason, Err: f.err, Unlisted: f.unlisted}
}

func (l *ledger) blocks(e drain.Entry) (drain.Outcome, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.held.Blocks(e)
}

// note takes in what came of an entry. It returns an error if the others would fare no better.
func (l *ledger) note(o drain.Outcome) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.progress()
	switch o.Status {
	case drain.Failed:
		l.addFailure(o)
		l.held.Note(o)
		return l.fatal(o)
	case drain.Gone:
		l.gone++
	default:
		l.resolved++
		if o.KeptNothing {
			l.discarded++
		}
		if l.options.OnResolved != nil {
			l.options.OnResolved(o)
		}
	}
	key, _ := item.Parse(strings.Clone(o.Entry.Key.String())) // It may be a part of a page's text.
	l.done.Set(o.Entry.ID, closing{key: key, gone: o.Status == drain.Gone, discarded: o.KeptNothing})
	l.outages = 0
	return nil
}

func (l *ledger) addFailure(o drain.Outcome) {
	f := &failure{entry: o.Entry, reason: o.Reason, listed: l.counts, unlisted: o.Unlisted}
	f.entry.Content = item.Value{}
	if l.detailed < FailuresMax {
		f.err = o.Err
		l.detailed++
	}
	l.failures[o.Entry.ID] = f
}

func (l *ledger) fatal(o drain.Outcome) error {
	if o.Reason != drain.Unavailable {
		return nil
	}
	if journalErr, ok := errors.AsType[*source.Error](o.Err); ok {
		return journalErr
	}
	e, ok := errors.AsType[*rest.Error](o.Err)
	if ok && e.Outage() {
		l.outages++
	}
	if ok && (e.Denied || l.outages >= outagesMax) {
		return o.Err
	}
	return nil
}

// depth is what the last listing found, less what has been deleted since.
func (l *ledger) depth() int {
	if l.options.DryRun {
		return l.last.depth
	}
	return max(l.last.depth-(l.resolved+l.gone-l.removedThen), len(l.failures))
}

func (l *ledger) seen() int {
	if l.options.DryRun {
		return max(l.last.depth, l.resolved+l.gone+len(l.failures))
	}
	return l.resolved + l.gone + max(l.depth()-l.last.lingering, len(l.failures))
}

func (l *ledger) progress() {
	if l.options.OnProgress != nil {
		l.options.OnProgress(l.resolved+l.gone+len(l.failures), l.seen())
	}
}

func (l *ledger) report() Report {
	l.mu.Lock()
	defer l.mu.Unlock()
	report := Report{Seen: l.seen(), Resolved: l.resolved, Discarded: l.discarded, Failed: len(l.failures), Depth: l.depth(), Counted: l.counted, Ranges: l.ranges}
	if report.Depth > 0 && l.last.oldest != 0 {
		report.Oldest = time.Unix(l.last.oldest, 0).UTC()
	}
	for _, f := range l.failures {
		if f.err != nil {
			report.Failures = append(report.Failures, f.outcome())
		}
	}
	slices.SortFunc(report.Failures, func(a, b drain.Outcome) int {
		return cmp.Or(drain.Compare(a.Entry, b.Entry), cmp.Compare(a.Entry.ID, b.Entry.ID))
	})
	return report
}
