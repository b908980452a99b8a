package engine

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// ruling is a log entry that the hub is drawing up. Nothing takes effect until it is sealed.
type ruling struct {
	*entry
	e     *Engine
	shard *shard
}

func (e *Engine) newRuling(s *shard, pr *proposal) ruling {
	return ruling{&entry{lsn: s.lsn + 1, at: e.now, locals: s.locals, proposal: pr}, e, s}
}

// rule decides what becomes of a transaction's writes, and publishes that.
func (e *Engine) rule(s *shard, pr *proposal) {
	r := e.newRuling(s, pr)
	for _, w := range pr.writes {
		if w.ruled.lsn != 0 || w.basis >= r.lsn {
			broken("entry %d is to rule on a write that entry %d has ruled on, or that has seen entry %d", r.lsn, w.ruled.lsn, w.basis)
		}
	}
	if pr.stranded && (!e.config.Account.MultiWrite || e.assume(Stranded) == "feed") {
		for _, w := range pr.writes {
			w.doubtRepair()
			r.strand(w)
		}
	} else {
		r.judge(pr.writes)
	}
	e.publish(s, r.seal())
}

func (r ruling) judge(writes []*Write) {
	contested := r.contested(writes)
	if len(contested) == 0 && r.isRepair(writes) {
		r.confirmRepair(writes)
		return
	}
	for _, w := range writes {
		w.doubtRepair()
	}
	for _, w := range writes {
		if !slices.Contains(contested, w) {
			r.confirm(w)
		}
	}
	for _, w := range contested {
		r.settle(w)
	}
	if len(writes) == 1 {
		return
	}
	refused := slices.IndexFunc(r.conflicts, func(c *Conflict) bool { return c.Resolution != IncomingWon && c.Resolution != BothMerged })
	if refused >= 0 && r.e.assume(BatchConflict) == "whole" {
		r.rejectAll(writes, r.conflicts[refused])
	}
}

// contested returns the writes that cannot simply be confirmed. A unique key is judged with
// the rest of the transaction in place, so that a batch may swap two items' values.
func (r ruling) contested(writes []*Write) []*Write {
	var contested []*Write
	for _, w := range writes {
		if current := r.current(w.slot); !current.seenBy(w.version) || w.Op == Delete && !current.held().live() {
			contested = append(contested, w)
		}
	}
	for grew := len(r.shard.container.UniqueKeys) > 0; grew; {
		grew = false
		stays := func(rival *record) bool {
			i := slices.IndexFunc(writes, func(w *Write) bool { return w.slot == rival.slot })
			return i < 0 || slices.Contains(contested, writes[i])
		}
		for _, w := range writes {
			if !slices.Contains(contested, w) && slices.ContainsFunc(r.rivals(w.slot, w.version), stays) {
				contested, grew = append(contested, w), true
			}
		}
	}
	return contested
}

// settle deals with a write that has not seen the hub's version, or that clashes on a unique key.
func (r ruling) settle(w *Write) {
	current := r.current(w.slot)
	switch {
	case current != nil && current.seen.covers(w.version.dot):
		// After a failover a write can arrive later than one that was made on top of it.
		r.decide(w, Verdict{Fate: Superseded})
		r.account(meeting{write: w, own: displaced{w.slot, current, CutOff}, closing: true})
		return
	case w.Op == Delete && r.alreadyDeleted(w, current):
		r.joinDelete(w, current)
		return
	case current.seenBy(w.version) && len(r.rivals(w.slot, w.version)) == 0:
		r.confirm(w) // An earlier write of its batch has removed the rival.
		return
	}
	merged := r.mergePatch(w, current)
	if merged {
		return
	}
	isFollowed := w.follows && w.overwritten && w.slot.cell(w.Region).latest() != w.version
	if isFollowed && r.e.assume(Followers) == "last" {
		r.decide(w, Verdict{Fate: Superseded})
		r.setAside(w)
		w.skip()
		return
	}
	c := r.open(w)
	switch policy := r.shard.container.Policy; {
	case policy.Mode == account.LastWriterWins:
		r.lastWriterWins(c)
	case policy.Procedure == "":
		r.toFeed(c)
	default:
		r.runResolver(c)
	}
	c.Result = r.current(w.slot).held().body()
}

