// Package ledger follows every acknowledged write to its fate, and each of its changes to its
// outcome. The simulator and the gateway both count with it, so they cannot count differently.
//
// Its memory is bounded and its counts are exact: it lets a write go only once nothing more can
// happen to it, and counts it then.
package ledger

import (
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/engine"
)

// Ledger is the writes of one account. Set its exported fields before the first write.
type Ledger struct {
	Engine *engine.Engine

	// The latest writes are held in any case, up to this many and this many bytes of items.
	RecentMax, RecentBytesMax int

	// IsOver reports whether a write's account is closed. It is [engine.Engine.Final] or stricter.
	IsOver func(*engine.Write) bool
	// Closed hears of each write that is let go.
	Closed func(Entry)

	added       int
	recent      []*engine.Write
	recentBytes int
	open        []*engine.Write // Older than the recent ones, and not over when last asked.
	untilSweep  int             // How many requests are left before open is looked through again.
	closed      Totals
}

// Entry is one write's account so far.
type Entry struct {
	Write *engine.Write
	engine.Verdict
	Unkept []engine.Unkept
}

// Totals counts writes by their fates, and the changes that were not kept.
type Totals struct {
	Acknowledged, Kept, Superseded, Merged, Feed, Pending, Lost int

	LostChanges, OverruledChanges int
}

// Add takes in the writes of a request that succeeded.
func (l *Ledger) Add(writes []*engine.Write) {
	if len(writes) == 0 {
		return
	}
	for _, w := range writes {
		l.added++
		l.recent = append(l.recent, w)
		l.recentBytes += len(w.Item.String())
	}
	for len(l.recent) > l.RecentMax || l.recentBytes > l.RecentBytesMax {
		oldest := l.recent[0]
		l.recent[0], l.recent = nil, l.recent[1:]
		l.recentBytes -= len(oldest.Item.String())
		closed := l.close(oldest)
		if !closed {
			l.open = append(l.open, oldest)
		}
	}
	// Sweeping when as many writes again have come keeps the cost constant, and empties the list after a fault.
	l.untilSweep--
	if l.untilSweep < 0 {
		l.open = slices.DeleteFunc(l.open, l.close)
		l.untilSweep = len(l.open)
	}
}

// close counts a write and reports true, if it may be let go.
func (l *Ledger) close(w *engine.Write) bool {
	if !l.containerIsGone(w) && !l.IsOver(w) {
		return false
	}
	entry := l.entry(w)
	if entry.Fate == engine.Pending || entry.Fate == engine.InFeed {
		panic(fmt.Sprintf("ledger: the write to %q is let go while its fate is %q", w.ID(), entry.Fate))
	}
	l.closed.add(entry)
	l.Closed(entry)
	return true
}

// containerIsGone reports whether a write's container has been deleted, which ends its story.
func (l *Ledger) containerIsGone(w *engine.Write) bool {
	return !slices.Contains(l.Engine.Containers(), w.Container())
}

func (l *Ledger) entry(w *engine.Write) Entry {
	entry := Entry{w, l.Engine.Fate(w), l.Engine.Unkept(w)}
	if (entry.Fate == engine.Pending || entry.Fate == engine.InFeed) && l.containerIsGone(w) {
		entry.Verdict = engine.Verdict{Fate: engine.Superseded} // Whoever deleted the container meant it to go.
	}
	if entry.Fate == engine.Lost && entry.Reason == "" {
		panic(fmt.Sprintf("ledger: the write to %q is lost for no reason", w.ID()))
	}
	return entry
}

// HandOver notes that a client made a write from the version with an etag, which it may have read
// in another region. The write then has that version's changes, and answers for them.
func (l *Ledger) HandOver(etag string, to *engine.Write) {
	for w := range l.Held {
		// If the region had that version too, the engine knows already, and knows better.
		if w.ID() == to.ID() && w.Container() == to.Container() && w.Item.ETag() == etag && !to.Saw(w) {
			w.MarkReplaced()
		}
	}
}

// Held yields the writes that have not been let go, oldest first.
func (l *Ledger) Held(yield func(*engine.Write) bool) {
	for _, list := range [][]*engine.Write{l.open, l.recent} {
		for _, w := range list {
			if !yield(w) {
				return
			}
		}
	}
}

// Report visits the account of each write that has not been let go, and returns the totals of all writes.
func (l *Ledger) Report(visit func(Entry)) Totals {
	totals := l.closed
	for w := range l.Held {
		entry := l.entry(w)
		totals.add(entry)
		visit(entry)
	}
	if totals.Acknowledged != l.added {
		panic(fmt.Sprintf("ledger: %d writes were acknowledged, and %d have a fate", l.added, totals.Acknowledged))
	}
	return totals
}

func (t *Totals) add(entry Entry) {
	t.Acknowledged++
	switch entry.Fate {
	case engine.Kept:
		t.Kept++
	case engine.Superseded:
		t.Superseded++
	case engine.Merged:
		t.Merged++
	case engine.InFeed:
		t.Feed++
	case engine.Pending:
		t.Pending++
	case engine.Lost:
		t.Lost++
	default:
		panic(fmt.Sprintf("ledger: there is no fate %q", entry.Fate))
	}
	for _, unkept := range entry.Unkept {
		if unkept.Lost {
			t.LostChanges++
		} else if unkept.IsOverruled() {
			t.OverruledChanges++
		}
	}
}
