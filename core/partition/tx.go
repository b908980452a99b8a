package partition

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// View is the committed state of one logical partition. Its items have system properties.
type View interface {
	// Item returns the item with an id, or undefined.
	Item(id string) item.Value
	// Items returns every item, in an order that is the same each time.
	Items() []item.Value
	// Candidates returns at least the items that share a unique key's value with body.
	// It is called only when the container has unique keys. Returning Items() is correct.
	Candidates(body item.Value) []item.Value
}

// List is a View of a few items.
type List []item.Value

// Item implements [View].
func (l List) Item(id string) item.Value {
	for _, it := range l {
		if it.Field("id").Text() == id {
			return it
		}
	}
	return item.Value{}
}

// Items implements [View].
func (l List) Items() []item.Value { return l }

// Candidates implements [View].
func (l List) Candidates(item.Value) []item.Value { return l }

// Write is a transaction's net effect on one id.
type Write struct {
	ID        string
	Before    item.Value // Undefined if there was no such item.
	After     item.Value // Undefined if it was deleted.
	RID, ETag string     // After's. A RID other than Before's means deleted and created again.
}

// Tx collects writes over a View, which it never changes. It reads its own writes.
// To roll back, drop it. A method that returns an error has changed nothing.
type Tx struct {
	scope  *Scope
	key    item.Value
	view   View
	mint   *Mint
	writes []Write
	places map[string]int // Indexes writes by id, once there are too many to scan.
	seen   []item.Value   // The first items handed out, so that a self link needs no scan.
}

// Begin starts a transaction on the logical partition with the given key.
func Begin(scope *Scope, key item.Value, view View, mint *Mint) *Tx {
	return &Tx{scope: scope, key: key, view: view, mint: mint}
}

// Scope returns the container.
func (tx *Tx) Scope() *Scope { return tx.scope }

// Writes returns the net effect on each id, in the order first written.
func (tx *Tx) Writes() []Write {
	void := func(w Write) bool { return !w.Before.Defined() && !w.After.Defined() }
	if slices.ContainsFunc(tx.writes, void) {
		return slices.DeleteFunc(slices.Clone(tx.writes), void)
	}
	return tx.writes
}

func (tx *Tx) written(id string) *Write {
	if tx.places != nil {
		if i, ok := tx.places[id]; ok {
			return &tx.writes[i]
		}
		return nil
	}
	for i := range tx.writes {
		if tx.writes[i].ID == id {
			return &tx.writes[i]
		}
	}
	return nil
}

func (tx *Tx) current(id string) item.Value {
	if w := tx.written(id); w != nil {
		return w.After
	}
	return tx.view.Item(id)
}

func (tx *Tx) remember(it item.Value) item.Value {
	const seenMax = 32
	if len(tx.seen) < seenMax {
		tx.seen = append(tx.seen, it)
	}
	return it
}

// Read returns an item, or 404.
func (tx *Tx) Read(id string) (item.Value, *Error) {
	if it := tx.current(id); it.Defined() {
		return tx.remember(it), nil
	}
	return item.Value{}, NotFound(id)
}

// Peek returns an item, or undefined, and whether the transaction has left its id alone so far.
func (tx *Tx) Peek(id string) (it item.Value, untouched bool) {
	return tx.current(id), tx.written(id) == nil
}

// IDOf returns the id of the item that has a _rid now, or 404.
func (tx *Tx) IDOf(rid string) (string, *Error) {
	has := func(it item.Value) bool { return it.RID() == rid }
	for _, w := range tx.writes {
		if w.After.Defined() && w.RID == rid {
			return w.ID, nil
		}
	}
	items := tx.seen
	if !slices.ContainsFunc(items, has) {
		items = tx.view.Items()
	}
	if i := slices.IndexFunc(items, has); i >= 0 {
		if id := items[i].Field("id").Text(); tx.written(id) == nil {
			return id, nil
		}
	}
	return "", refuse(status.NotFound, "no item has the resource id %.60q", rid)
}

// Items returns every item in the partition.
func (tx *Tx) Items() []item.Value { return tx.overlay(tx.view.Items()) }

func (tx *Tx) overlay(committed []item.Value) []item.Value {
	if len(tx.writes) == 0 {
		return committed
	}
	items := slices.DeleteFunc(slices.Clone(committed), func(it item.Value) bool { return tx.written(it.Field("id").Text()) != nil })
	for _, w := range tx.writes {
		if w.After.Defined() {
			items = append(items, w.After)
		}
	}
	return items
}