// isNewToHub reports whether a write is an insert, or follows one that the hub did not keep.
func (w *Write) isNewToHub() bool {
	return w.insert != nil && (w.insert == w || !w.insert.ruled.confirmed)
}

// alreadyDeleted reports whether a delete met a delete, which is no conflict.
func (r ruling) alreadyDeleted(w *Write, current *record) bool {
	return !current.held().live() || !w.isNewToHub() && current.rid != w.version.rid && current.deletedUnseenBy(w.version)
}

func (r ruling) joinDelete(w *Write, current *record) {
	if current == nil || current.live() {
		// What it meant to delete is gone, and anything that is there now is another item.
		r.decide(w, Verdict{Fate: Superseded})
		r.setAside(w)
		for i := range w.claims {
			w.claims[i].replaced = true
		}
		return
	}
	r.setAside(w).admit(w.open(), judgement{Verdict: keptVerdict, lsn: r.lsn}, nil)
	r.decide(w, Verdict{Fate: Kept})
	rec := r.stage(w.slot, current.version)
	rec.silent, rec.deletes = current.lsn != r.lsn, append(slices.Clip(current.deletes), w.version.dot)
	r.inherit(rec, current, w)
}

// incoming describes a write to the conflict step. Identity goes by _rid, except that an item
// which only lost its place to a rival insert has not been deleted.
func (r ruling) incoming(w *Write) conflict.Incoming {
	current := r.current(w.slot)
	in := conflict.Incoming{ID: w.slot.id, Item: w.Item, Target: w.version.rid}
	deleted := current.deletedUnseenBy(w.version)
	switch {
	case w.Op == Delete && current.held().live():
		in.Target = current.rid
	case current.held().live() && current.rid == in.Target:
	case w.Op != Delete && (w.isNewToHub() || !deleted):
		in.Target, in.MetDelete = "", deleted && !current.live()
	}
	return in
}

func (r ruling) begin(p *logical) *partition.Tx {
	return partition.Begin(r.shard.container.Scope, p.key, rulingView{p, r}, r.e.mint(r.e.hub))
}

// open records a conflict, for a policy to settle.
func (r ruling) open(w *Write) *Conflict {
	c := &Conflict{Type: InsertConflict, At: r.e.now, Hub: r.e.hub, Incoming: w, Arguments: r.incoming(w).Arguments(r.begin(w.slot.logical))}
	met := r.current(w.slot)
	switch rivals := r.rivals(w.slot, w.version); {
	case w.Op == Delete || c.Arguments.IsTombstone:
		c.Type = DeleteConflict
	case len(rivals) > 0 && (met.seenBy(w.version) || !met.live()):
		met = rivals[0]
	case c.Arguments.Existing.Defined():
		c.Type = ReplaceConflict
	}
	c.meet(met)
	r.conflicts = append(r.conflicts, c)
	return c
}

func (c *Conflict) meet(met *record) {
	// Behind a partition, each of thousands of writes can meet a version of thousands of patches.
	const authorsMax = 64
	c.Committed, c.Authors = met.held().body(), nil
	if met == nil {
		return
	}
	for _, author := range slices.Backward(met.authors) {
		if len(c.Authors) == authorsMax {
			break
		}
		if !c.Incoming.Saw(author) {
			c.Authors = append(c.Authors, author)
		}
	}
	slices.Reverse(c.Authors)
}

// strand sends a write that a region has returned with to the feed.
func (r ruling) strand(w *Write) {
	c := r.open(w)
	c.Stranded, c.Result = true, r.current(w.slot).held().body()
	r.toFeed(c)
}

