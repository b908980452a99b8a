package journal

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"net/http"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// PartitionKey is the path by which a journal's container must be partitioned.
const PartitionKey = "/fingerprint"

// partBytes is the size past which a record is stored in parts. A plan holds three versions of
// an item, each up to the size limit itself, and quoting can double a part.
const partBytes = 900 << 10

// Container is a journal with one item for each record, for the length of a context.
type Container struct {
	Context context.Context
	Place   *remote.Container
	Session *rest.Session
	Origin  Origin
}

func keyOf(fingerprint string) item.Value { return item.FromElements(item.FromString(fingerprint)) }

func text(name, value string) item.Member {
	return item.Member{Name: name, Value: item.FromString(value)}
}

// nameOf names a record among those of its entry.
func nameOf(step drain.Step, attempt string) string {
	return strings.TrimSuffix(string(step)+"-"+attempt, "-")
}

func partID(name string, n int) string { return fmt.Sprintf("%s-part-%d", name, n) }

// Append implements [drain.Journal]. A record's parts and links go first, so that it is whole once it shows.
func (c Container) Append(r drain.Record) error {
	line, err := encode(c.Origin, r)
	if err != nil {
		return err
	}
	record, err := item.Parse(strings.TrimSpace(string(line)))
	if err != nil {
		return err
	}
	name := nameOf(r.Step, r.Attempt)
	if len(record.String()) > partBytes || record.TooDeep() {
		parts, err := c.putParts(r.Fingerprint, name, record.String())
		if err != nil {
			return err
		}
		record = record.With("losing", item.Value{}).With("changes", item.Value{}).With("parts", item.FromInt(parts))
	}
	for _, link := range r.Links {
		if err := c.put(link, "link-"+r.Attempt, c.linkTo(r, link)); err != nil {
			return err
		}
	}
	if r.Claim > 0 {
		return c.claim(r, record)
	}
	return c.put(r.Fingerprint, name, record)
}

func (c Container) putParts(fingerprint, name, left string) (parts int64, err error) {
	for ; left != ""; parts++ {
		cut := min(len(left), partBytes)
		for cut < len(left) && !utf8.RuneStart(left[cut]) {
			cut--
		}
		part := item.FromMembers(item.Member{Name: "version", Value: item.FromInt(version)}, text("fingerprint", fingerprint), text("text", left[:cut]))
		if err := c.put(fingerprint, partID(name, int(parts)), part); err != nil {
			return 0, err
		}
		left = left[cut:]
	}
	return parts, nil
}

// linkTo returns the small item by which a plan is found under a link, with no query across partitions.
func (c Container) linkTo(plan drain.Record, link string) item.Value {
	head := item.FromMembers(
		text("account", c.Origin.Account), text("database", c.Origin.Database), text("container", c.Origin.Container),
		text("step", string(plan.Step)), text("fingerprint", plan.Fingerprint), text("attempt", plan.Attempt), text("term", plan.Term),
		item.Member{Name: "losing", Value: item.FromMembers(text("_rid", plan.Losing.RID()), text("_etag", plan.Losing.ETag()))},
	)
	return item.FromMembers(item.Member{Name: "version", Value: item.FromInt(version)}, text("fingerprint", link), item.Member{Name: "plan", Value: head})
}

// claim creates a plan under an id that only one can have. A drainer that has read from a replica
// which is behind picks a number that is taken, and so learns of the plan that it did not see.
// The term is in the id since a failover can cut off a plan, which later comes back.
func (c Container) claim(r drain.Record, record item.Value) error {
	id := fmt.Sprintf("claim-%08x-%d", crc32.ChecksumIEEE([]byte(r.Term)), r.Claim)
	_, err := c.Place.Client.Do(c.Context, c.create(r.Fingerprint, id, record))
	e, ok := errors.AsType[*rest.Error](err)
	// An identity that may only upsert cannot claim. It need not, if the receipt keeps a second repair out.
	if ok && e.Denied && r.Receipt {
		return c.put(r.Fingerprint, nameOf(r.Step, r.Attempt), record)
	}
	if !ok || e.Status != status.Conflict {
		return blame(err)
	}
	// It may be this very plan, sent twice because the first answer was lost.
	holder, err := c.Place.Store(c.Context, c.Session).Item(keyOf(r.Fingerprint), id)
	if err != nil || holder.Field("attempt").Text() == r.Attempt {
		return blame(err)
	}
	_ = rest.Sleep(c.Context, 50*time.Millisecond) // Gives the other drainer time to finish, and the replica to catch up.
	return drain.ErrClaimed
}

func (c Container) create(fingerprint, id string, body item.Value) rest.Request {
	return rest.Request{
		Method: http.MethodPost, Path: c.Place.Path("docs"), Key: keyOf(fingerprint), Session: c.Session,
		Headers: map[string]string{"Prefer": "return=minimal"},
		Body:    body.Extend(text("id", id)),
	}
}

func (c Container) put(fingerprint, id string, body item.Value) error {
	request := c.create(fingerprint, id, body)
	request.Headers["x-ms-documentdb-is-upsert"] = "True"
	_, err := c.Place.Client.Do(c.Context, request)
	return blame(err)
}

// Recover implements [Journal]. The container fails over with its account, and the records that
// are cut off can come back in its own conflicts feed, where no query finds them.
func (c Container) Recover() error {
	for e, err := range c.Place.Conflicts(c.Context) {
		if refusal, ok := errors.AsType[*rest.Error](err); ok && refusal.Denied {
			return nil // An identity that may only read and write the journal's items can still drain.
		}
		if err == nil && e.Operation != "delete" && e.Content.Field("fingerprint").Defined() {
			err = c.restore(e)
		}
		if err != nil {
			return blame(err)
		}
	}
	return nil
}

func (c Container) restore(e drain.Entry) error {
	store, _ := c.Place.Store(c.Context, c.Session).ForOneTerm()
	existing, err := store.Item(e.Key, e.ItemID)
	if err == nil && !existing.Defined() {
		_, err = store.Commit(e.Key, []partition.Write{{ID: e.ItemID, After: e.Content}})
	}
	if err != nil && !errors.Is(err, drain.ErrChanged) {
		return err
	}
	return store.DeleteEntry(e)
}

func blame(err error) error {
	if err != nil {
		return fmt.Errorf("in the journal's container: %w", err)
	}
	return nil
}