// Rivals returns the items with other ids that share a unique key's value with body.
func (tx *Tx) Rivals(body item.Value) []item.Value {
	if len(tx.scope.UniqueKeys) == 0 || !body.Defined() {
		return nil
	}
	id, values := body.Field("id").Text(), tx.scope.UniqueValues(body)
	var rivals []item.Value
	for _, other := range tx.overlay(tx.view.Candidates(body)) {
		for i, value := range tx.scope.UniqueValues(other) {
			if value == values[i] && other.Field("id").Text() != id {
				rivals = append(rivals, tx.remember(other))
				break
			}
		}
	}
	return rivals
}

// Create stores a new item, or answers 409 if its id or a unique key is taken.
func (tx *Tx) Create(body item.Value) (item.Value, *Error) {
	id, err := tx.check(body)
	if err != nil {
		return item.Value{}, err
	}
	if tx.current(id).Defined() {
		return item.Value{}, refuse(status.Conflict, "an item with the id %.60q already exists", id)
	}
	return tx.put(id, item.Value{}, body)
}

// Replace overwrites an item. With an etag it answers 412 unless that is the item's.
func (tx *Tx) Replace(id string, body item.Value, etag string) (item.Value, *Error) {
	bodyID, err := tx.check(body)
	if err != nil {
		return item.Value{}, err
	}
	before, err := tx.match(id, etag)
	if err != nil {
		return item.Value{}, err
	}
	if bodyID != id {
		return item.Value{}, refuse(status.BadRequest, "the body's id %.60q is not that of the item it replaces, %.60q", bodyID, id)
	}
	return tx.put(id, before, body)
}

// Upsert replaces or creates an item. The etag is ignored when there is no item.
func (tx *Tx) Upsert(body item.Value, etag string) (stored item.Value, created bool, err *Error) {
	id, err := tx.check(body)
	if err != nil {
		return item.Value{}, false, err
	}
	before := tx.current(id)
	if before.Defined() && !matches(before, etag) {
		return item.Value{}, false, changed(id)
	}
	stored, err = tx.put(id, before, body)
	return stored, !before.Defined(), err
}

// Delete removes an item. With an etag it answers 412 unless that is the item's.
func (tx *Tx) Delete(id, etag string) *Error {
	before, err := tx.match(id, etag)
	if err == nil {
		tx.record(Write{ID: id, Before: before})
	}
	return err
}

func (tx *Tx) check(body item.Value) (string, *Error) {
	id, err := CheckItem(body)
	if err != nil {
		return "", err
	}
	if key := tx.scope.KeyOf(body); key != tx.key {
		err = refuse(status.BadRequest, "the item's partition key is %.100s, and the request's is %.100s", key, tx.key)
		err.SubStatus = status.SubKeyMismatch
	}
	return id, err
}

func (tx *Tx) match(id, etag string) (item.Value, *Error) {
	switch it := tx.current(id); {
	case !it.Defined():
		return it, NotFound(id)
	case !matches(it, etag):
		return item.Value{}, changed(id)
	default:
		return it, nil
	}
}

func matches(it item.Value, etag string) bool {
	return etag == "" || etag == "*" || it.ETag() == etag
}

// NotFound is the refusal for an id that no item has.
func NotFound(id string) *Error { return refuse(status.NotFound, "no item has the id %.60q", id) }

func changed(id string) *Error {
	return refuse(status.Precondition, "the item %.60q has changed since its etag was read", id)
}

func (tx *Tx) put(id string, before, body item.Value) (item.Value, *Error) {
	if rivals := tx.Rivals(body); len(rivals) > 0 {
		return item.Value{}, refuse(status.Conflict, "the item %.60s already holds this unique key", rivals[0].Field("id"))
	}
	after, rid, etag := tx.scope.stamp(body.Content(), before.RID(), tx.mint)
	tx.record(Write{ID: id, Before: before, After: after, RID: rid, ETag: etag})
	return after, nil
}

func (tx *Tx) record(w Write) {
	const scanMax = 16
	if earlier := tx.written(w.ID); earlier != nil {
		w.Before = earlier.Before
		*earlier = w
		return
	}
	tx.writes = append(tx.writes, w)
	if len(tx.writes) > scanMax {
		if tx.places == nil {
			tx.places = map[string]int{}
		}
		for i := len(tx.places); i < len(tx.writes); i++ {
			tx.places[tx.writes[i].ID] = i
		}
	}
}
