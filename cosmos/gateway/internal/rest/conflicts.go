package rest

import (
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

func (c *call) serveConflicts() (wire.Reply, *wire.Error) {
	switch c.Operation {
	case wire.List, wire.Query:
		return c.queryConflicts()
	case wire.QueryPlan:
		return c.plan()
	}
	key, err := c.wholeKey(c.Get(keyHeader))
	if err != nil {
		return wire.Reply{}, err
	}
	entry := c.container.box.FindEntry(c.region, c.ID)
	if entry == nil || entry.Key() != key {
		return wire.Reply{}, wire.Refuse(status.NotFound, "the conflicts feed has no entry %.60q with the partition key %.100s", c.ID, key)
	}
	if c.Operation == wire.Read {
		c.noteRead(entry)
		return (&resource{body: entry.JSON}).reply(status.OK)
	}
	// Nobody says whether a satellite takes the delete. Here it passes it on to the hub.
	if hub := c.Engine.Hub(); c.IsCut(c.region, hub) || c.IsCut(hub, c.region) {
		return wire.Reply{}, wire.Refuse(status.Unavailable, "only the hub can delete an entry, and %s cannot reach it", c.Engine.Regions()[c.region].Name)
	}
	if err = c.checkEtag(entry.JSON); err == nil {
		err = refusal(c.DeleteEntry(entry, nil))
	}
	if err != nil {
		return wire.Reply{}, err
	}
	return deleted()
}

// noteRead lets the engine watch for the repair of an entry, since only Tiebreak's drainer announces its own.
func (c *call) noteRead(entry *engine.Entry) {
	if c.Get(drainHeader) == "" {
		entry.MarkRead()
	}
}

func (c *call) queryConflicts() (wire.Reply, *wire.Error) {
	const chunk = 256
	if c.Operation == wire.Query && c.Get(keyHeader) == "" && c.Get(rangeHeader) == "" && !c.Flag("X-Ms-Documentdb-Query-Enablecrosspartition") {
		return wire.Reply{}, wire.Refuse(status.BadRequest, "the query needs a partition key, a range's id, or x-ms-documentdb-query-enablecrosspartition: true")
	}
	s, err := c.querySpan()
	if err != nil {
		return wire.Reply{}, err
	}
	var only *engine.Range
	if len(s.ranges) == 1 {
		only = s.ranges[0]
	}
	return c.page(c.container.rid, func(after string, yield func(string, item.Value) bool) {
		for passed, more := serialOf(after), true; more; {
			entries := c.container.box.Feed(c.region, only, passed, chunk)
			for _, entry := range entries {
				passed = entry.Serial
				if !s.holds(entry.Key()) {
					continue
				}
				c.noteRead(entry)
				if !yield(position(passed), entry.JSON) {
					return
				}
			}
			more = len(entries) == chunk
		}
	})
}