// rejectAll takes back what was decided for a batch, and lets all of its writes share the end of
// the one that was refused.
func (r ruling) rejectAll(writes []*Write, refused *Conflict) {
	toFeed, reason := refused.Resolution == SentToFeed, r.reasonOf(refused)
	for _, ch := range r.changes {
		ch.after.slot.staged = nil
	}
	r.changes, r.verdicts, r.added = nil, nil, nil
	takeBackStories(r.lsn-1, noFork, r.entry)
	for _, w := range writes {
		var own *Conflict
		if i := slices.IndexFunc(r.conflicts, func(c *Conflict) bool { return c.Incoming == w }); i >= 0 {
			own = r.conflicts[i]
		} else if toFeed {
			own = r.open(w)
		}
		if own != nil {
			own.Resolution, own.Result = CommittedWon, r.current(w.slot).held().body()
		}
		if toFeed {
			r.toFeed(own)
		} else {
			r.refuse(meeting{write: w, conflict: refused, own: displaced{w.slot, r.current(w.slot), reason}})
		}
	}
}

// reasonOf says why the write of a conflict was not stored.
func (r ruling) reasonOf(c *Conflict) Reason {
	switch {
	case r.shard.container.Policy.Mode != account.LastWriterWins:
		return Resolver
	case c.Comparison.Path != "":
		return c.Comparison.reason()
	case c.Type == DeleteConflict:
		return DeleteWins
	}
	return KeyTaken
}

// refuse ends a meeting in which the hub keeps what it had.
func (r ruling) refuse(m meeting) {
	r.account(m)
	// Its changes decide whether it is lost. The hub may have had them all from another writer.
	v := Verdict{Fate: Merged, Conflict: m.conflict}
	if len(m.write.claims) == 0 {
		v.Fate = Superseded
	}
	r.decide(m.write, v)
}

// confirm stores a write that has seen the hub's version.
func (r ruling) confirm(w *Write) {
	current := r.current(w.slot)
	rec := r.store(w, nil)
	if w.Op == Patch && current.held().live() {
		rec.marks = r.marksAfterPatch(current, w, w.paths)
		r.inherit(rec, current, w)
	}
	if w.base == current.held().body() && w.repairs == nil {
		w.slot.story.note(w, r.lsn)
		return
	}
	// It was made on an earlier write that the hub did not keep, and brings that one's changes along.
	r.account(meeting{write: w, own: displaced{w.slot, current, CutOff}, won: true})
}

// store makes a write the hub's version, as it was made. The conflict is the one that it won, if any.
func (r ruling) store(w *Write, won *Conflict) *record {
	rec := r.stage(w.slot, w.version)
	rec.authors = []*Write{w}
	if w.Op == Delete {
		rec.deletes = []dot{w.version.dot}
	}
	r.verdicts = append(r.verdicts, verdict{w, outcome{Verdict{Fate: Kept, Conflict: won}, r.lsn, r.lsn, true}})
	return rec
}

// stage makes a version the hub's next.
func (r ruling) stage(sl *slot, v *version) *record {
	before := r.current(sl)
	rec := &record{version: v, slot: sl, lsn: r.lsn, since: r.lsn, crts: r.e.Clock(r.e.now, r.e.hub).Unix()}
	if before != nil {
		rec.deletes = before.deletes
	}
	if v.live() && before.deletedUnseenBy(v) {
		rec.deletes = append(slices.Clip(rec.deletes), v.dot)
	}
	if sl.staged == nil {
		r.changes = append(r.changes, transition{before, rec})
	} else {
		r.changes[slices.IndexFunc(r.changes, func(ch transition) bool { return ch.after == before })].after = rec
	}
	sl.staged = rec
	sl.index(v)
	return rec
}

func (r ruling) decide(w *Write, v Verdict) { r.decideAfter(r.verdicts, w, v) }

