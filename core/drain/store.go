package drain

import (
	"errors"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// The two ways in which [Store.Commit] can say that it certainly changed nothing.
// After any other error, such as a timeout, the writes may or may not have been made.
var (
	ErrChanged = errors.New("an item changed after it was read")
	ErrRefused = errors.New("the writes were refused")
)

// Other errors that a drainer tells apart.
var (
	// ErrNeverFits comes with ErrRefused if sending the same writes again cannot help, as when they are too large.
	ErrNeverFits = errors.New("the service cannot take the repair")
	// ErrNewTerm is how a store says that the hub has changed under it. See [Moving].
	ErrNewTerm = errors.New("the account has failed over")
)

// Store is one container at the hub. A key is a partition key as account.Container.KeyOf
// gives it. Items have their system properties, and one that does not exist is undefined.
type Store interface {
	// Item may add _lsn, the place in the hub's log of the version that it returns.
	Item(key item.Value, id string) (item.Value, error)
	// ItemByRID looks through every partition.
	ItemByRID(rid string) (item.Value, error)
	// Rivals returns at least the items that share a unique key's value with body.
	Rivals(key, body item.Value) ([]item.Value, error)
	// Items returns a whole logical partition.
	Items(key item.Value) ([]item.Value, error)

	// Commit makes all of the writes or none, and returns the items as stored, one for each
	// write. It fails with [ErrChanged] unless each id still holds the version in its write's
	// Before, or nothing if that is undefined, and no unique key is taken.
	Commit(key item.Value, writes []partition.Write) ([]item.Value, error)

	// HasEntry reports whether the entry is still in the feed.
	HasEntry(e Entry) (bool, error)
	// DeleteEntry removes it. That it was gone already is no error.
	DeleteEntry(e Entry) error
}

// Moving is a [Store] whose hub can change. A term is the time from one change to the next.
//
// Within a term, what was committed stays so. A new term may lack the last writes of the one
// before, and those can come back later: as they were, or one item at a time as entries of the feed.
type Moving interface {
	Store
	// ForOneTerm returns a store that keeps to the term of its first answer, and fails with
	// [ErrNewTerm] once it notices another. The function names that term, after the first read.
	ForOneTerm() (store Store, term func() string)
}

// forOneTerm is [Moving.ForOneTerm] for any store. One that does not move has a term with no name.
func forOneTerm(s Store) (Store, func() string) {
	if moving, ok := s.(Moving); ok {
		return moving.ForOneTerm()
	}
	return s, func() string { return "" }
}

// view is one attempt's picture of a partition, read as the resolver asks for it. Each id is
// read once, so that a write is guarded by the very version that the resolver saw.
// A partition.View cannot fail, so the first error is kept, and voids the attempt.
type view struct {
	store  Store
	term   func() string
	key    item.Value
	unique func(body item.Value) []item.Value
	err    error

	byID   map[string]item.Value
	lsnOf  map[string]int64            // By id, where the store has said.
	rivals map[item.Value][]item.Value // By the values of the unique keys.
	all    []item.Value
	listed bool
}

func (d *Drainer) newView(key item.Value) *view {
	v := &view{key: key, unique: d.Scope.UniqueValues, byID: map[string]item.Value{}, lsnOf: map[string]int64{}, rivals: map[item.Value][]item.Value{}}
	v.store, v.term = forOneTerm(d.Store)
	return v
}

func (v *view) Item(id string) item.Value {
	it, read := v.byID[id]
	if !read && v.err == nil {
		it, v.err = v.store.Item(v.key, id)
		// A merge procedure is not given it, so a resolver is not either.
		if lsn := it.Field("_lsn"); lsn.Defined() {
			v.lsnOf[id], it = wholeNumber(lsn), it.With("_lsn", item.Value{})
		}
		v.byID[id] = it
	}
	return it
}

func (v *view) Items() []item.Value {
	if !v.listed && v.err == nil {
		v.all, v.listed = v.pin(v.store.Items(v.key)), true
	}
	return v.all
}

func (v *view) Candidates(body item.Value) []item.Value {
	values := item.FromElements(v.unique(body)...)
	rivals, read := v.rivals[values]
	if !read && v.err == nil {
		rivals = v.pin(v.store.Rivals(v.key, body))
		v.rivals[values] = rivals
	}
	return rivals
}

// pin replaces each item by the version that was read first, and hides receipts.
func (v *view) pin(items []item.Value, err error) []item.Value {
	v.err = err
	var pinned []item.Value
	for _, it := range items {
		id := it.Field("id").Text()
		if _, read := v.byID[id]; !read {
			v.byID[id] = it
		}
		if first := v.byID[id]; first.Defined() && !isReceipt(id) {
			pinned = append(pinned, first)
		}
	}
	return pinned
}

// Recreates reports whether a write deletes an item and creates another with its id.
func Recreates(w partition.Write) bool {
	return w.Before.Defined() && w.After.Defined() && w.RID != w.Before.RID()
}
