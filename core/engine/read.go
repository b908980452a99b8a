package engine

import (
	"cmp"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// reading is one read in progress. The levels differ only in which replicas it asks, and in
// what it waits for.
type reading struct {
	e       *Engine
	req     *Request
	shard   *shard
	site    *site
	level   account.Level
	demand  demand
	replica int
	barrier uint64 // The newest entry that it has read from.
}

func (e *Engine) read(req *Request, r *Range, response Response) {
	s := r.shard
	rd := reading{e: e, req: req, shard: s, site: s.sites[req.Region], level: cmp.Or(req.Consistency, e.level())}
	rd.site.refresh(e.now)
	if err := rd.chooseReplica(r); err != nil {
		response.Result, response.DeadToken = failure(err), rd.demand.dead
		e.out.Replies = append(e.out.Replies, Reply{req, response})
		return
	}
	response.Status = status.OK
	response.site, response.position = rd.site, rd.site.replicas[rd.replica]
	response.Token = e.token(r, rd.site, response.position)
	bytes := 0
	if req.Scan {
		response.Items = rd.scan(r)
		for _, it := range response.Items {
			bytes += len(it.String())
		}
	} else {
		id := req.Operations[0].ID
		sl := s.find(req.Key).find(id)
		if response.Item = rd.item(sl); !response.Item.Defined() {
			response.Result = failure(partition.NotFound(id))
		} else if rec := sl.cell(req.Region).confirmed; rec.held().body() == response.Item {
			response.ItemLSN = rec.lsn
		}
		bytes = len(response.Item.String())
	}
	charge := readCharge(bytes)
	if rd.quorum() {
		charge *= 2
	}
	response.Charge = e.spend(req, r, charge)
	if rd.level != account.Strong {
		e.out.Replies = append(e.out.Replies, Reply{req, response})
		return
	}
	response.Latency = max(response.Latency, rd.site.untilQuorum(e.now))
	e.answer(s, waiter{reply: Reply{req, response}, lsn: rd.barrier})
}

func (rd *reading) quorum() bool {
	return rd.level == account.Strong || rd.level == account.BoundedStaleness
}

func (rd *reading) pick() int {
	if rd.req.Replica >= 1 && rd.req.Replica <= replicaCount {
		return rd.req.Replica - 1
	}
	return rd.e.chance.Below(replicaCount)
}

func (rd *reading) chooseReplica(r *Range) *partition.Error {
	st := rd.site
	if st.offline {
		return rd.e.offline(st)
	}
	rd.replica = rd.pick()
	switch {
	case rd.quorum():
		// Any two of four replicas include one of the three that a write commits on.
		second := (rd.replica + 1 + rd.e.chance.Below(replicaCount-1)) % replicaCount
		if st.replicas[second].seq > st.replicas[rd.replica].seq {
			rd.replica = second
		}
	case rd.level == account.Session:
		var err *partition.Error
		if rd.demand, err = rd.e.demandOf(r, rd.req.Token); err != nil {
			return err
		}
		for tried := 0; !rd.demand.metBy(st, st.replicas[rd.replica]); tried++ {
			if tried == replicaCount {
				return rd.e.behind(st, rd.demand)
			}
			rd.replica = (rd.replica + 1) % replicaCount
		}
	}
	return nil
}

func (rd *reading) item(sl *slot) item.Value {
	if sl == nil {
		return item.Value{}
	}
	state := sl.cell(rd.site.region).asOf(rd.site.replicas[rd.replica].seq)
	if rd.level != account.Strong {
		return state.latest.body()
	}
	// The write region knows what is committed. Another region has to wait until it is told.
	rec := state.confirmed
	for rd.site.region == rd.e.hub && rec != nil && rec.lsn > rd.shard.commit {
		rec = rec.previous
	}
	if rec != nil {
		rd.barrier = max(rd.barrier, rec.lsn)
	}
	return rec.held().body()
}

// scan reads from one replica, and so sees a batch whole. Eventual does not promise to stay
// with one, so there each item may come from another.
func (rd *reading) scan(r *Range) []item.Value {
	next := func(sl *slot) item.Value {
		if rd.level == account.Eventual {
			rd.replica = rd.pick()
		}
		return rd.item(sl)
	}
	if rd.req.Key.Defined() {
		return itemsOf(rd.shard.find(rd.req.Key).slots, next)
	}
	var slots []*slot
	for _, p := range rd.shard.order {
		if r.holds(p) {
			slots = append(slots, p.slots...)
		}
	}
	return itemsOf(slots, next)
}
