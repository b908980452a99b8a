package engine

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Under Strong a write takes two rounds. The first gives the entry to every member of the
// quorum, which commits it. The second tells them so, after which each serves it at once.
//
// Microsoft publishes neither of these times.
const (
	dropAfter      = time.Second      // A region that is this slow leaves the quorum.
	requestTimeout = 10 * time.Second // A request that has waited this long gets 408.
	tickEvery      = 250 * time.Millisecond
)

// standing is what the hub knows of another region's site.
type standing struct {
	acked    uint64        // The last entry that it has acknowledged.
	told     uint64        // The last commit that it has acknowledged.
	owesFrom time.Duration // When it last had no commit to acknowledge, or acknowledged one.

	dropped    bool   // Writes neither wait for it nor are throttled by it.
	term       uint64 // Rises with each drop, and voids the rejoining before it.
	probing    bool
	probesLeft int
}

// waiter is a reply that Strong holds back until an entry is committed.
type waiter struct {
	reply Reply
	lsn   uint64
	since time.Duration
	write bool
}

type rejoinStage uint8

const (
	probe   rejoinStage = iota // From the hub, behind all that it has sent.
	hello                      // The answer, behind the region's stranded writes.
	welcome                    // From the hub again, behind all that was committed without it.
)

func (e *Engine) tracksRegions() bool {
	return e.level() == account.Strong || e.level() == account.BoundedStaleness
}

func (e *Engine) acknowledge(s *shard, st *site) {
	if e.tracksRegions() {
		e.send(s, st.region, e.hub, Message{Kind: Ack, lsn: st.global, commit: st.commit})
	}
}

func (e *Engine) heard(s *shard, st *site, ack Message) {
	if st.acked = ack.lsn; ack.commit > st.told {
		st.told, st.owesFrom = ack.commit, e.now
	}
	e.advanceCommit(s)
}

// advanceCommit commits what every member has, and answers whoever waited for it.
func (e *Engine) advanceCommit(s *shard) {
	if e.level() != account.Strong || !e.serves(e.hub) {
		return
	}
	e.dropSlow(s)
	commit := s.lsn
	e.eachFollower(s, func(st *site) {
		if !st.dropped {
			commit = min(commit, st.acked)
		}
	})
	if commit > s.commit {
		for _, en := range s.after(s.commit)[:commit-s.commit] {
			for _, ch := range en.changes {
				ch.after.previous = nil
			}
		}
		e.eachFollower(s, func(st *site) {
			if st.told == s.commit {
				st.owesFrom = e.now
			}
			e.send(s, e.hub, st.region, Message{Kind: Commit, commit: commit})
		})
		s.commit, s.sites[e.hub].commit = commit, commit
	}
	e.release(s)
	e.watch(s)
}

// dropSlow is the dynamic quorum: it drops the regions that are late, if the hub is left with a
// majority that answers. Heartbeats are not sent as messages, since they would never end; that a
// region has been out of reach for long enough stands for them.
func (e *Engine) dropSlow(s *shard) {
	regions, answering := 1, 1
	var late []*site
	e.eachFollower(s, func(st *site) {
		if regions++; st.dropped {
			return
		}
		r := e.regions[st.region]
		lacksEntry := st.acked < s.lsn && e.now-max(s.after(st.acked)[0].at, st.owesFrom) >= dropAfter
		switch {
		case lacksEntry, st.told < s.commit && e.now-st.owesFrom >= dropAfter, r.silent && e.now-r.silentSince >= dropAfter:
			late = append(late, st)
		case !r.silent:
			answering++
		}
	})
	for _, st := range late {
		if answering > regions/2 {
			e.drop(s, st)
		}
	}
}

// drop takes a site out of service. It learns of that at once, as if its lease had run out.
func (e *Engine) drop(s *shard, st *site) {
	st.dropped, st.offline, st.probing = true, true, false
	st.term++
	e.failWaiters(s, func(w waiter) bool { return w.reply.Request.Region == st.region }, e.offline(st))
	e.probeAgain(s, st)
}

func (e *Engine) offline(st *site) *partition.Error {
	return refuse(status.Unavailable, 0, "%s has fallen behind, and serves no reads until it rejoins", e.regions[st.region].Name)
}

// probeAgain asks a dropped site whether it is back. The first answer after a fault is late by
// the length of the fault, so it gets a second chance, and no more: a link that stays slow
// must not keep messages going for ever.
func (e *Engine) probeAgain(s *shard, st *site) {
	st.probesLeft = 2
	e.probe(s, st)
}

func (e *Engine) probe(s *shard, st *site) {
	if !st.probing && st.probesLeft > 0 {
		st.probing = true
		st.probesLeft--
		e.send(s, e.hub, st.region, Message{Kind: Rejoin, stage: probe, term: st.term, sent: e.now})
	}
}

// LinksChanged tells the engine that a link has been cut, slowed or mended.
func (e *Engine) LinksChanged(now time.Duration) {
	e.now = now
	e.listen()
	e.eachShard(func(s *shard) {
		e.eachFollower(s, func(st *site) {
			if st.dropped {
				e.probeAgain(s, st)
			}
		})
		e.advanceCommit(s)
	})
}

