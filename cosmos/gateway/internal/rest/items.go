package rest

import (
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/query"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const (
	keyHeader   = "X-Ms-Documentdb-Partitionkey"
	rangeHeader = "X-Ms-Documentdb-Partitionkeyrangeid"
	tokenHeader = "X-Ms-Session-Token"

	// drainHeader is Tiebreak's own. On a write it names the entry that the write repairs. On a
	// read of the feed it promises that the reader's repairs will say so.
	drainHeader = "X-Tiebreak-Repair"

	rangeReplyHeader = "x-ms-documentdb-partitionkeyrangeid"
	tokenReplyHeader = "x-ms-session-token"
)

func (c *call) serveItems() (wire.Reply, *wire.Error) {
	switch c.Operation {
	case wire.List, wire.Query:
		return c.queryItems()
	case wire.QueryPlan:
		return c.plan()
	case wire.Changes:
		return c.changes()
	case wire.Batch:
		return c.batch()
	}
	req, err := c.keyedRequest()
	if err != nil {
		return wire.Reply{}, err
	}
	op, err := parseOperation(c.Operation, c.itemID(req.Key), c.Body, c.Get("If-Match"))
	if err != nil {
		return wire.Reply{}, err
	}
	req.Operations = []engine.Operation{op}
	response := c.Cluster.Request(req)
	body, etag := response.Item, response.Item.ETag()
	if c.Operation == wire.Read && etag != "" && etag == c.Get("If-None-Match") {
		response.Status = status.NotModified
	}
	if response.Status == status.NotModified || c.Operation != wire.Read && c.minimal() {
		body = item.Value{}
	}
	reply := answer(response, body)
	reply.Set("etag", etag)
	return reply, nil
}

func (c *call) minimal() bool { return strings.EqualFold(c.Get("Prefer"), "return=minimal") }

// itemID returns the id of the item that the link names. For a resource id that no item has,
// it is one that no item can have, so that the engine still judges the session token.
func (c *call) itemID(key item.Value) string {
	if !c.ByRID || c.ID == "" {
		return c.ID
	}
	for _, it := range c.container.box.Peek(c.region, key).Items() {
		if it.RID() == c.ID {
			return it.Field("id").Text()
		}
	}
	return "_rid/" + c.ID
}

func (c *call) request(key item.Value) *engine.Request {
	return &engine.Request{
		Region: c.region, Container: c.container.box, Key: key, Tag: c.number, Origin: c.Origin,
		Token: c.Get(tokenHeader), Consistency: account.Level(c.Get("X-Ms-Consistency-Level")),
		RepairOf: c.container.box.FindEntry(c.region, c.Get(drainHeader)),
	}
}

func (c *call) keyedRequest() (*engine.Request, *wire.Error) {
	key, err := c.wholeKey(c.Get(keyHeader))
	return c.request(key), err
}

// wholeKey reads a partition key that has a value for each of the container's paths.
// Under a system key, the empty list is whole too: it is the key of the items that have none.
func (c *call) wholeKey(written string) (item.Value, *wire.Error) {
	if written == "" {
		return item.Value{}, wire.Refuse(status.BadRequest, `this operation needs the item's partition key in x-ms-documentdb-partitionkey, as in ["p1"]`)
	}
	want := len(c.container.box.PartitionKey)
	key, levels, err := wire.ParseKey(written, want)
	if err == nil && levels < want && !c.container.box.SystemKey {
		err = wire.Refuse(status.BadRequest, "the partition key has %d values, and the container's has %d", levels, want).Sub(status.SubKeyMismatch)
	}
	return key, err
}

func parseOperation(kind wire.Operation, id string, body item.Value, ifMatch string) (engine.Operation, *wire.Error) {
	op := engine.Operation{Op: engine.Op(kind), ID: id, IfMatch: ifMatch}
	switch kind {
	case wire.Read, wire.Delete:
	case wire.Create, wire.Upsert:
		op.ID, op.Item = "", body
	case wire.Replace:
		op.Item = body
	case wire.Patch:
		return parsePatch(op, body)
	default:
		return op, wire.Refuse(status.BadRequest, "there is no operation %.40q", kind)
	}
	return op, nil
}

// parsePatch reads a bare list of operations, or an object with them and a condition.
func parsePatch(op engine.Operation, body item.Value) (engine.Operation, *wire.Error) {
	if written := body.Field("condition").Text(); written != "" {
		condition, err := query.ParseCondition(written)
		if err != nil {
			return op, wire.Refuse(status.BadRequest, "the patch's condition: %s", err)
		}
		op.Condition = func(current item.Value) bool {
			results, _ := condition.Run([]item.Value{current})
			return len(results) > 0
		}
	}
	if body.Kind() == item.Object {
		body = body.Field("operations")
	}
	var refused *partition.Error
	op.Patch, refused = partition.ParsePatch(body)
	return op, refusal(refused)
}

// answer turns the engine's response into a reply, which has the body unless it is an error.
func answer(response engine.Response, body item.Value) wire.Reply {
	reply := wire.Reply{Status: response.Status, Body: body.String()}
	if response.Status >= status.BadRequest {
		reply = failure(response).Reply()
	}
	reply.Charge = response.Charge
	reply.Set(tokenReplyHeader, response.Token)
	reply.Set(rangeReplyHeader, response.Range)
	if response.ItemLSN != 0 {
		reply.Set("x-ms-item-lsn", strconv.FormatUint(response.ItemLSN, 10))
	}
	return reply
}
