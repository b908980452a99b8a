package rest

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// changes answers with a page of one range's change feed. Its position travels as an etag.
func (c *call) changes() (wire.Reply, *wire.Error) {
	s, err := c.span()
	if err == nil && len(s.ranges) != 1 {
		err = wire.Refuse(status.BadRequest, "the change feed is read by partition key, or one range at a time; list them at /pkranges")
	}
	if err != nil {
		return wire.Reply{}, err
	}
	q, err := c.changeQuery(s)
	if err != nil {
		return wire.Reply{}, err
	}
	var results []item.Value
	for more := !c.EmptyPage; more; {
		var changes []engine.Change
		changes, q.After = s.ranges[0].Changes(q)
		results, q.After = c.describeChanges(changes, s, q)
		more = len(changes) > 0 && len(results) == 0
	}
	reply := wire.Reply{Status: status.NotModified}
	if len(results) > 0 || c.EmptyPage {
		reply = wire.Page(wire.Items, c.container.rid, results, "")
	}
	reply.Charge = 1
	reply.Set("etag", fmt.Sprintf(`"%d"`, q.After))
	reply.Set(rangeReplyHeader, s.ranges[0].ID)
	return reply, nil
}

func (c *call) changeQuery(s span) (q engine.ChangeQuery, err *wire.Error) {
	mode, from, since := c.Get("A-Im"), c.Get("If-None-Match"), c.Get("If-Modified-Since")
	q = engine.ChangeQuery{Region: c.region, Key: s.key, AllVersions: strings.EqualFold(mode, "Full-Fidelity Feed")}
	lsn, badPosition := strconv.ParseUint(strings.Trim(from, `"`), 10, 64)
	start, badTime := http.ParseTime(since)
	switch {
	case !q.AllVersions && !strings.EqualFold(mode, "Incremental feed"):
		return q, wire.Refuse(status.BadRequest, "A-IM is %.40q, and must be Incremental feed or Full-Fidelity Feed", mode)
	case from == "*":
		q.After = s.ranges[0].Applied(c.region)
	case from != "" && badPosition != nil:
		return q, wire.Refuse(status.BadRequest, "If-None-Match is %.40q, and must be * or an etag that the change feed returned", from)
	case from != "":
		q.After = lsn
	case q.AllVersions:
		return q, wire.Refuse(status.BadRequest, "a feed of all versions and deletes starts from now, or from a continuation")
	}
	if since != "" && badTime != nil {
		return q, wire.Refuse(status.BadRequest, "If-Modified-Since is %.40q, which is not an HTTP date", since)
	} else if since != "" {
		q.Since = start.Unix()
	}
	q.Limit, err = c.PageSize()
	return q, err
}

// describeChanges returns the changes in the span, up to the end of the transaction that passes
// 4 MB, and the LSN to go on from.
func (c *call) describeChanges(changes []engine.Change, s span, q engine.ChangeQuery) (results []item.Value, next uint64) {
	const pageBytesMax = 4 << 20
	size := 0
	for i, change := range changes {
		if size > pageBytesMax && change.LSN != changes[i-1].LSN {
			return results, changes[i-1].LSN
		}
		if !s.holds(change.Key) {
			continue
		}
		size += len(change.Item.String())
		if q.AllVersions {
			results = append(results, c.describeVersion(change))
		} else {
			results = append(results, change.Item.Extend(whole("_lsn", int64(change.LSN))))
		}
	}
	return results, q.After
}

func (c *call) describeVersion(change engine.Change) item.Value {
	metadata := item.FromMembers(text("operationType", string(change.Op)), whole("lsn", int64(change.LSN)), whole("crts", change.CRTS))
	if change.Op != engine.Delete {
		return item.FromMembers(field("current", change.Item), field("metadata", metadata))
	}
	key := item.FromMembers()
	for i, part := range slices.Collect(change.Key.Elements()) {
		key = key.With(strings.Join(c.container.box.PartitionKey[i], "/"), part)
	}
	return item.FromMembers(field("current", item.FromMembers()), field("metadata", metadata.Extend(text("id", change.ID), field("partitionKey", key))))
}