// decideAfter is for deciding on many writes: it searches only the verdicts that came before them.
func (r ruling) decideAfter(before []verdict, w *Write, v Verdict) {
	o := w.ruled
	for _, earlier := range slices.Backward(before) {
		if earlier.write == w {
			o = earlier.outcome
			break
		}
	}
	o.Verdict, o.decided = v, r.lsn
	if o.lsn == 0 {
		o.lsn = r.lsn
	}
	r.verdicts = append(r.verdicts, verdict{w, o})
}

func (r ruling) current(sl *slot) *record {
	if sl.staged != nil {
		return sl.staged
	}
	return sl.cell(r.e.hub).confirmed
}

// rivals returns the records of other ids that share a unique key's value with a version.
func (r ruling) rivals(own *slot, v *version) []*record {
	var rivals []*record
	for _, sl := range own.logical.candidates(v.uniques) {
		rec := r.current(sl)
		for i := 0; sl != own && rec.held().live() && i < len(v.uniques); i++ {
			if rec.uniques[i] == v.uniques[i] {
				rivals = append(rivals, rec)
				break
			}
		}
	}
	return rivals
}

// seal puts the ruling into effect and into the log.
func (r ruling) seal() *entry {
	s := r.shard
	if pr := r.proposal; pr != nil {
		r.locals = make([]uint64, len(s.sites))
		copy(r.locals, s.locals)
		r.locals[pr.region] = pr.serial
	}
	for _, ch := range r.changes {
		ch.after.slot.staged = nil
		ch.after.created = !ch.before.held().live() || ch.before.rid != ch.after.rid
		if r.e.level() == account.Strong {
			ch.after.previous = ch.before
		}
		ch.after.slot.logical.bytes += ch.growth()
		s.changes.add(ch, r.e.everywhere(s))
	}
	for i := range r.verdicts {
		v := &r.verdicts[i]
		v.write.ruled, v.outcome = v.outcome, v.write.ruled
	}
	for _, en := range r.added {
		s.container.feed.add(en)
		cs := en.conflict.Incoming.slot.story.claims
		cs.waiting = append(cs.waiting, en)
	}
	r.checkRuled()
	r.e.out.Conflicts = append(r.e.out.Conflicts, r.conflicts...)
	s.lsn, s.locals, s.log = r.lsn, r.locals, append(s.log, r.entry)
	return r.entry
}

// checkRuled holds a sealed ruling to what every report rests on: no write is left without a fate,
// and none has a change without a verdict unless a drain or a later write is still to judge it.
func (r ruling) checkRuled() {
	if r.proposal == nil {
		return
	}
	for _, w := range r.proposal.writes {
		if w.ruled.lsn != r.lsn || w.ruled.Fate == "" {
			broken("entry %d has not ruled on its write to %q", r.lsn, w.ID())
		}
		if w.unread || w.ruled.Fate == InFeed || w.ruled.Fate == Superseded || w.repairs != nil {
			continue
		}
		w.refresh()
		if !w.compared || slices.ContainsFunc(w.claims, func(c claim) bool { return !c.judged() && !c.replaced }) {
			broken("entry %d has stored or refused a write to %q without judging its changes", r.lsn, w.ID())
		}
	}
}

func (ch transition) growth() int64 {
	return int64(len(ch.after.item.String()) - len(ch.before.held().body().String()))
}

// rulingView is a logical partition as a ruling in progress has left it.
type rulingView struct {
	logical *logical
	ruling  ruling
}

func (v rulingView) of(sl *slot) item.Value {
	if sl == nil {
		return item.Value{}
	}
	return v.ruling.current(sl).held().body()
}

func (v rulingView) Item(id string) item.Value { return v.of(v.logical.find(id)) }

func (v rulingView) Items() []item.Value { return itemsOf(v.logical.slots, v.of) }

func (v rulingView) Candidates(body item.Value) []item.Value {
	return itemsOf(v.logical.candidates(v.ruling.shard.container.UniqueValues(body)), v.of)
}
