package engine

import (
	"cmp"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// write runs a request against the region's own copy, which is all that etags, ids and unique
// keys are checked against.
func (e *Engine) write(req *Request, r *Range, response Response) {
	s, st := r.shard, r.shard.sites[req.Region]
	if err := e.honourToken(req, r); err != nil {
		response.Result = failure(err)
		e.out.Replies = append(e.out.Replies, Reply{req, response})
		return
	}
	p := s.find(req.Key)
	t := transaction{tx: partition.Begin(req.Container.Scope, req.Key, view{p, req.Region}, e.mint(req.Region))}
	t.run(req, &response)
	writes := t.tx.Writes()
	if response.OK() && overflows(p, writes) {
		response.Result = failure(refuse(status.Forbidden, status.SubPartitionFull, "the logical partition %.100s is full", req.Key))
		response.Results = nil
	}
	if response.OK() && len(writes) > 0 {
		response.Writes = e.accept(s, st, req, writes, t.patched)
	}
	response.Charge = e.spend(req, r, max(t.charge, readCharge(0)))
	response.Token = e.token(r, st, st.position)
	response.Latency += st.untilQuorum(e.now)
	// A refusal waits too: under Strong it must not reveal a write that is not committed.
	e.answer(s, waiter{reply: Reply{req, response}, lsn: st.global, write: true})
}

// honourToken refuses a write that would come before what its session has seen. With one
// write region that cannot happen.
func (e *Engine) honourToken(req *Request, r *Range) *partition.Error {
	if !e.config.Account.MultiWrite || e.level() != account.Session {
		return nil
	}
	st := r.shard.sites[req.Region]
	demand, err := e.demandOf(r, req.Token)
	if err == nil && !demand.metBy(st, st.position) {
		err = e.behind(st, demand)
	}
	return err
}

func overflows(p *logical, writes []partition.Write) bool {
	var growth int64
	for _, w := range writes {
		growth += int64(len(w.After.String()) - len(w.Before.String()))
	}
	return growth > 0 && p.bytes+growth > cmp.Or(p.shard.container.LogicalBytes, account.MaxLogicalBytes)
}

// transaction is a request's operations in progress.
type transaction struct {
	tx      *partition.Tx
	charge  centiRU
	patched map[string]patching // For each id that has only been patched.
}

// patching is where a transaction has patched an item.
type patching struct{ paths, increments []item.Path }

func (t *transaction) run(req *Request, response *Response) {
	switch {
	case req.Transact != nil:
		response.Status = status.OK
		if err := req.Transact(t.tx); err != nil {
			response.Result = failure(err)
		}
		for _, w := range t.tx.Writes() {
			t.charge += writeCharge(w.Before, w.After)
		}
	case req.Batch:
		t.runBatch(req.Operations, response)
	case len(req.Operations) == 1:
		response.Result = t.do(req.Operations[0])
	default:
		response.Result = failure(refuse(status.BadRequest, 0, "a request that is not a batch has one operation"))
	}
}

func (t *transaction) runBatch(operations []Operation, response *Response) {
	bytes := 0
	for _, op := range operations {
		bytes += len(op.Item.String())
	}
	if bytes > item.MaxBytes {
		response.Result = failure(refuse(status.TooLarge, 0, "the batch is %d bytes, and the limit is 2 MB", bytes))
		return
	}
	response.Status, response.Results = status.OK, make([]Result, len(operations))
	for i, op := range operations {
		result := t.do(op)
		if !result.OK() {
			for j := range response.Results {
				response.Results[j] = Result{Status: status.FailedDependency, Message: "another operation of the batch failed"}
			}
			response.Result, response.Results[i] = result, result
			return
		}
		response.Results[i] = result
	}
}

func (t *transaction) do(op Operation) Result {
	if op.ID == "" {
		op.ID = op.Item.Field("id").Text()
	}
	before, untouched := t.tx.Peek(op.ID)
	result, err := t.dispatch(op, before)
	if err != nil {
		return failure(err)
	}
	charge := writeCharge(before, result.Item)
	switch earlier := t.patched[op.ID]; {
	case op.Op == Read:
		charge = readCharge(len(before.String()))
	case op.Op == Patch && (untouched || earlier.paths != nil):
		if t.patched == nil {
			t.patched = map[string]patching{}
		}
		t.patched[op.ID] = patching{append(earlier.paths, op.Patch.Touches(before)...), append(earlier.increments, op.Patch.Increments()...)}
	default:
		delete(t.patched, op.ID)
	}
	t.charge += charge
	result.Charge = charge.units()
	return result
}

func (t *transaction) dispatch(op Operation, before item.Value) (result Result, err *partition.Error) {
	result.Status = status.OK
	switch op.Op {
	case Read:
		result.Item, err = t.tx.Read(op.ID)
	case Create:
		result.Item, err = t.tx.Create(op.Item)
	case Replace:
		result.Item, err = t.tx.Replace(op.ID, op.Item, op.IfMatch)
	case Upsert:
		result.Item, _, err = t.tx.Upsert(op.Item, op.IfMatch)
	case Delete:
		result.Status, err = status.NoContent, t.tx.Delete(op.ID, op.IfMatch)
	case Patch:
		if before.Defined() && op.Condition != nil && !op.Condition(before) {
			return result, refuse(status.Precondition, 0, "the item does not meet the patch's condition")
		}
		result.Item, err = t.tx.Patch(op.ID, op.Patch, op.IfMatch)
	default:
		err = refuse(status.BadRequest, 0, "there is no operation %.40q", op.Op)
	}
	if !before.Defined() {
		result.Status = status.Created
	}
	return result, err
}

// accept stores a transaction's writes: as confirmed at the hub, and elsewhere as tentative.
func (e *Engine) accept(s *shard, st *site, req *Request, writes []partition.Write, patched map[string]patching) []*Write {
	st.own++
	pr := &proposal{region: st.region, serial: st.own, at: e.now, writes: make([]*Write, len(writes))}
	p := s.logical(req.Key)
	repairs := repairedBy(req, p, writes)
	for i, made := range writes {
		w := e.newWrite(req, p.slot(made.ID), made, patched[made.ID])
		w.repairs, w.declared = repairs, req.Repair || req.RepairOf != nil
		// A patch builds on what is there, and a repair is not a client's choice.
		if w.Op != Patch && repairs == nil {
			w.slot.cell(req.Region).markOverwritten(w.version)
		}
		pr.writes[i] = w
	}
	if st.region == e.hub {
		e.rule(s, pr)
		return pr.writes
	}
	for _, w := range pr.writes {
		c := st.touch(w.slot)
		c.tentative = append(c.tentative, w.version)
		w.slot.index(w.version)
	}
	st.pending = append(st.pending, pr)
	e.advance(st)
	e.send(s, st.region, e.hub, Message{Kind: Propose, proposal: pr})
	return pr.writes
}

func (e *Engine) newWrite(req *Request, sl *slot, made partition.Write, patch patching) *Write {
	c, st := sl.cell(req.Region), sl.logical.shard.sites[req.Region]
	base := c.latest()
	w := &Write{
		Tag: req.Tag, Region: req.Region, At: e.now, Op: Replace, Item: made.After, slot: sl, patching: patch, origin: req.Origin,
		base: base.body(), ancestor: base.body(), basis: st.global, local: st.own, firstLocal: st.own,
	}
	rid := made.RID
	switch {
	case !made.After.Defined():
		w.Op = Delete
	case !base.live() || base.rid != rid:
		w.Op, w.insert = Create, w
	case patch.paths != nil:
		w.Op = Patch
	}
	if w.Op != Create {
		rid = base.rid // It is the same, and all of an item's versions can then share one string.
	}
	w.version = e.newVersion(req.Container, clientsOf(req.Region), made.After, rid, base)
	w.version.write = w
	if len(c.tentative) > 0 {
		w.follow(base.write, c.confirmed)
	}
	return w
}

// follow notes that a write was made on a tentative one. It then knows no more of the hub than
// that one did, although its region may, unless the hub has confirmed what that one was made on.
func (w *Write) follow(earlier *Write, confirmed *record) {
	w.follows, w.firstLocal = true, earlier.firstLocal
	w.ancestor, w.basis, w.fork = earlier.ancestor, earlier.basis, earlier.fork
	if w.insert == nil {
		w.insert = earlier.insert
	}
	if confirmed != nil && confirmed.lsn > w.basis && w.version.seen.covers(confirmed.dot) {
		w.ancestor, w.basis, w.fork = confirmed.item, confirmed.lsn, forkedBasis{}
	}
}

// markOverwritten notes that a version knowingly takes the place of all that the cell shows.
func (c *cell) markOverwritten(by *version) {
	for _, v := range slices.Backward(c.tentative) {
		if v.write.overwritten {
			break
		}
		v.write.overwritten = true
	}
	if c.confirmed != nil {
		for _, author := range c.confirmed.authors {
			author.overwritten = author.overwritten || by.seen.covers(author.version.dot)
		}
	}
}
