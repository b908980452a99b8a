package engine

import (
	"cmp"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// FailoverKind says what a failover may give up.
type FailoverKind string

// The kinds of failover.
const (
	AnyFailover FailoverKind = ""        // Planned if the old hub can be reached, and otherwise forced.
	Planned     FailoverKind = "planned" // Loses nothing, and is refused unless it can.
	Forced      FailoverKind = "forced"  // Does not wait for the old hub, even if it is there.
)

// SetDown starts or ends a region's outage. It keeps its data.
func (e *Engine) SetDown(now time.Duration, region int, down bool) {
	e.now = now
	r := &e.regions[region]
	if r.Down == down || r.Removed {
		return
	}
	r.Down = down
	r.outages++
	if !down {
		e.eachShard(func(s *shard) {
			for _, pr := range s.sites[region].pending {
				pr.stranded = true
			}
		})
		e.LinksChanged(now)
		return
	}
	e.listen()
	e.eachShard(func(s *shard) {
		e.failWaiters(s, func(w waiter) bool { return w.reply.Request.Region == region }, refuse(status.Unavailable, 0, "%s is down", r.Name))
	})
	acts := e.config.Account.AutomaticFailover
	if e.config.Account.MultiWrite {
		acts = region == e.hub && len(e.regions) > 1 && e.assume(HubDown) == "replace"
	}
	if acts {
		delay := cmp.Or(e.config.Assume.FailoverAfter, 15*time.Minute)
		e.out.Messages = append(e.out.Messages, Message{Kind: Timer, From: region, To: region, Delay: delay, term: r.outages})
	}
}

// outageLasted is the service acting by itself: it replaces the hub, or takes a read region
// offline so that writes no longer wait for it.
func (e *Engine) outageLasted(region int, outage uint64) {
	switch {
	case e.regions[region].outages != outage || e.regions[region].Removed:
	case region == e.hub:
		e.replaceHub()
	case !e.config.Account.MultiWrite:
		e.eachShard(func(s *shard) {
			e.drop(s, s.sites[region])
			e.advanceCommit(s)
		})
	}
}

// Successors lists the regions other than the hub in the order in which they would take over:
// by failover priority with one write region, and otherwise as they were added.
func (e *Engine) Successors() []int {
	var regions []int
	for i, r := range e.regions {
		if i != e.hub && !r.Removed {
			regions = append(regions, i)
		}
	}
	if !e.config.Account.MultiWrite {
		slices.SortStableFunc(regions, func(a, b int) int { return cmp.Compare(e.regions[a].priority, e.regions[b].priority) })
	}
	return regions
}

func (e *Engine) replaceHub() bool {
	return slices.ContainsFunc(e.Successors(), func(next int) bool { return e.Failover(e.now, next, AnyFailover) == nil })
}

func (e *Engine) reaches(a, b int) bool {
	return e.serves(a) && e.serves(b) && (a == b || e.config.Linked == nil || e.config.Linked(a, b))
}

// Failover makes a region the hub, at once. It takes over the longest log among the regions
// that it can reach. Entries beyond that are cut off, and their writes are stranded in the
// regions that took them.
func (e *Engine) Failover(now time.Duration, to int, kind FailoverKind) *partition.Error {
	e.now = now
	old, name := e.hub, e.regions[to].Name
	orderly := kind != Forced && e.reaches(old, to)
	cutOf := func(s *shard) (cut uint64) {
		for _, st := range s.sites {
			if e.reaches(st.region, to) && (orderly || st.region != old) {
				cut = max(cut, st.global)
			}
		}
		return cut
	}
	lacksCommitted := false
	e.eachShard(func(s *shard) { lacksCommitted = lacksCommitted || e.level() == account.Strong && cutOf(s) < s.commit })
	switch {
	case to == old:
		return nil
	case !e.serves(to):
		return refuse(status.Conflict, 0, "%s is not available, and cannot take over", name)
	case kind == Planned && !orderly:
		return refuse(status.Conflict, 0, "a planned failover needs both %s and %s, and a link between them", e.regions[old].Name, name)
	case lacksCommitted:
		return refuse(status.Conflict, 0, "%s lacks committed writes and cannot fetch them, so under Strong it cannot take over", name)
	}
	e.eachShard(func(s *shard) {
		e.failWaiters(s, func(waiter) bool { return true }, refuse(status.Unavailable, 0, "the account is failing over to %s", name))
		e.truncate(s, cutOf(s))
		for _, en := range slices.Clone(s.after(s.sites[to].global)) {
			e.apply(s, s.sites[to], en)
		}
		s.sites[old].standing = standing{term: s.sites[old].term}
		// A read region must not show stranded writes, which an earlier write region can have too.
		for _, st := range s.sites {
			if !e.config.Account.MultiWrite && (st.region == old && !orderly || len(st.pending) > 0) {
				st.dropped, st.offline = true, true
			}
		}
		s.sites[to].dropped, s.sites[to].offline, s.sites[to].commit = false, false, s.commit
	})
	e.hub = to
	e.newEpoch(to)
	return nil
}

// truncate takes back the entries past an LSN, in the log and in every region that has them.
func (e *Engine) truncate(s *shard, cut uint64) {
	if cut == s.lsn {
		return
	}
	s.forks = append(s.forks, fork{e.tokenVersion(), cut, s.locals})
	lost := s.after(cut)
	s.rebase(cut, takeBackStories(cut, len(s.forks), lost...))
	for _, en := range slices.Backward(lost) {
		s.unseal(en)
	}
	var locals []uint64
	for _, st := range s.sites {
		if st.global == cut {
			locals = st.locals
		}
	}
	for _, st := range s.sites {
		if st.global > cut {
			e.rollBack(st, lost[:min(int(st.global-cut), len(lost))])
			st.global, st.locals = cut, locals
		}
	}
	s.log = slices.Delete(s.log, len(s.log)-len(lost), len(s.log))
	s.changes.records = slices.Delete(s.changes.records, s.changes.after(cut), len(s.changes.records))
	s.lsn, s.locals = cut, locals
}

func (s *shard) unseal(en *entry) {
	for _, ch := range en.changes {
		ch.after.slot.logical.bytes -= ch.growth()
		if ch.before != nil {
			ch.before.overwrittenAt = 0
		}
	}
	for _, v := range slices.Backward(en.verdicts) {
		v.write.ruled = v.outcome
	}
	for _, c := range en.conflicts {
		c.Undone = true
	}
	for _, removed := range en.removed {
		removed.removed = 0
	}
	for _, added := range en.added {
		added.added = 0
	}
	s.container.feed.depth += len(en.removed) - len(en.added)
}

// rollBack undoes entries at a site. Its own writes among them become tentative again, except
// under Strong, where none of them was acknowledged.
func (e *Engine) rollBack(st *site, entries []*entry) {
	var own []*proposal
	for _, en := range slices.Backward(entries) {
		for _, ch := range en.changes {
			ch.after.slot.cell(st.region).confirmed = ch.before
			ch.after.slot.index(ch.before.held())
		}
		if pr := en.proposal; pr != nil && pr.region == st.region {
			own = append(own, pr)
		}
	}
	slices.Reverse(own)
	if e.level() == account.Strong {
		for _, pr := range own {
			for _, w := range pr.writes {
				w.ruled.Verdict = Verdict{Fate: Lost, Reason: RegionLoss}
			}
		}
		return
	}
	for _, pr := range own {
		pr.stranded = true
	}
	st.pending = append(own, st.pending...)
	for _, pr := range st.pending {
		for _, w := range pr.writes {
			w.slot.cell(st.region).tentative = nil
		}
	}
	for _, pr := range st.pending {
		for _, w := range pr.writes {
			c := w.slot.cell(st.region)
			c.tentative = append(c.tentative, w.version)
			w.slot.index(w.version)
		}
	}
}

// Epoch counts the failovers, and the regions that have been added or removed.
func (e *Engine) Epoch() int { return e.epoch }

// newEpoch voids the messages under way, and sends each region what it lacks. The tentative
// writes of the regions given are ruled on at once.
func (e *Engine) newEpoch(flush ...int) {
	e.epoch++
	e.listen()
	e.eachShard(func(s *shard) {
		unruled := func(st *site) []*proposal {
			return slices.DeleteFunc(slices.Clone(st.pending), func(pr *proposal) bool { return pr.serial <= at(s.locals, st.region) })
		}
		for _, st := range s.sites {
			st.catchUpReplicas()
		}
		e.eachFollower(s, func(st *site) {
			st.acked, st.told, st.owesFrom, st.probing = st.global, st.commit, e.now, false
			for _, en := range s.after(st.global) {
				e.send(s, e.hub, st.region, Message{Kind: Confirm, entry: en})
			}
			if st.commit < s.commit {
				e.send(s, e.hub, st.region, Message{Kind: Commit, commit: s.commit})
			}
			for _, pr := range unruled(st) {
				e.send(s, st.region, e.hub, Message{Kind: Propose, proposal: pr})
			}
		})
		e.eachFollower(s, func(st *site) {
			if st.offline {
				e.drop(s, st)
			}
		})
		for _, region := range flush {
			for _, pr := range unruled(s.sites[region]) {
				e.rule(s, pr)
			}
		}
		e.advanceCommit(s)
	})
}

// AddRegion adds a region, which starts with a copy of what the hub has.
func (e *Engine) AddRegion(now time.Duration, name string) (int, *partition.Error) {
	e.now = now
	grown := e.config.Account
	grown.Regions, grown.Priorities = nil, nil
	for _, r := range e.regions {
		if !r.Removed {
			grown.Regions = append(grown.Regions, r.Name)
		}
	}
	grown.Regions = append(grown.Regions, name)
	if problems := grown.Validate(); len(problems) > 0 {
		return 0, refuse(status.BadRequest, 0, "%s", problems[0].Message)
	}
	if !e.serves(e.hub) {
		return 0, refuse(status.Conflict, 0, "a region cannot be added while %s is down", e.regions[e.hub].Name)
	}
	added := e.appendRegion(name)
	e.eachShard(func(s *shard) {
		s.sites = append(s.sites, &site{region: added, position: position{global: s.lsn, locals: s.locals}, commit: s.commit})
		for _, p := range s.order {
			for _, sl := range p.slots {
				confirmed := sl.cell(e.hub).confirmed
				sl.cell(added).confirmed = confirmed
			}
		}
	})
	e.newEpoch()
	return added, nil
}

// RemoveRegion takes a region out of the account for good. If the hub can reach it, its
// tentative writes are fetched first; otherwise they are lost.
func (e *Engine) RemoveRegion(now time.Duration, region int) *partition.Error {
	e.now = now
	r := &e.regions[region]
	if r.Removed {
		return nil
	}
	if region == e.hub && !e.replaceHub() {
		return refuse(status.Conflict, 0, "%s cannot be removed, because no other region can take over", r.Name)
	}
	var flush []int
	if e.reaches(region, e.hub) {
		flush = append(flush, region)
	}
	r.Removed = true
	e.eachShard(func(s *shard) {
		e.failWaiters(s, func(w waiter) bool { return w.reply.Request.Region == region }, refuse(status.Forbidden, status.SubRegionRemoved, "%s has been removed from the account", r.Name))
	})
	e.newEpoch(flush...)
	return nil
}
