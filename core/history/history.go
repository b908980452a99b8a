// Package history checks what clients saw of a run against what their consistency level
// promises. It knows nothing of the engine's inside: only requests, answers and their times.
//
// An etag names one version of an item. One version is older than another if it is known to
// have been there before the other's write began.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package history

import (
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// History is the requests of one run.
type History struct {
	Account    account.Account
	Containers []Container
	Ops        []Op // In the order started.

	// Failovers are those that did not wait for the old hub, and removals of a region that could
	// not be reached. Outages are when regions went down. Both are in order of time.
	Failovers []Failover
	Outages   []time.Duration

	Partial bool // The run was longer, and this is its beginning.
}

// Container is what a client knows of a container.
type Container struct {
	ID         string
	UniqueKeys bool
	Drained    bool     // A drainer writes to it, and its requests are not in the history.
	Initial    []Stored // What every region held at time zero.
}

// Stored is an item and its partition key.
type Stored struct{ Key, Item item.Value }

// Failover is a change of regions that may have lost acknowledged writes.
type Failover struct {
	At  time.Duration
	Hub string // Afterwards.
}

// Op is one request, from its first attempt to its last answer.
type Op struct {
	Name      string
	Workload  int    // From 1. It is 0 for a step.
	Client    string // Empty for a request with no session.
	Session   int    // Rises when the client gives up its token.
	TokenFrom string // The request whose token it was given.
	Location  string // Where its client runs.
	Region    string // That answered.
	Level     account.Level

	Container  string
	Key        item.Value
	Range      string
	Start, End time.Duration

	Status, SubStatus int // The status is 0 until it has ended.
	SentToken, Token  string

	Batch    bool
	Scan     bool // It read the whole logical partition, and Accesses is what it found.
	Accesses []Access
}

// Access is what a request did, or asked to do, to one item.
type Access struct {
	Op      string // read, create, replace, upsert, delete or patch.
	ID      string
	IfMatch string
	Status  int        // Its own, in a batch.
	Item    item.Value // As answered. For a write that failed, as sent.
}

// Operation names the request as a scenario's step would.
func (op *Op) Operation() string {
	switch {
	case op.Scan:
		return "scan"
	case op.Batch:
		return "batch"
	}
	return op.Accesses[0].Op
}

func (op *Op) ok() bool { return status.Succeeded(op.Status) }

// reads reports whether a replica answers the request. Any other goes to the primary.
func (op *Op) reads() bool { return op.Scan || !op.Batch && op.Accesses[0].Op == "read" }

// inDoubt reports whether the client cannot know if its write was made.
func (op *Op) inDoubt() bool {
	return op.Status == 0 || op.Status == status.Timeout || op.Status == status.Unavailable
}

// oneReplica reports whether all that the request saw is one state, which its token names.
func (op *Op) oneReplica() bool { return !op.Scan || op.Level != account.Eventual }

// Kind names an anomaly.
type Kind string

// The kinds of anomaly. docs/consistency.md says which level allows which.
const (
	StaleRead         Kind = "stale-read"          // A read lacks a write that was acknowledged before it began.
	PastBounds        Kind = "past-bounds"         // It lacks more than K writes, or writes that span more than T.
	ReadYourWrites    Kind = "read-your-writes"    // A session's read lacks its own write.
	MonotonicReads    Kind = "monotonic-reads"     // A session's reads go backwards.
	MonotonicWrites   Kind = "monotonic-writes"    // A session's write took effect without its earlier write.
	WritesFollowReads Kind = "writes-follow-reads" // A session's write took effect without what it had read.
	FracturedBatch    Kind = "fractured-batch"     // A scan holds part of a batch.
	BatchOrder        Kind = "batch-order"         // A scan holds a batch, and lacks an earlier one.
	DirtyRead         Kind = "dirty-read"          // A read returned a write that was not committed.
	LostUpdate        Kind = "lost-update"         // Two writes succeeded from one etag.
	OverriddenWrite   Kind = "overridden-write"    // A region that has a write shows an earlier one that conflicts with it.
	RolledBackWrite   Kind = "rolled-back-write"   // An acknowledged write is gone after a forced failover.
	UnwrittenValue    Kind = "unwritten-value"     // A read returned what no request can have written.
	NotLinearizable   Kind = "not-linearizable"    // No order of the requests explains their answers.
)

// Kinds lists the anomalies that the checkers know, in the order in which they are reported.
func Kinds() []Kind {
	return []Kind{
		StaleRead, PastBounds, ReadYourWrites, MonotonicReads, MonotonicWrites, WritesFollowReads, FracturedBatch, BatchOrder,
		DirtyRead, LostUpdate, OverriddenWrite, RolledBackWrite, UnwrittenValue, NotLinearizable,
	}
}
