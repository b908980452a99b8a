package gateway

import (
	"hash/maphash"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
)

// origins recognises the copies of one request. An SDK that retries or hedges a write can get it
// into two regions, and the copy that loses to the other is no loss.
type origins struct {
	seed       maphash.Seed
	unanswered map[uint64]string // Requests that were carried out while their replies were lost.
}

// of returns what a request has in common with its copies, and with no other request.
// replyLost says that its sender will be told that it failed. Call it under the cluster's lock.
func (o *origins) of(number int, req *wire.Request, replyLost bool) string {
	const unansweredMax, idBytesMax = 1000, 64
	origin := req.Header.Get("X-Ms-Activity-Id")
	if len(origin) > idBytesMax {
		origin = ""
	}
	if !req.Operation.Writes() || !replyLost && len(o.unanswered) == 0 {
		return origin
	}

	// Not every SDK sends an id, or keeps it. After a lost reply the same request again is its retry.
	if o.unanswered == nil {
		o.seed, o.unanswered = maphash.MakeSeed(), map[uint64]string{}
	}
	key := maphash.Comparable(o.seed, [...]string{
		string(req.Operation), req.Database, req.Container, req.ID, req.Header.Get("X-Ms-Documentdb-Partitionkey"), req.Body.String(),
	})
	if earlier, isRetry := o.unanswered[key]; isRetry {
		origin = earlier
		delete(o.unanswered, key)
	}
	if !replyLost {
		return origin
	}
	if origin == "" {
		origin = strconv.Itoa(number)
	}
	if len(o.unanswered) == unansweredMax {
		clear(o.unanswered)
	}
	o.unanswered[key] = origin
	return origin
}
