package drainer

import (
	"maps"
	"slices"
	"sync"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/journal"
)

// shadow holds what a dry run would have written to one range, so that an item's second entry
// is resolved against the result of its first.
type shadow struct {
	mu      sync.Mutex
	items   map[item.Value]map[string]item.Value // By partition key and id. Undefined if deleted.
	journal drain.MemoryJournal
	bytes   int
}

// trim forgets everything once there is too much. A nil shadow has nothing to forget.
func (s *shadow) trim() {
	const bytesMax = 16 << 20
	if s != nil && s.bytes > bytesMax {
		s.items, s.journal, s.bytes = nil, drain.MemoryJournal{}, 0
	}
}

// dryStore reads through to a store, and never writes to it.
type dryStore struct {
	under drain.Store
	*shadow
}

func (d dryStore) ForOneTerm() (drain.Store, func() string) {
	moving, _ := d.under.(drain.Moving) // It is a container's store, which moves.
	under, term := moving.ForOneTerm()
	return dryStore{under, d.shadow}, term
}

func (d dryStore) Item(key item.Value, id string) (item.Value, error) {
	// The account is asked even so, since an attempt learns its term from the answer.
	stored, err := d.under.Item(key, id)
	d.mu.Lock()
	defer d.mu.Unlock()
	if it, written := d.items[key][id]; written {
		return it, err
	}
	return stored, err
}

func (d dryStore) ItemByRID(rid string) (item.Value, error) {
	if it, err := d.under.ItemByRID(rid); err != nil || it.Defined() {
		return it, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, written := range d.items {
		for _, it := range written {
			if it.RID() == rid {
				return it, nil
			}
		}
	}
	return item.Value{}, nil
}

func (d dryStore) Rivals(key, body item.Value) ([]item.Value, error) {
	items, err := d.under.Rivals(key, body)
	return d.overlay(key, items), err
}

func (d dryStore) Items(key item.Value) ([]item.Value, error) {
	items, err := d.under.Items(key)
	return d.overlay(key, items), err
}

func (d dryStore) overlay(key item.Value, items []item.Value) []item.Value {
	d.mu.Lock()
	defer d.mu.Unlock()
	written := d.items[key]
	items = slices.DeleteFunc(items, func(it item.Value) bool {
		_, hidden := written[it.Field("id").Text()]
		return hidden
	})
	for _, id := range slices.Sorted(maps.Keys(written)) {
		if written[id].Defined() {
			items = append(items, written[id])
		}
	}
	return items
}

func (d dryStore) Commit(key item.Value, writes []partition.Write) ([]item.Value, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.items == nil {
		d.items = map[item.Value]map[string]item.Value{}
	}
	if d.items[key] == nil {
		d.items[key] = map[string]item.Value{}
	}
	stored := make([]item.Value, len(writes))
	for i, w := range writes {
		d.items[key][w.ID], stored[i] = w.After, w.After
		d.bytes += len(w.ID) + len(w.After.String())
	}
	return stored, nil
}

func (d dryStore) HasEntry(e drain.Entry) (bool, error) { return d.under.HasEntry(e) }

func (d dryStore) DeleteEntry(drain.Entry) error { return nil }

// dryJournal reads through to a journal, and never writes to it.
type dryJournal struct {
	under journal.Journal
	*shadow
}

// dryRecovering makes a dry run as doubtful of a journal as a drain would be. It recovers nothing, since that is to write.
type dryRecovering struct{ dryJournal }

func (dryRecovering) Recover() error { return nil }

func (s *shadow) over(under journal.Journal) drain.Journal {
	if _, ok := under.(drain.Recovering); ok {
		return dryRecovering{dryJournal{under, s}}
	}
	return dryJournal{under, s}
}

func (d dryJournal) Append(r drain.Record) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	const recordBytes = 400
	d.bytes += recordBytes
	return d.journal.Append(drain.Record{Step: r.Step, Term: r.Term, Key: r.Key, RIDs: r.RIDs, Stored: r.Stored, MovedAt: r.MovedAt, Insert: r.Insert, Heir: r.Heir})
}

func (d dryJournal) Records(fingerprint string) ([]drain.Record, error) {
	return d.under.Records(fingerprint)
}

func (d dryJournal) RecordsOfRID(rid string) ([]drain.Record, error) {
	d.mu.Lock()
	own, _ := d.journal.RecordsOfRID(rid)
	d.mu.Unlock()
	records, err := d.under.RecordsOfRID(rid)
	return slices.Concat(records, own), err
}

func (d dryJournal) MovedAt(stored string) (int64, error) {
	d.mu.Lock()
	movedAt, _ := d.journal.MovedAt(stored)
	d.mu.Unlock()
	if movedAt != 0 {
		return movedAt, nil
	}
	return d.under.MovedAt(stored)
}

func (d dryJournal) Heir(insert string) (heir string, known bool, err error) {
	d.mu.Lock()
	heir, known, _ = d.journal.Heir(insert)
	d.mu.Unlock()
	if heir != "" {
		return heir, true, nil
	}
	heir, before, err := d.under.Heir(insert)
	return heir, known || before, err
}
