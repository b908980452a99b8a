package engine

import (
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// shard is the unit of replication: one log, and one site in each region.
type shard struct {
	container *Container
	stream    int
	sites     []*site // By region.

	logicals map[item.Value]*logical
	order    []*logical
	slots    map[slotKey]*slot

	lsn     uint64   // Of the last entry.
	locals  []uint64 // Of the last entry.
	log     []*entry // The last entries: at least those that some region lacks.
	forks   []fork
	changes changeLog

	commit  uint64 // Under Strong, the last entry that every member has.
	waiters []waiter
	tickAt  time.Duration // When the last timer that watches them is due.
}

// proposal is one transaction's writes, from the region that took them.
type proposal struct {
	region   int
	serial   uint64 // The region's local LSN.
	at       time.Duration
	writes   []*Write
	stranded bool // Its region was down, or stopped being the hub, before it had left.
}

// entry is one step of the hub's log. A region applies it as a whole.
type entry struct {
	lsn      uint64
	at       time.Duration
	locals   []uint64
	proposal *proposal // What it rules on, if anything.
	changes  []transition

	// A failover that cuts the entry off has to take these back.
	verdicts       []verdict
	conflicts      []*Conflict
	added, removed []*Entry
	disputed       []*slot // The items whose claims it judged.
}

// slots yields the items whose stories the entry is part of. One may come twice.
func (en *entry) slots(yield func(*slot) bool) {
	for _, sl := range en.disputed {
		if !yield(sl) {
			return
		}
	}
	if en.proposal == nil {
		return
	}
	for _, w := range en.proposal.writes {
		if !yield(w.slot) {
			return
		}
	}
}

// transition is an item's record before and after an entry.
type transition struct{ before, after *record }

// MessageKind says what a message is for.
type MessageKind string

// The kinds of message.
const (
	Propose MessageKind = "propose" // A satellite's tentative writes, to the hub.
	Confirm MessageKind = "confirm" // An entry of the hub's log.
	Ack     MessageKind = "ack"     // At the two strong levels: how far a region has come.
	Commit  MessageKind = "commit"  // Under Strong: every region has the entry.
	Rejoin  MessageKind = "rejoin"  // A step in taking a region back.
	Timer   MessageKind = "timer"   // A reminder from the engine to itself, which no fault stops.
)

// Message is to be handed to [Engine.Deliver], once.
type Message struct {
	Kind     MessageKind
	From, To int
	Stream   int           // Messages of one stream must keep their order on a link.
	Delay    time.Duration // How long it waits before it leaves.

	epoch       int
	shard       *shard
	proposal    *proposal
	entry       *entry
	lsn, commit uint64
	term        uint64
	stage       rejoinStage
	sent        time.Duration
}

// Writes lists the clients' writes that the message carries or answers.
func (m Message) Writes() []*Write {
	switch {
	case m.proposal != nil:
		return m.proposal.writes
	case m.entry != nil && m.entry.proposal != nil:
		return m.entry.proposal.writes
	}
	return nil
}

func (e *Engine) newShard(c *Container) *shard {
	e.streams++
	s := &shard{container: c, stream: e.streams, logicals: map[item.Value]*logical{}, slots: map[slotKey]*slot{}}
	for region := range e.regions {
		s.sites = append(s.sites, &site{region: region})
	}
	return s
}

// send posts a message, which leaves once its region has committed what it holds.
func (e *Engine) send(s *shard, from, to int, m Message) {
	m.From, m.To, m.Stream, m.epoch, m.shard = from, to, s.stream, e.epoch, s
	m.Delay = s.sites[from].untilQuorum(e.now)
	e.out.Messages = append(e.out.Messages, m)
}

// eachFollower visits the sites of the account's regions other than the hub.
func (e *Engine) eachFollower(s *shard, do func(*site)) {
	for _, st := range s.sites {
		if st.region != e.hub && !e.regions[st.region].Removed {
			do(st)
		}
	}
}

// Current reports whether a message still means anything. One from before a change of
// topology does not, since the engine has sent again all that is still needed.
func (e *Engine) Current(m Message) bool {
	return (m.Kind == Timer || m.epoch == e.epoch) && (m.shard == nil || !m.shard.container.dropped)
}

// Deliver hands over a message that has arrived. Its region must not be down, unless it is a timer.
func (e *Engine) Deliver(now time.Duration, m Message) {
	e.now = now
	if !e.Current(m) {
		return
	}
	switch s := m.shard; m.Kind {
	case Propose:
		e.rule(s, m.proposal)
	case Confirm:
		e.apply(s, s.sites[m.To], m.entry)
		e.acknowledge(s, s.sites[m.To])
	case Commit:
		s.sites[m.To].commit = max(s.sites[m.To].commit, m.commit)
		e.acknowledge(s, s.sites[m.To])
		e.release(s)
	case Ack:
		e.heard(s, s.sites[m.From], m)
	case Rejoin:
		e.rejoin(s, m)
	case Timer:
		if s == nil {
			e.outageLasted(m.To, m.term)
		} else {
			e.tick(s)
		}
	}
}

// publish applies an entry at the hub, and sends it to every other region.
func (e *Engine) publish(s *shard, en *entry) {
	e.apply(s, s.sites[e.hub], en)
	e.eachFollower(s, func(st *site) {
		e.send(s, e.hub, st.region, Message{Kind: Confirm, entry: en})
		if st.dropped {
			e.probeAgain(s, st)
		}
	})
	e.advanceCommit(s)
}

// apply takes a site past the next entry. The hub's result replaces its tentative versions.
func (e *Engine) apply(s *shard, st *site, en *entry) {
	if en.lsn != st.global+1 {
		broken("region %d has applied entry %d, and was given %d", st.region, st.global, en.lsn)
	}
	for _, ch := range en.changes {
		st.touch(ch.after.slot).confirmed = ch.after
		ch.after.slot.index(ch.after.version)
	}
	if len(st.pending) > 0 && st.pending[0] == en.proposal {
		st.pending = popFront(st.pending)
		for _, w := range en.proposal.writes {
			c := st.touch(w.slot)
			c.tentative = popFront(c.tentative)
		}
	}
	st.global, st.locals = en.lsn, en.locals
	e.advance(st)
	for everywhere := e.everywhere(s); len(s.log) > 0 && s.log[0].lsn <= everywhere; {
		e.reachedEverywhere(s.log[0])
		s.log = popFront(s.log)
	}
}

// everywhere returns the last entry that no region needs any more.
func (e *Engine) everywhere(s *shard) uint64 {
	lsn := s.sites[e.hub].global
	if e.level() == account.Strong {
		lsn = min(lsn, s.commit)
	}
	tracked := e.tracksRegions()
	e.eachFollower(s, func(st *site) {
		if lsn = min(lsn, st.global); tracked {
			lsn = min(lsn, st.acked)
		}
	})
	return lsn
}

// after returns the entries that follow an LSN.
func (s *shard) after(lsn uint64) []*entry { return s.log[len(s.log)-int(s.lsn-lsn):] }
