package remote

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// queryBytesMax bounds what one query may bring into memory, as when a resolver reads a whole partition.
const queryBytesMax = 16 << 20

// Store is a container as a [drain.Store], for the length of a context.
type Store struct {
	*Container
	ctx     context.Context
	session *rest.Session
	entry   string     // The one in hand, if any.
	term    *rest.Term // Nil unless it keeps to one.
	start   *rest.Term // The term that the next call of ForOneTerm starts with. It may be nil.
}

// Store returns the container as a store. The session may be nil.
func (c *Container) Store(ctx context.Context, session *rest.Session) Store {
	return Store{Container: c, ctx: ctx, session: session}
}

// For returns the store for the repair of one entry.
func (s Store) For(e drain.Entry) Store {
	s.entry = e.ID
	return s
}

// StartingIn returns a store whose first attempt keeps to a known term, such as the one in which the
// feed was listed, and so learns of a failover since. It is not safe for concurrent use.
func (s Store) StartingIn(term rest.Term) Store {
	s.start = &term
	return s
}

// ForOneTerm implements [drain.Moving].
func (s Store) ForOneTerm() (drain.Store, func() string) {
	s.term = &rest.Term{}
	if s.start != nil {
		*s.term, *s.start = *s.start, rest.Term{}
	}
	return s, s.term.String
}

func (s Store) request(method string, key item.Value, path ...string) rest.Request {
	return rest.Request{Method: method, Path: s.Path(path...), Key: key, Session: s.session, Term: s.term, Repair: s.entry}
}

// Item implements [drain.Store].
func (s Store) Item(key item.Value, id string) (item.Value, error) {
	// These can be stored, but do not reliably survive in a URL, where a 404 would pass for a deletion.
	if strings.Trim(id, ".") == "" || strings.TrimSpace(id) != id || strings.ContainsAny(id, "/\\?#%\t\r\n") {
		return first(s.Query(key, "SELECT * FROM c WHERE c.id = @p0", item.FromString(id)))
	}
	reply, err := s.Client.Do(s.ctx, s.request(http.MethodGet, key, "docs", id))
	if rest.NotFound(err) {
		return item.Value{}, nil
	}
	if err == nil && reply.Body.ETag() == "" {
		return item.Value{}, &rest.Error{Status: reply.Status, Message: "the item came without an etag, so no write to it could be guarded"}
	}
	if s.term != nil && reply.ItemLSN != 0 {
		return reply.Body.With("_lsn", item.FromInt(reply.ItemLSN)), nil // Only an attempt at a repair has a use for it.
	}
	return reply.Body, err
}

// ItemByRID implements [drain.Store].
func (s Store) ItemByRID(rid string) (item.Value, error) {
	s.session, s.term = nil, nil // They are of one range.
	return first(s.Query(item.Value{}, "SELECT * FROM c WHERE c._rid = @p0", item.FromString(rid)))
}

// Items implements [drain.Store].
func (s Store) Items(key item.Value) ([]item.Value, error) { return s.Query(key, "SELECT * FROM c") }

// Rivals implements [drain.Store].
func (s Store) Rivals(key, body item.Value) ([]item.Value, error) {
	var clashes []string
	var values []item.Value
	for _, paths := range s.Scope.UniqueKeys {
		var tests []string
		for _, path := range paths {
			field := "c"
			for _, name := range path {
				field += "[" + item.FromString(name).String() + "]"
			}
			if value := body.At(path); value.Defined() && value.Kind() != item.Null {
				tests, values = append(tests, fmt.Sprintf("%s = @p%d", field, len(values))), append(values, value)
			} else {
				tests = append(tests, fmt.Sprintf("(NOT IS_DEFINED(%s) OR IS_NULL(%[1]s))", field))
			}
		}
		clashes = append(clashes, "("+strings.Join(tests, " AND ")+")")
	}
	return s.Query(key, "SELECT * FROM c WHERE "+strings.Join(clashes, " OR "), values...)
}

