package engine

import (
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Op is a kind of operation on an item.
type Op string

// The operations.
const (
	Read    Op = "read"
	Create  Op = "create"
	Replace Op = "replace"
	Upsert  Op = "upsert"
	Delete  Op = "delete"
	Patch   Op = "patch"
)

// Operation is one operation on one item.
type Operation struct {
	Op      Op
	ID      string     // Not needed for Create and Upsert.
	Item    item.Value // For Create, Replace and Upsert.
	Patch   partition.Patch
	IfMatch string

	// Condition, if set, must hold of the item that a Patch is about to change.
	Condition func(current item.Value) bool
}

// Request is a client's request to one region. It is one of four: a single operation, a
// batch, a transaction or a scan.
type Request struct {
	Region    int
	Container *Container
	Key       item.Value // The partition key, as account.Container.KeyOf gives it.

	Operations []Operation
	Batch      bool // The operations are all or nothing, and each has a result.

	// Transact runs a stored procedure. An error rolls it back.
	Transact func(tx *partition.Tx) *partition.Error

	// Repair says that the writes are a resolver's, for a feed entry that is about to be deleted.
	// What they overwrite is then judged as it is when the resolver runs as the policy.
	// RepairOf names that entry. Without it, the oldest entry of the items written is meant.
	Repair   bool
	RepairOf *Entry

	// Origin is the same for the copies of one request that a client retries or hedges in several
	// regions. Copies that make the same change are one write, and neither loses to the other.
	Origin string

	// Scan reads every item with the Key, or if that is undefined every item in the Range.
	Scan  bool
	Range string

	Token       string        // Session tokens, joined by commas.
	Consistency account.Level // Empty means the account's.
	Replica     int           // From 1, the primary, to 4, the slowest: where a read starts. 0 is any.
	Tag         int           // For the driver. It is copied to each [Write].
}

// Result is the outcome of an operation.
type Result struct {
	Status, SubStatus int
	Message           string     // Why it failed.
	Item              item.Value // What it stored or read.
	Charge            float64    // In request units.
}

// OK reports whether the operation succeeded.
func (r Result) OK() bool { return status.Succeeded(r.Status) }

// Response is the outcome of a request. A batch that fails has the status of the operation at fault.
type Response struct {
	Result
	Results    []Result     // Of a batch's operations.
	Items      []item.Value // Of a scan, in the order first written.
	Token      string
	Range      string
	RetryAfter time.Duration
	Latency    time.Duration // Of a client in the same region, apart from any wait for other regions.

	// Writes follows what the request stored. Under Strong a request that failed with 408 or
	// 503 can have some: it is not known to the client whether they will be committed.
	Writes []*Write

	// DeadToken says that no region will ever meet the session token, because a failover lost
	// the write that it names.
	DeadToken bool

	// ItemLSN is, for a read of one item, the entry of the hub's log that stored it. It is 0 for a tentative version.
	ItemLSN uint64

	site     *site
	position position
}

// Reflects reports whether the replica that served a read had a write, or the hub's ruling on it.
func (r Response) Reflects(w *Write) bool {
	return r.site != nil && r.site.local(r.position, w.Region) >= w.local
}

func failure(err *partition.Error) Result {
	return Result{Status: err.Status, SubStatus: err.SubStatus, Message: err.Message}
}

// Reads reports whether the request only reads.
func (r *Request) Reads() bool {
	return r.Scan || !r.Batch && r.Transact == nil && len(r.Operations) == 1 && r.Operations[0].Op == Read
}

// Submit starts a request, which ends in exactly one [Reply]. The engine keeps the request
// until then.
func (e *Engine) Submit(now time.Duration, req *Request) {
	e.now = now
	response := Response{Latency: e.localLatency()}
	r, err := e.admit(req)
	if err == nil {
		response.Range = r.ID
		response.RetryAfter, err = e.throttle(req, r)
	}
	switch {
	case err != nil:
		response.Result = failure(err)
		e.out.Replies = append(e.out.Replies, Reply{req, response})
	case req.Reads():
		e.read(req, r, response)
	default:
		e.write(req, r, response)
	}
}

// localLatency is the way to a region and back: 4 ms at the median, and under 9 ms.
func (e *Engine) localLatency() time.Duration {
	switch {
	case e.config.Instant:
		return 0
	case e.chance.Chance(5):
		return random.Between(&e.chance, 4800*time.Microsecond, 8500*time.Microsecond)
	}
	return random.Between(&e.chance, 3200*time.Microsecond, 4800*time.Microsecond)
}

// admit finds the physical partition of a request, or the reason why the region will not take it.
func (e *Engine) admit(req *Request) (*Range, *partition.Error) {
	region, c := e.regions[req.Region], req.Container
	switch {
	case region.Removed:
		return nil, refuse(status.Forbidden, status.SubRegionRemoved, "%s has been removed from the account", region.Name)
	case region.Down:
		return nil, refuse(status.Unavailable, 0, "%s is down", region.Name)
	case c.dropped:
		return nil, refuse(status.NotFound, 0, "the container was deleted")
	case req.Consistency != "" && !slices.Contains(account.Levels(), req.Consistency):
		return nil, refuse(status.BadRequest, 0, "there is no consistency level %.40q", req.Consistency)
	case req.Consistency != "" && req.Consistency.StrongerThan(e.level()):
		return nil, refuse(status.BadRequest, 0, "the request asks for %s, which is stronger than the account's %s", req.Consistency, e.level())
	case !req.Reads() && !e.config.Account.MultiWrite && req.Region != e.hub:
		return nil, refuse(status.Forbidden, status.SubWriteForbidden, "%s does not take writes; the write region is %s", region.Name, e.regions[e.hub].Name)
	case req.Batch && (len(req.Operations) == 0 || len(req.Operations) > partition.MaxBatchOperations):
		return nil, refuse(status.BadRequest, 0, "a batch needs 1 to %d operations, and this one has %d", partition.MaxBatchOperations, len(req.Operations))
	case req.Scan && !req.Key.Defined():
		return c.FindRange(req.Range)
	case !req.Key.Defined():
		return nil, refuse(status.BadRequest, 0, "the request has no partition key")
	}
	return c.RangeOf(req.Key), nil
}
