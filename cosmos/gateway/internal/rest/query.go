package rest

import (
	"container/heap"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/query"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const (
	// startOfFeed is the continuation of an empty first page.
	startOfFeed = "(start)"

	// wholeContainer starts a query that [call.plan] has rewritten.
	wholeContainer = "-- tiebreak: every range\n"
)

var selectAll, _ = query.Parse("SELECT * FROM c", item.Value{})

func position(serial uint64) string { return fmt.Sprintf("%016x", serial) }

func serialOf(position string) uint64 {
	serial, _ := strconv.ParseUint(position, 16, 64)
	return serial
}

func (c *call) query() (*query.Query, *wire.Error) {
	if c.Operation == wire.List {
		return selectAll, nil
	}
	if c.Body.Field("query").Kind() != item.String {
		return nil, wire.Refuse(status.BadRequest, `a query's body is an object such as {"query": "SELECT * FROM c"}`)
	}
	q, err := query.Parse(c.Body.Field("query").Text(), c.Body.Field("parameters"))
	if err != nil {
		return nil, wire.Refuse(status.BadRequest, "%s", err)
	}
	return q, nil
}

// page answers a list or a query with one page. It does not touch the cluster.
func (c *call) page(ownerRID string, source query.Source) (wire.Reply, *wire.Error) {
	q, err := c.query()
	if err != nil {
		return wire.Reply{}, err
	}
	size, err := c.PageSize()
	if err != nil {
		return wire.Reply{}, err
	}
	continuation := strings.TrimPrefix(c.Get("X-Ms-Continuation"), startOfFeed)
	if c.EmptyPage {
		return wire.Page(c.Resource, ownerRID, nil, startOfFeed+continuation), nil
	}
	results, next, failed := q.Page(source, continuation, size)
	if failed != nil {
		return wire.Reply{}, wire.Refuse(status.BadRequest, "%s", failed)
	}
	reply := wire.Page(c.Resource, ownerRID, results, next)
	reply.Charge = 1
	return reply, nil
}

// querySpan is the request's span, unless a plan sent it to one range on behalf of all.
func (c *call) querySpan() (span, *wire.Error) {
	s, err := c.span()
	if strings.HasPrefix(c.Body.Field("query").Text(), wholeContainer) && c.Get(keyHeader) == "" {
		s = span{ranges: c.container.box.Ranges()}
	}
	return s, err
}

// plan tells an SDK that it has nothing to do but pass results on. A query whose ranges' results
// would need merging is routed to the first range alone, marked so as to be run over all of them.
func (c *call) plan() (wire.Reply, *wire.Error) {
	q, err := c.query()
	if err != nil {
		return wire.Reply{}, err
	}
	rewritten, end := "", "FF"
	if q.Merges() {
		rewritten, end = wholeContainer+c.Body.Field("query").Text(), ""
	}
	return wire.Reply{Status: status.OK, Body: item.FromMembers(
		whole("partitionedQueryExecutionInfoVersion", 2),
		field("queryInfo", passThrough.Extend(text("rewrittenQuery", rewritten))),
		field("queryRanges", item.FromElements(item.FromMembers(text("min", ""), text("max", end),
			field("isMinInclusive", item.FromBool(true)), field("isMaxInclusive", item.FromBool(end == ""))))),
	).String()}, nil
}

var passThrough = item.MustParse(`{
	"distinctType": "None", "top": null, "offset": null, "limit": null, "orderBy": [], "orderByExpressions": [], "aggregates": [],
	"groupByExpressions": [], "groupByAliases": [], "groupByAliasToAggregateType": {}, "hasSelectValue": false, "hasNonStreamingOrderBy": false
}`)

func (c *call) queryItems() (reply wire.Reply, err *wire.Error) {
	s, err := c.querySpan()
	if err != nil {
		return reply, err
	}
	var items []item.Value
	var tokens []string
	charge := 0.0
	for _, r := range s.ranges {
		req := c.request(s.key)
		req.Scan, req.Range = true, r.ID
		response := c.Cluster.Request(req)
		if !response.OK() {
			return answer(response, item.Value{}), nil
		}
		items, tokens, charge = append(items, response.Items...), append(tokens, response.Token), charge+response.Charge
	}
	c.Aside(func() { reply, err = c.page(c.container.rid, c.inOrder(items, s)) })
	reply.Charge = charge
	reply.Set(tokenReplyHeader, strings.Join(tokens, ","))
	return reply, err
}

// inOrder gives items by their resource ids, which no write changes. A page seldom needs them
// all, so they come off a heap and are not sorted.
func (c *call) inOrder(items []item.Value, s span) query.Source {
	return func(after string, yield func(string, item.Value) bool) {
		passed, queue := serialOf(after), make(itemQueue, 0, len(items))
		for _, it := range items {
			if serial := counterOf(it.RID()); serial > passed && (s.high == "" || s.holds(c.container.box.KeyOf(it))) {
				queue = append(queue, queued{serial, it})
			}
		}
		heap.Init(&queue)
		for len(queue) > 0 && yield(position(queue[0].serial), queue[0].item) {
			heap.Pop(&queue)
		}
	}
}

func counterOf(rid string) uint64 {
	var raw [18]byte
	_, _ = base64.StdEncoding.Decode(raw[:], []byte(strings.ReplaceAll(rid, "-", "/")))
	return binary.LittleEndian.Uint64(raw[8:])
}

type queued struct {
	serial uint64
	item   item.Value
}

type itemQueue []queued

func (q itemQueue) Len() int           { return len(q) }
func (q itemQueue) Less(i, j int) bool { return q[i].serial < q[j].serial }
func (q itemQueue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *itemQueue) Push(last any)     { *q = append(*q, last.(queued)) }

func (q *itemQueue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
