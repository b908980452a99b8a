package engine

import "github.com/tiebreak-sim/tiebreak/core/item"

// A record lists its authors so that a conflict can say whom it was with, and so that a write
// whose version has gone can be told from one that is still built on.

// inherit makes a record one that builds on another.
func (r ruling) inherit(rec, from *record, author *Write) {
	rec.authors, rec.since = append(r.latestAuthors(from.authors), author), from.since
}

// latestAuthors leaves out authors that every region has long had, so that an item which is only
// ever patched or merged takes bounded memory.
func (r ruling) latestAuthors(authors []*Write) []*Write {
	const authorsKept = 1024
	for everywhere := r.e.everywhere(r.shard); len(authors) > authorsKept && authors[0].ruled.lsn <= everywhere; {
		authors = authors[1:]
	}
	return authors
}

// passOnAuthors says which writes are in the version that the meeting stored.
func (h *hearing) passOnAuthors() {
	after, decided := h.current(h.slot), h.verdicts
	incomingLost := h.write.tally().Lost()
	// A resolver that keeps the hub's version may do so by storing it again.
	untouched := incomingLost && item.Equal(h.before.held().body().Content(), after.item.Content())
	var authors []*Write
	if h.repair != nil && after.write != nil {
		authors = append(authors, after.write)
	}
	if h.before != nil {
		for _, author := range h.before.authors {
			stays, fate := h.fateOfAuthor(author, after, untouched)
			if stays {
				authors = append(authors, author)
			}
			if fate != "" {
				h.decideAfter(decided, author, Verdict{Fate: fate, Conflict: h.conflict})
			}
		}
	}
	for _, author := range h.revived {
		if author.ruled.lsn == 0 || author.ruled.Fate == InFeed {
			continue // It has a ruling of its own to come.
		}
		fate := Superseded
		if !author.overwritten {
			fate, authors = Kept, append(authors, author)
		}
		if h.scripted && fate == Kept {
			fate = Merged
		}
		h.decideAfter(decided, author, Verdict{Fate: fate, Conflict: h.conflict})
	}
	if h.isOwn() && !incomingLost {
		authors = append(authors, h.write)
	}
	after.authors = h.latestAuthors(authors)
	if after.live() && h.before.held().live() {
		after.since = h.before.since
	}
}

// fateOfAuthor says whether a write in the hub's version is also in the next, and its new fate if it has one.
func (h *hearing) fateOfAuthor(author *Write, after *record, untouched bool) (stays bool, fate Fate) {
	seen := !h.isOwn() || h.write.Saw(author)
	switch {
	case author.ruled.Fate == InFeed:
		return author.shows(), ""
	case author.repairs != nil || !after.live() || author.tally().Lost():
		return false, Superseded // Where it is lost, its claims say so.
	case seen && h.isOwn() && author.overwritten, !seen && !author.shows():
		return false, Superseded
	case !seen && !h.byPath && !untouched && author.ruled.Fate == Kept:
		return true, Merged
	}
	return true, ""
}
