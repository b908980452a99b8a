package engine

// A forced failover takes back the end of the hub's log, and with it the verdicts in those
// entries. Writes that were made on their results are still to be ruled on, and they have what the
// old hub kept and lack what it dropped. So the old verdicts are kept for them to be read against.

// noFork is the number of no failover. Those that cut a log are numbered from 1.
const noFork = 0

// forkedBasis is a write's basis in a log that a failover has since cut.
type forkedBasis struct {
	number int
	basis  uint64
}

// undone is a claim's history in a log that a failover has since cut.
type undone struct {
	fork    int
	last    *judgement
	ruledAt uint64 // When the hub ruled on its author, or 0.
}

func (c *claim) history() undone {
	h := undone{last: c.judgement}
	if c.author != nil {
		h.ruledAt = c.author.ruled.lsn
	}
	return h
}

// takeBackStories undoes what the entries past an LSN did to their items' stories, and returns
// those items. It must come before their rulings are taken back.
func takeBackStories(cut uint64, fork int, entries ...*entry) map[*slot]bool {
	touched := map[*slot]bool{}
	for _, en := range entries {
		for sl := range en.slots {
			if !touched[sl] {
				touched[sl] = true
				sl.story.read().takeBack(cut, fork)
			}
		}
	}
	return touched
}

// takeBack leaves the claims of the writes that were cut off as yet to be judged: another region
// may have built on one, and may reach the hub first.
func (cs *claims) takeBack(cut uint64, fork int) {
	for _, c := range cs.values {
		if fork != noFork {
			past := c.history()
			past.fork = fork
			c.undone = append(c.undone, past)
		}
		then := c.asOf(cut)
		switch {
		case then == nil:
			then = &judgement{lsn: cut + 1}
		case then.lsn == 0:
			// The erasure has not happened after all, but a write that was made on its result can repeat it.
			then = &judgement{Verdict: then.Verdict, lsn: cut + 1, previous: then}
		}
		c.judgement = then
	}
	for _, k := range cs.counters {
		k.takeBack(cut, fork)
	}
	cs.prunedTo = 0
}

// rebase moves the writes that are to be ruled on back to a cut, since the LSNs past it will be
// given out again.
func (s *shard) rebase(cut uint64, touched map[*slot]bool) {
	var proposals []*proposal
	for _, en := range s.after(cut) {
		if en.proposal == nil {
			continue
		}
		proposals = append(proposals, en.proposal)
		// A repair has just what the old hub kept in it, and so has any write that is made on it.
		for _, w := range en.proposal.writes {
			if w.repairs != nil && w.fork.number == noFork {
				w.fork = forkedBasis{len(s.forks), en.lsn}
			}
		}
	}
	for _, st := range s.sites {
		proposals = append(proposals, st.pending...)
	}
	for _, pr := range proposals {
		for _, w := range pr.writes {
			if w.basis > cut && touched[w.slot] && w.fork.number == noFork {
				w.fork = forkedBasis{len(s.forks), w.basis}
			}
			w.basis = min(w.basis, cut)
		}
	}
}
