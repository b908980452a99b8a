package sim

import (
	"fmt"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// drain runs the production algorithm on the hub's feed, in no time.
func (s *Simulation) drain(st *step) {
	box, hub := s.containers[st.Container], s.engine.Hub()
	st.result.Container, st.result.Region = box.ID, s.regionName(hub)
	if s.engine.Regions()[hub].Down {
		s.endStep(st, &partition.Error{Status: status.Unavailable, Message: "the hub, " + s.regionName(hub) + ", is down"})
		return
	}
	var entries []drain.Entry
	for _, entry := range box.Feed(hub, nil, 0, 0) {
		entries = append(entries, drain.ParseEntry(box.Scope.Container, entry.JSON))
	}
	drainer := drain.Drainer{
		Scope: box.Scope, Store: &hubStore{s: s, box: box, tag: st.index}, Journal: &box.journal, Resolver: st.resolver,
		Name: st.Name, SingleWrite: !s.scenario.Account.MultiWrite,
		Options: drain.Options{Stale: drain.Choice(st.Stale), Receipts: drain.NeverReceipts},
	}
	failed, discarded := 0, 0
	for _, outcome := range drainer.HandleAll(entries, conflict.Env{Now: s.engine.Clock(s.Now(), hub), Seed: s.chance.Uint64()}) {
		if outcome.KeptNothing {
			discarded++
		}
		if outcome.Status == drain.Failed {
			failed++
			fix := "see docs/drain.md"
			if outcome.Reason == drain.Stale {
				fix = "drain sooner, or add stale: apply or stale: discard to the step"
			}
			s.notes.add(st.Name+string(outcome.Reason), s.finding("drain-"+string(outcome.Reason), finding.Warning, st.Line,
				fmt.Sprintf("%s left an entry in the feed: %v", st.Name, outcome.Err), fix))
		}
	}
	resolved := english.Count(len(entries)-failed, "entry") + " resolved"
	if discarded > 0 {
		resolved += fmt.Sprintf(" (%d with nothing kept)", discarded)
	}
	st.result.Message = fmt.Sprintf("%s, %d left", resolved, failed)
	s.endStep(st, nil)
}

// hubStore is a container at the hub, as a [drain.Store].
type hubStore struct {
	s      *Simulation
	box    *container
	tag    int
	inHand *engine.Entry     // A drainer asks whether an entry is there just before it commits its repair.
	repair []partition.Write // What was committed for it.
}

// ForOneTerm implements [drain.Moving]. A drain takes no time here, so the term cannot change under it.
func (h *hubStore) ForOneTerm() (drain.Store, func() string) {
	return h, func() string { return strconv.Itoa(h.s.engine.Epoch()) }
}

func (h *hubStore) view(key item.Value) partition.View { return h.box.Peek(h.s.engine.Hub(), key) }

func (h *hubStore) Item(key item.Value, id string) (item.Value, error) {
	return h.view(key).Item(id), nil
}

func (h *hubStore) Items(key item.Value) ([]item.Value, error) { return h.view(key).Items(), nil }

func (h *hubStore) Rivals(key, body item.Value) ([]item.Value, error) {
	return h.view(key).Candidates(body), nil
}

func (h *hubStore) ItemByRID(rid string) (item.Value, error) {
	for _, held := range h.box.Copies(h.s.engine.Hub()) {
		if held.Item.RID() == rid {
			return held.Item, nil
		}
	}
	return item.Value{}, nil
}

func (h *hubStore) Commit(key item.Value, writes []partition.Write) ([]item.Value, error) {
	var stored []item.Value
	request := &engine.Request{Region: h.s.engine.Hub(), Container: h.box.Container, Key: key, Tag: h.tag, Repair: true, RepairOf: h.inHand}
	request.Transact = func(tx *partition.Tx) (refusal *partition.Error) {
		stored, refusal = commit(tx, writes)
		return refusal
	}
	var refused error
	h.s.cluster.Submit(request, func(response engine.Response) {
		h.s.accounts.wrote(response)
		h.s.meter.answered(h.s.regionName(request.Region), response)
		if !response.OK() {
			refused = fmt.Errorf("%w: %s", drain.ErrRefused, response.Message)
		}
	})
	if refused == nil {
		h.repair = writes
	}
	return stored, refused
}

// commit makes a repair's writes. Deletes go first, since they free ids and unique keys.
func commit(tx *partition.Tx, writes []partition.Write) ([]item.Value, *partition.Error) {
	for _, w := range writes {
		if !w.After.Defined() || drain.Recreates(w) {
			if refusal := tx.Delete(w.ID, w.Before.ETag()); refusal != nil {
				return nil, refusal
			}
		}
	}
	stored := make([]item.Value, len(writes))
	for i, w := range writes {
		var refusal *partition.Error
		if w.After.Defined() {
			if stored[i], _, refusal = tx.Upsert(w.After, ""); refusal != nil {
				return nil, refusal
			}
		}
	}
	return stored, nil
}

func (h *hubStore) HasEntry(e drain.Entry) (bool, error) {
	h.inHand = h.box.FindEntry(h.s.engine.Hub(), e.ID)
	return h.inHand != nil, nil
}

func (h *hubStore) DeleteEntry(e drain.Entry) error {
	entry, repair := h.box.FindEntry(h.s.engine.Hub(), e.ID), append([]partition.Write{}, h.repair...)
	if h.repair = nil; entry == nil {
		return nil
	}
	if refusal := h.s.cluster.DeleteEntry(entry, repair); refusal != nil {
		return refusal
	}
	incoming := entry.Conflict().Incoming
	after := h.view(incoming.Key()).Item(incoming.ID())
	before := after
	for _, w := range repair {
		if w.ID == incoming.ID() {
			before = w.Before
		}
	}
	h.s.drained(entry.Conflict(), before, after)
	return nil
}