// Query returns the items that a query finds under a partition key, or with none in the whole container.
func (s Store) Query(key item.Value, text string, values ...item.Value) ([]item.Value, error) {
	var items []item.Value
	size := 0
	for it, err := range s.Client.Query(s.ctx, s.request(http.MethodPost, key, "docs"), text, values...) {
		if err != nil {
			return nil, err
		}
		if size += len(it.String()); size > queryBytesMax {
			return nil, &rest.Error{Message: fmt.Sprintf("the repair reads over %d MB of one logical partition", queryBytesMax>>20), Fix: "have the resolver read items by id"}
		}
		items = append(items, it)
	}
	return items, nil
}

func first(items []item.Value, err error) (item.Value, error) {
	if len(items) == 0 {
		return item.Value{}, err
	}
	return items[0], err
}

// Commit implements [drain.Store].
func (s Store) Commit(key item.Value, writes []partition.Write) ([]item.Value, error) {
	operations, places := batchOf(writes)
	request := s.request(http.MethodPost, key, "docs")
	request.Batch, request.Body = true, item.FromElements(operations...)
	reply, err := s.Client.Do(s.ctx, request)
	switch e, ok := errors.AsType[*rest.Error](err); {
	case ok && (rest.NotFound(e) || e.Status == status.Conflict || e.Status == status.Precondition):
		return nil, fmt.Errorf("%w: %w", drain.ErrChanged, err)
	case ok && (e.Status == status.TooLarge || e.Status == status.BadRequest):
		return nil, fmt.Errorf("%w: %w: %w", drain.ErrRefused, drain.ErrNeverFits, err)
	case ok && e.Certain():
		return nil, fmt.Errorf("%w: %w", drain.ErrRefused, err)
	case err != nil:
		_ = rest.Sleep(s.ctx, 100*time.Millisecond) // Lets the batch land, if it is going to, before the items are read again.
		return nil, err
	}
	results := slices.Collect(reply.Body.Elements())
	if len(results) != len(operations) {
		return nil, &rest.Error{Status: reply.Status, Message: fmt.Sprintf("a batch of %d operations had %d answers", len(operations), len(results))}
	}
	stored := make([]item.Value, len(writes))
	for i, w := range writes {
		if w.After.Defined() {
			stored[i] = results[places[i]].Field("resourceBody")
		}
	}
	return stored, nil
}

// batchOf returns the operations for some writes, and which of them stores each write's item.
// Deletes go first and creates last, so that a unique key is free by the time that it is taken.
func batchOf(writes []partition.Write) (operations []item.Value, places []int) {
	places = make([]int, len(writes))
	for _, kind := range []string{"Delete", "Replace", "Create"} {
		for i, w := range writes {
			replaces := w.Before.Defined() && w.After.Defined() && !drain.Recreates(w)
			if kind == "Replace" != replaces || kind == "Delete" && !w.Before.Defined() || kind == "Create" && !w.After.Defined() {
				continue
			}
			operation := item.FromMembers(item.Member{Name: "operationType", Value: item.FromString(kind)})
			if kind != "Create" {
				operation = operation.Extend(item.Member{Name: "id", Value: item.FromString(w.ID)}, item.Member{Name: "ifMatch", Value: w.Before.Field("_etag")})
			}
			if kind != "Delete" {
				operation = operation.Extend(item.Member{Name: "resourceBody", Value: w.After.Content()})
			}
			places[i], operations = len(operations), append(operations, operation)
		}
	}
	return operations, places
}

// HasEntry implements [drain.Store].
func (s Store) HasEntry(e drain.Entry) (bool, error) { return s.onEntry(http.MethodGet, e) }

// DeleteEntry implements [drain.Store].
func (s Store) DeleteEntry(e drain.Entry) error {
	_, err := s.onEntry(http.MethodDelete, e)
	return err
}

func (s Store) onEntry(method string, e drain.Entry) (found bool, err error) {
	if e.ID == "" || !e.Key.Defined() {
		return false, &rest.Error{Message: "an entry is addressed by its id and its item's partition key", Fix: "set both ID and Key"}
	}
	if _, err = s.Client.Do(s.ctx, s.request(method, e.Key, "conflicts", e.ID)); rest.NotFound(err) {
		return false, nil
	}
	return err == nil, err
}
