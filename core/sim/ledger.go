package sim

import (
	"cmp"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/ledger"
)

// listedMax is how many of a workload's conflicts, lost writes, lost changes and overruled changes
// a report lists. It counts them all.
const listedMax = 1000

// accounts is the run's ledger, and what the report is to list of the writes that it has let go.
type accounts struct {
	ledger.Ledger
	closed []ledger.Entry
	room   room

	conflicts []*engine.Conflict // A workload's are dropped once settled, past listedMax.
	swept     int                // How many the last sweep left.
	counted   int                // How many were dropped.
}

// room counts what has been listed of a workload's writes.
type room struct{ lostWrites, lostChanges, overruledChanges, absorbedNumbers int }

func (s *Simulation) startAccounts() {
	// By then most writes have settled, so that few are asked about twice.
	const recentMax, recentBytesMax = 4096, 16 << 20
	a := &s.accounts
	a.Ledger = ledger.Ledger{Engine: s.engine, RecentMax: recentMax, RecentBytesMax: recentBytesMax}
	a.IsOver = func(w *engine.Write) bool { return w.Tag < 0 && s.engine.Settled(w) }
	a.Closed = func(entry ledger.Entry) {
		listed, isLoss := a.room.take(entry)
		if isLoss || len(listed) > 0 {
			a.closed = append(a.closed, entry)
		}
	}
}

// take returns what there is room to list of a write: its changes, and whether the write itself, as lost.
func (r *room) take(entry ledger.Entry) (changes []engine.Unkept, isLoss bool) {
	fits := func(listed *int) bool {
		if entry.Write.Tag >= 0 {
			return true
		}
		*listed++
		return *listed <= listedMax
	}
	for _, unkept := range entry.Unkept {
		listed := &r.absorbedNumbers
		if unkept.Lost {
			listed = &r.lostChanges
		} else if unkept.IsOverruled() {
			listed = &r.overruledChanges
		}
		if fits(listed) {
			changes = append(changes, unkept)
		}
	}
	return changes, entry.Fate == engine.Lost && fits(&r.lostWrites)
}

func (a *accounts) wrote(response engine.Response) {
	if response.OK() {
		a.Add(response.Writes)
	}
}

func (s *Simulation) conflicted(c *engine.Conflict) {
	s.trace.numbers(int64(c.At), int64(c.Incoming.Tag))
	s.trace.text(string(c.Resolution))
	s.trace.text(c.Result.String())
	s.accounts.conflicts = append(s.accounts.conflicts, c)
	s.meter.conflicted(c)
	s.noteConflict(c)
	s.met(c)
	s.accounts.sweepConflicts()
}

// sweepConflicts counts and drops the conflicts that will not be listed, once no failover can undo them.
func (a *accounts) sweepConflicts() {
	if len(a.conflicts) < 2*max(a.swept, listedMax) {
		return
	}
	rest := slices.DeleteFunc(a.conflicts[listedMax:], func(c *engine.Conflict) bool {
		drop := c.Undone || c.Incoming.Tag < 0 && a.Engine.Final(c.Incoming)
		if drop && !c.Undone {
			a.counted++
		}
		return drop
	})
	a.conflicts = a.conflicts[:listedMax+len(rest)]
	a.swept = len(a.conflicts)
}

func (s *Simulation) drained(c *engine.Conflict, before, after item.Value) {
	s.trace.text(after.String())
	s.meter.drained(s.Now())
	s.metInDrain(c, before, after)
}

// account fills in the report's fates, losses and conflicts.
func (s *Simulation) account(r *Report, n *notes) {
	entries := slices.Clone(s.accounts.closed)
	t := s.accounts.Report(func(entry ledger.Entry) {
		if entry.Write.Tag >= 0 || entry.Fate == engine.Lost || len(entry.Unkept) > 0 {
			entries = append(entries, entry)
		}
	})
	r.Fates = Fates{t.Acknowledged, t.Kept, t.Superseded, t.Merged, t.Feed, t.Pending, t.Lost}
	r.LostChangeCount, r.OverruledChangeCount = t.LostChanges, t.OverruledChanges

	slices.SortStableFunc(entries, func(a, b ledger.Entry) int { return cmp.Compare(a.Write.At, b.Write.At) })
	var listed room
	for _, entry := range entries {
		w := entry.Write
		if w.Tag >= 0 {
			r.Writes = append(r.Writes, WriteFate{s.describeWrite(w), string(entry.Fate)})
		}
		changes, isLoss := listed.take(entry)
		if isLoss {
			r.LostWrites = append(r.LostWrites, s.explainLoss(w, entry.Verdict))
		}
		for _, unkept := range changes {
			s.reportChange(r, n, w, unkept)
		}
	}
	s.listConflicts(r)
}

func (s *Simulation) listConflicts(r *Report) {
	r.ConflictCount = s.accounts.counted
	ofWorkloads := 0
	for _, c := range s.accounts.conflicts {
		if c.Undone {
			continue
		}
		r.ConflictCount++
		if c.Incoming.Tag < 0 {
			ofWorkloads++
		}
		if c.Incoming.Tag >= 0 || ofWorkloads <= listedMax {
			r.Conflicts = append(r.Conflicts, s.explainConflict(c))
		}
	}
}
