package drainer

import (
	"cmp"
	"iter"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/host/parallel"
)

// A window is the oldest entries of a range that are still to be handled. Only windows are kept
// in memory, so a deep feed takes no more than a shallow one.
const (
	windowEntries = 499 // One fewer than a page, which then shows where the window ends.
	windowBytes   = 4 << 20
)

// count is what one listing found.
type count struct {
	depth     int
	pending   int   // Of those, the ones that this run has yet to try.
	lingering int   // And the ones that it has deleted.
	oldest    int64 // The lowest _ts, or 0.
}

// share is one range during one round.
type share struct {
	remote.Range
	count
	session rest.Session
	term    rest.Term // In which it was counted.
	inserts inserts
	err     error

	// The service promises no order. These say how far from sorted the listing was,
	// and so how far a window's scan must read.
	unsorted bool
	lateness int64 // The most seconds by which an entry was older than one listed before it.
}

func sumOf(shares []*share) (sum count) {
	for _, s := range shares {
		sum.depth, sum.pending, sum.lingering = sum.depth+s.depth, sum.pending+s.pending, sum.lingering+s.lingering
		sum.oldest = earlier(sum.oldest, s.oldest)
	}
	return sum
}

func earlier(a, b int64) int64 { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// survey counts the entries of some ranges, or of those that have taken their place.
// It returns nil if the run has to stop.
func (r *run) survey(ranges []remote.Range) []*share {
	r.ledger.startCount()
	var shares []*share
	for len(ranges) > 0 && r.going.Err() == nil {
		var batch []*share
		for _, next := range ranges {
			batch = append(batch, &share{Range: next})
		}
		parallel.Each(rangesAtOnce, batch, r.count)
		ranges = nil
		for _, s := range batch {
			if !rest.RangeGone(s.err) {
				shares = append(shares, s)
			} else if successors, err := r.container.Successors(r.going, s.Range); err != nil {
				r.fail(err)
			} else {
				// Two ranges that have merged name the same successor.
				ranges = slices.Compact(append(ranges, successors...))
			}
		}
		shares = slices.DeleteFunc(shares, func(s *share) bool { return slices.ContainsFunc(ranges, s.Overlaps) })
	}
	slices.SortFunc(shares, func(a, b *share) int { return cmp.Compare(a.Min, b.Min) })
	whole := r.going.Err() == nil
	if r.ledger.endCount(shares, whole); !whole {
		return nil
	}
	return shares
}

func (r *run) count(s *share) {
	var previous drain.Entry
	var newest int64
	for e, err := range r.container.ConflictsIn(r.going, s.Range, &s.session, &s.term) {
		if s.err = err; err != nil {
			if !rest.RangeGone(err) {
				r.fail(err)
			}
			return
		}
		switch r.stateWhenListed(s, e) {
		case untried:
			s.pending++
			s.inserts.note(e)
		case deleted:
			s.lingering++
		}
		s.unsorted = s.unsorted || drain.Compare(e, previous) < 0
		s.depth, s.oldest, s.lateness = s.depth+1, earlier(s.oldest, e.TS), max(s.lateness, newest-e.TS)
		previous, newest = e, max(newest, e.TS)
		if !r.mayStart() {
			return
		}
	}
}

// stateWhenListed looks into an entry that is listed although this run is done with it. The listing
// may only be behind, or a failover may have taken the deletion back.
func (r *run) stateWhenListed(s *share, e drain.Entry) state {
	if r.ledger.listed(e) != deleted {
		return r.ledger.stateOf(e)
	}
	e.Key = r.ledger.keyOf(e)
	there, err := r.container.Store(r.going, &s.session).For(e).HasEntry(e)
	if err != nil {
		r.fail(err)
	}
	if there {
		r.ledger.reopen(e)
	}
	return r.ledger.stateOf(e)
}

// windows yields a range's pending entries, oldest first. Each window is read from the top of
// the feed, because a continuation may skip entries once earlier ones have been deleted.
func (r *run) windows(s *share) iter.Seq2[[]drain.Entry, error] {
	return func(yield func([]drain.Entry, error) bool) {
		for left := s.pending; left > 0; {
			window, err := r.oldest(s)
			if left -= len(window); err == nil && len(window) == 0 || !yield(window, err) {
				return
			}
		}
	}
}

func (r *run) oldest(s *share) ([]drain.Entry, error) {
	var w window
	// A scan of a feed in no order reads all of it, so it had better bring more back.
	if s.unsorted {
		w.scale = 3
	}
	for e, err := range r.container.ConflictsIn(r.going, s.Range, &s.session, nil) {
		if err != nil {
			return nil, err
		}
		if r.ledger.stateOf(e) == untried && !s.inserts.defers(e) {
			w.add(e)
		}
		if w.cut != nil && (!s.unsorted || e.TS-s.lateness > w.cut.TS) {
			break
		}
	}
	return w.entries, nil
}

// chunks is [run.windows] for a dry run. As that deletes nothing, it reads the feed once,
// and sorts only within each window.
func (r *run) chunks(s *share) iter.Seq2[[]drain.Entry, error] {
	return func(yield func([]drain.Entry, error) bool) {
		var w window
		for e, err := range r.container.ConflictsIn(r.going, s.Range, &s.session, nil) {
			if err != nil {
				yield(nil, err)
				return
			}
			if r.ledger.stateOf(e) != untried {
				continue
			}
			if w.insert(e); w.overfull() {
				if !yield(w.entries, nil) {
					return
				}
				w = window{}
			}
		}
		yield(w.entries, nil)
	}
}

// window keeps the oldest of the entries that it is given, in order. Ties keep the order of the feed.
type window struct {
	entries []drain.Entry
	bytes   int
	scale   int          // Doubles the number of entries so many times.
	cut     *drain.Entry // The oldest entry for which there was no room.
}

func (w *window) insert(e drain.Entry) {
	at, _ := slices.BinarySearchFunc(w.entries, e, func(held, e drain.Entry) int { return cmp.Or(drain.Compare(held, e), -1) })
	w.entries, w.bytes = slices.Insert(w.entries, at, e), w.bytes+len(e.Content.String())
}

func (w *window) overfull() bool {
	return len(w.entries) > windowEntries<<w.scale || w.bytes > windowBytes && len(w.entries) > 1
}

func (w *window) add(e drain.Entry) {
	if w.cut != nil && drain.Compare(e, *w.cut) >= 0 {
		return
	}
	for w.insert(e); w.overfull(); {
		last := len(w.entries) - 1
		cut := w.entries[last]
		w.cut, w.entries, w.bytes = &cut, slices.Delete(w.entries, last, last+1), w.bytes-len(cut.Content.String())
	}
}

// lanes groups entries that may touch the same item: by id, by _rid or by a unique key's value.
// Each lane keeps the order given. The longest come first, as they take longest.
func lanes(container account.Container, entries []drain.Entry) [][]drain.Entry {
	type tie struct {
		kind       int
		key, value item.Value
	}
	const byRID, byID = -2, -1 // Other kinds are the index of a unique key.
	parent := make([]int, len(entries))
	root := func(i int) int {
		for parent[i] != i {
			parent[i] = parent[parent[i]]
			i = parent[i]
		}
		return i
	}
	firstWith := map[tie]int{}
	for i, e := range entries {
		parent[i] = i
		ties := []tie{{byRID, item.Value{}, item.FromString(e.ResourceID)}}
		if e.Key.Defined() {
			ties = append(ties, tie{byID, e.Key, item.FromString(e.ItemID)})
		}
		if e.Operation != "delete" {
			for n, value := range container.UniqueValues(e.Content) {
				ties = append(ties, tie{n, e.Key, value})
			}
		}
		for _, t := range ties {
			if first, ok := firstWith[t]; ok {
				parent[root(i)] = root(first)
			} else {
				firstWith[t] = i
			}
		}
	}
	grouped := make([][]drain.Entry, len(entries))
	for i, e := range entries {
		grouped[root(i)] = append(grouped[root(i)], e)
	}
	grouped = slices.DeleteFunc(grouped, func(lane []drain.Entry) bool { return lane == nil })
	slices.SortStableFunc(grouped, func(a, b []drain.Entry) int { return len(b) - len(a) })
	return grouped
}