// listen notes, under Strong, from when the hub has heard nothing of a region.
func (e *Engine) listen() {
	if e.level() != account.Strong {
		return
	}
	for region := range e.regions {
		r, silent := &e.regions[region], !e.reaches(region, e.hub)
		if silent && !r.silent {
			r.silentSince = e.now
			e.eachShard(func(s *shard) { e.remind(s, dropAfter) })
		}
		r.silent = silent
	}
}

func (e *Engine) remind(s *shard, after time.Duration) {
	e.out.Messages = append(e.out.Messages, Message{Kind: Timer, From: e.hub, To: e.hub, Delay: after, shard: s})
}

func (e *Engine) rejoin(s *shard, m Message) {
	st := s.sites[m.To]
	if m.stage == hello {
		st = s.sites[m.From]
	}
	switch {
	case m.term != st.term:
	case m.stage == probe:
		m.stage = hello
		e.send(s, st.region, e.hub, m)
	case m.stage == welcome:
		st.offline = false
	case e.level() == account.Strong && e.now-m.sent >= dropAfter:
		st.probing = false
		e.probe(s, st)
	default:
		st.dropped, st.probing, st.owesFrom = false, false, e.now
		m.stage = welcome
		e.send(s, e.hub, st.region, m)
		e.advanceCommit(s)
	}
}

// answer replies now, or under Strong once an entry is committed.
func (e *Engine) answer(s *shard, w waiter) {
	if e.level() != account.Strong || w.ready(s, e.toldAll(s)) {
		e.out.Replies = append(e.out.Replies, w.reply)
		return
	}
	w.since = e.now
	s.waiters = append(s.waiters, w)
	e.watch(s)
}

// toldAll returns the last commit that every member of the quorum has acknowledged.
func (e *Engine) toldAll(s *shard) uint64 {
	told := uint64(math.MaxUint64)
	e.eachFollower(s, func(st *site) {
		if !st.dropped {
			told = min(told, st.told)
		}
	})
	return told
}

func (w *waiter) ready(s *shard, toldAll uint64) bool {
	return (!w.write || w.lsn <= toldAll) && w.lsn <= s.sites[w.reply.Request.Region].commit
}

// release runs on each acknowledgement, which mostly frees the oldest waiter alone. So the
// ones that stay are moved up against the newest, and those after the last freed one stay put.
func (e *Engine) release(s *shard) {
	told, last := e.toldAll(s), -1
	for i := range s.waiters {
		if w := &s.waiters[i]; w.ready(s, told) {
			e.out.Replies, last = append(e.out.Replies, w.reply), i
		}
	}
	first := last + 1
	for i := last; i >= 0; i-- {
		if w := &s.waiters[i]; !w.ready(s, told) {
			first--
			s.waiters[first] = *w
		}
	}
	clear(s.waiters[:first])
	s.waiters = s.waiters[first:]
}

// failWaiters ends some requests. A write among them may yet be committed.
func (e *Engine) failWaiters(s *shard, which func(waiter) bool, err *partition.Error) {
	s.waiters = slices.DeleteFunc(s.waiters, func(w waiter) bool {
		if !which(w) {
			return false
		}
		was := w.reply.Response
		failed := Response{Result: failure(err), Range: was.Range, Latency: was.Latency, Writes: was.Writes}
		e.out.Replies = append(e.out.Replies, Reply{w.reply.Request, failed})
		return true
	})
}

// watch sets a timer while there is something that time alone could change.
func (e *Engine) watch(s *shard) {
	young := s.commit < s.lsn && e.now-s.log[len(s.log)-1].at <= dropAfter
	if s.tickAt <= e.now && (young || len(s.waiters) > 0) {
		s.tickAt = e.now + tickEvery
		e.remind(s, tickEvery)
	}
}

func (e *Engine) tick(s *shard) {
	e.advanceCommit(s)
	e.failWaiters(s, func(w waiter) bool { return e.now-w.since >= requestTimeout },
		refuse(status.Timeout, 0, "the request timed out, waiting for the other regions"))
	e.watch(s)
}

// AtBounds reports whether bounded staleness refuses a region's writes to some physical partition.
func (e *Engine) AtBounds(now time.Duration, region int) (refuses bool) {
	e.now = now
	e.eachShard(func(s *shard) { refuses = refuses || e.tooStale(s, region) })
	return refuses
}

// tooStale reports whether one more write in a region would pass the staleness bounds.
func (e *Engine) tooStale(s *shard, region int) bool {
	if e.level() != account.BoundedStaleness {
		return false
	}
	bounds := e.config.Account
	past := func(count int, oldest time.Duration) bool {
		return int64(count) >= bounds.MaxStalenessPrefix || e.now-oldest >= time.Duration(bounds.MaxIntervalInSeconds)*time.Second
	}
	own := s.sites[region]
	stale := len(own.pending) > 0 && past(len(own.pending), own.pending[0].at)
	e.eachFollower(s, func(st *site) {
		lacks := s.after(st.acked)
		if st.dropped || len(lacks) == 0 {
			return
		}
		stale = stale || past(len(lacks), lacks[0].at)
		// A satellite's writes lag on their way to the hub and again from it, and the bounds are on the sum.
		has := at(st.locals, region)
		if i := sort.Search(len(lacks), func(i int) bool { return at(lacks[i].locals, region) > has }); i < len(lacks) {
			stale = stale || past(int(own.own-has), lacks[i].proposal.at)
		}
	})
	return stale
}
