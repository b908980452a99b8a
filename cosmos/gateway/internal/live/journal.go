package live

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/ledger"
)

// What the journal lists of the writes whose fate is final.
const (
	recentMax      = 10_000
	recentBytesMax = 16 << 20
	lostMax        = 10_000
	valueBytesMax  = 1024 // Of what a lost change wrote, and of what is stored, once its write is let go.
)

// Journal is the account's ledger, and the latest losses among the writes that it has let go.
type Journal struct {
	ledger  ledger.Ledger
	lost    []Record
	changes []Change
}

// Record is a write and its fate. It holds on to nothing of the engine's.
type Record struct {
	Request                 int
	Region                  string
	Database, Container, ID string
	Key                     item.Value
	Op                      engine.Op
	Fate                    engine.Fate
	Reason                  engine.Reason
	ResolverError           string
}

// Change is a change that was lost. It holds on to nothing of the engine's.
type Change struct {
	Request                 int // 0 for what was there from the start.
	Region                  string
	Database, Container, ID string
	Key                     item.Value
	Path, Kind              string
	Wrote, Stored           item.Value
}

func (j *Journal) open(e *engine.Engine) {
	j.ledger = ledger.Ledger{Engine: e, RecentMax: recentMax, RecentBytesMax: recentBytesMax, IsOver: e.Final, Closed: j.closed}
}

// add takes in a request's writes. Those that were made from a version of another region come with its etag.
func (j *Journal) add(writes []*engine.Write, readElsewhere map[string]string) {
	for _, w := range writes {
		if etag := readElsewhere[w.ID()]; etag != "" {
			j.ledger.HandOver(etag, w)
		}
	}
	j.ledger.Add(writes)
}

func (j *Journal) closed(entry ledger.Entry) {
	if entry.Fate == engine.Lost {
		j.lost = latest(append(j.lost, j.record(entry)))
	}
	for _, c := range j.lostChanges(entry) {
		c.Wrote, c.Stored = detach(c.Wrote), detach(c.Stored)
		j.changes = latest(append(j.changes, c))
	}
}

func latest[T any](list []T) []T { return list[max(len(list)-lostMax, 0):] }

// detach copies a value out of its item, which it would keep in memory. A long one becomes a
// string of its beginning.
func detach(v item.Value) item.Value {
	if text := v.String(); len(text) > valueBytesMax {
		return item.FromString(strings.ToValidUTF8(text[:valueBytesMax], "") + "…")
	}
	copied, _ := item.Parse(strings.Clone(v.String()))
	return copied
}

func (j *Journal) regionOf(w *engine.Write) string { return j.ledger.Engine.Regions()[w.Region].Name }

func (j *Journal) record(entry ledger.Entry) Record {
	w, resolverError := entry.Write, ""
	if entry.Fate == engine.InFeed && entry.Conflict.Err != nil {
		resolverError = fmt.Sprintf("%.1000s", entry.Conflict.Err)
	}
	return Record{w.Tag, j.regionOf(w), w.Container().Database, w.Container().ID, w.ID(), w.Key(), w.Op, entry.Fate, entry.Reason, resolverError}
}

func (j *Journal) lostChanges(entry ledger.Entry) []Change {
	var changes []Change
	for _, u := range entry.Unkept {
		if !u.Lost {
			continue
		}
		w := entry.Write
		c := Change{Database: w.Container().Database, Container: w.Container().ID, ID: u.ID, Key: w.Key(), Path: u.Path, Kind: u.Kind, Wrote: u.Wrote, Stored: u.Stored}
		if u.Author != nil {
			c.Request, c.Region = u.Author.Tag, j.regionOf(u.Author)
		}
		changes = append(changes, c)
	}
	return changes
}

// Report returns the writes and the lost changes that the journal has, in the order of their
// requests, and the totals of all that there have been.
func (j *Journal) Report() ([]Record, []Change, ledger.Totals) {
	records, changes := slices.Clone(j.lost), slices.Clone(j.changes)
	totals := j.ledger.Report(func(entry ledger.Entry) {
		records, changes = append(records, j.record(entry)), append(changes, j.lostChanges(entry)...)
	})
	slices.SortStableFunc(records, func(a, b Record) int { return cmp.Compare(a.Request, b.Request) })
	slices.SortStableFunc(changes, func(a, b Change) int { return cmp.Compare(a.Request, b.Request) })
	return records, changes, totals
}
