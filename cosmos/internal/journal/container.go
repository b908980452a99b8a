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
	Origin  Origin
	*Shared
}

func keyOf(fingerprint string) item.Value { return item.FromElements(item.FromString(fingerprint)) }

func text(name, value string) item.Member {
	return item.Member{Name: name, Value: item.FromString(value)}
}

// sideItem returns an item that is no record: a part, a link or a claim.
func sideItem(fingerprint string, members ...item.Member) item.Value {
	return item.FromMembers(item.Member{Name: "version", Value: item.FromInt(version)}, text("fingerprint", fingerprint)).Extend(members...)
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
		return c.claim(r, name, record)
	}
	return c.put(r.Fingerprint, name, record)
}

func (c Container) putParts(fingerprint, name, left string) (parts int64, err error) {
	for ; left != ""; parts++ {
		cut := min(len(left), partBytes)
		for cut < len(left) && !utf8.RuneStart(left[cut]) {
			cut--
		}
		part := sideItem(fingerprint, text("text", left[:cut]))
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
	return sideItem(link, item.Member{Name: "plan", Value: head})
}

// claim stores a plan together with an item whose id only one plan can have. A drainer that has read
// from a replica which is behind picks a number that is taken, and so learns of the plan that it did not see.
// The plan has an id of its own, since a failover can cut off a claim and let another take its place.
func (c Container) claim(r drain.Record, name string, record item.Value) error {
	const triesMax = 3
	id := fmt.Sprintf("claim-%08x-%d", crc32.ChecksumIEEE([]byte(r.Term)), r.Claim)
	claim := sideItem(r.Fingerprint, text("holder", r.Attempt), text("id", id))
	writes := []partition.Write{{ID: id, After: claim}, {ID: name, After: record.Extend(text("id", name))}}
	// At another hub the claim could clash with one that was cut off, and take that one's plan down with it.
	store, _ := c.Place.Store(c.Context, &c.session).StartingIn(rest.HubOf(r.Term)).ForOneTerm()
	_, err := store.Commit(keyOf(r.Fingerprint), writes)
	// Unlike a repair, this can be sent again when it gets no answer: it only creates.
	for tries := 1; tries < triesMax && isUnanswered(err); tries++ {
		_, err = store.Commit(keyOf(r.Fingerprint), writes)
	}
	// An identity that may only upsert cannot claim. It need not, if the receipt keeps a second repair out.
	if e, ok := errors.AsType[*rest.Error](err); ok && e.Denied && r.Receipt {
		return c.put(r.Fingerprint, name, record)
	}
	if !errors.Is(err, drain.ErrChanged) {
		return blame(err)
	}
	holder, err := store.Item(keyOf(r.Fingerprint), id)
	if err != nil || holder.Field("holder").Text() == r.Attempt {
		return blame(err)
	}
	_ = rest.Sleep(c.Context, 50*time.Millisecond) // Gives the other drainer time to finish, and the replica to catch up.
	return drain.ErrClaimed
}

func isUnanswered(err error) bool {
	return err != nil && !errors.Is(err, drain.ErrChanged) && !errors.Is(err, drain.ErrRefused) && !errors.Is(err, drain.ErrNewTerm)
}

func (c Container) put(fingerprint, id string, body item.Value) error {
	_, err := c.Place.Client.Do(c.Context, rest.Request{
		Method: http.MethodPost, Path: c.Place.Path("docs"), Key: keyOf(fingerprint), Session: &c.session,
		Headers: map[string]string{"Prefer": "return=minimal", "x-ms-documentdb-is-upsert": "True"},
		Body:    body.Extend(text("id", id)),
	})
	return blame(err)
}

func blame(err error) error {
	if err != nil {
		return fmt.Errorf("in the journal's container: %w", err)
	}
	return nil
}
