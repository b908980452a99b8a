// Package remote is a container of an account, over REST: its ranges, its conflicts feed and its items.
package remote

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Container is safe for concurrent use.
type Container struct {
	Client *rest.Client
	Scope  *partition.Scope
	Swept  atomic.Int64 // When a drain last looked for receipts that were left behind.
}

// Path returns the path of a resource in the container.
func (c *Container) Path(more ...string) []string {
	return slices.Concat([]string{"dbs", c.Scope.Database, "colls", c.Scope.ID}, more)
}

// Range is a partition key range. Min is inclusive, and Max exclusive.
type Range struct{ ID, Min, Max string }

// Ranges lists the container's partition key ranges, in order.
func (c *Container) Ranges(ctx context.Context) ([]Range, error) {
	var ranges []Range
	parents := map[string]bool{}
	for r, err := range c.Client.Feed(ctx, rest.Request{Method: http.MethodGet, Path: c.Path("pkranges")}, "PartitionKeyRanges") {
		if err != nil {
			return nil, err
		}
		ranges = append(ranges, Range{r.Field("id").Text(), r.Field("minInclusive").Text(), r.Field("maxExclusive").Text()})
		for parent := range r.Field("parents").Elements() {
			parents[parent.Text()] = true
		}
	}
	ranges = slices.DeleteFunc(ranges, func(r Range) bool { return parents[r.ID] })
	if len(ranges) == 0 {
		return nil, &rest.Error{Message: "the container lists no partition key range"}
	}
	slices.SortFunc(ranges, func(a, b Range) int { return cmp.Compare(a.Min, b.Min) })
	return ranges, nil
}

// Overlaps reports whether two ranges share a partition key.
func (r Range) Overlaps(other Range) bool { return r.Min < other.Max && other.Min < r.Max }

// Successors returns the ranges that have taken over from one that is gone. The list can lag behind a split.
func (c *Container) Successors(ctx context.Context, gone Range) ([]Range, error) {
	for delay := 50 * time.Millisecond; delay < 10*time.Second; delay *= 2 {
		ranges, err := c.Ranges(ctx)
		if err != nil {
			return nil, err
		}
		ranges = slices.DeleteFunc(ranges, func(r Range) bool { return !r.Overlaps(gone) })
		if len(ranges) > 0 && !slices.Contains(ranges, gone) {
			return ranges, nil
		}
		if err := rest.Sleep(ctx, delay); err != nil {
			return nil, err
		}
	}
	return nil, &rest.Error{Status: status.Gone, Message: fmt.Sprintf("the partition key range %s is gone, and no other has taken its place", gone.ID), Fix: "try again once the split is over"}
}

// Conflicts yields each entry of the feed once, range by range. An error is the last thing that it yields.
func (c *Container) Conflicts(ctx context.Context) iter.Seq2[drain.Entry, error] {
	return c.conflicts(ctx, rest.Request{})
}

// ConflictsAfter is Conflicts within a session.
func (c *Container) ConflictsAfter(ctx context.Context, session *rest.Session) iter.Seq2[drain.Entry, error] {
	return c.conflicts(ctx, rest.Request{Session: session})
}

// ConflictsToRepair is Conflicts for a drainer.
func (c *Container) ConflictsToRepair(ctx context.Context) iter.Seq2[drain.Entry, error] {
	return c.conflicts(ctx, rest.Request{Repair: "any"})
}

// Keys yields partition keys, some of them many times: the one that stands for none, those of the
// feed's entries, and those of the first items. An error is the last thing that it yields.
func (c *Container) Keys(ctx context.Context) iter.Seq2[item.Value, error] {
	const itemsMax = 100_000
	return func(yield func(item.Value, error) bool) {
		if !yield(c.Scope.KeyOf(item.FromMembers()), nil) {
			return
		}
		for e, err := range c.ConflictsToRepair(ctx) {
			if (err != nil || e.Key.Defined()) && !yield(e.Key, err) || err != nil {
				return
			}
		}
		read := 0
		for it, err := range c.Client.Query(ctx, rest.Request{Path: c.Path("docs")}, "SELECT * FROM c") {
			read++
			if !yield(c.Scope.KeyOf(it), err) || read == itemsMax {
				return
			}
		}
	}
}

func (c *Container) conflicts(ctx context.Context, request rest.Request) iter.Seq2[drain.Entry, error] {
	return func(yield func(drain.Entry, error) bool) {
		ranges, err := c.Ranges(ctx)
		seen := map[string]bool{}
		inherited := 0 // How many of the next ranges may repeat entries that have been yielded.
		for err == nil && len(ranges) > 0 {
			r := ranges[0]
			ranges = ranges[1:]
			if inherited--; inherited < 0 {
				clear(seen)
			}
			var e drain.Entry
			for e, err = range c.conflictsIn(ctx, r, request) {
				if err == nil && (e.ID == "" || !seen[e.ID]) && !yield(e, nil) {
					return
				}
				seen[e.ID] = true
			}
			if rest.RangeGone(err) {
				var successors []Range
				successors, err = c.Successors(ctx, r)
				ranges = slices.DeleteFunc(ranges, func(later Range) bool { return slices.ContainsFunc(successors, later.Overlaps) })
				ranges, inherited = append(successors, ranges...), max(inherited, 0)+len(successors)
			}
		}
		if err != nil {
			yield(drain.Entry{}, err)
		}
	}
}

// ConflictsIn yields the entries of one range, for a drainer. The term takes that of
// the first page. It and the session may be nil.
func (c *Container) ConflictsIn(ctx context.Context, r Range, session *rest.Session, term *rest.Term) iter.Seq2[drain.Entry, error] {
	return c.conflictsIn(ctx, r, rest.Request{Session: session, FirstTerm: term, Repair: "any"})
}

func (c *Container) conflictsIn(ctx context.Context, r Range, request rest.Request) iter.Seq2[drain.Entry, error] {
	request.Method, request.Path, request.Headers = http.MethodGet, c.Path("conflicts"), map[string]string{rest.RangeHeader: r.ID}
	return func(yield func(drain.Entry, error) bool) {
		for raw, err := range c.Client.Feed(ctx, request, "Conflicts") {
			if !yield(drain.ParseEntry(c.Scope.Container, raw), err) {
				return
			}
		}
	}
}
