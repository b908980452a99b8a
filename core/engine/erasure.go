package engine

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// erasure is data that the policy removed while it settled a write, and that no write in the
// story had made. It is reported with the write that was being settled.
type erasure struct {
	*claim
	slot *slot
}

// noteErasures makes claims of what the policy removed and no listed claim stands for.
func (h *hearing) noteErasures(cs *claims) {
	if !h.changed() || !h.scripted && h.isOwn() {
		return
	}
	earlier := len(h.write.erased)
	stakes := h.noteErasedAgain(cs)
	for _, erased := range h.write.Container().rules().Erasures(&h.versions, stakes) {
		c := h.noteErasure(cs, erased.Change, erased.Verdict, h.slot.story.origin)
		if h.versions.Result == nil && h.removal == nil {
			h.removal = c
			c.author = h.before.lastAuthor(c.author)
		}
	}
	for _, erased := range h.write.erased[earlier:] {
		if erased.claim != h.removal {
			erased.removal = h.removal
		}
	}
}

// noteErasedAgain finds erased data whose own claim is over: one write replaced it, that write
// lost, and so it stayed. It returns the stakes, with those added.
func (h *hearing) noteErasedAgain(cs *claims) []change.Stake {
	stakes := slices.Clip(h.stakes)
	for _, old := range slices.Backward(slices.Concat(cs.outdated, cs.values)) {
		if !old.replaced {
			continue
		}
		v, erased := h.versions.Erases(&old.Change)
		if erased && !slices.ContainsFunc(stakes, func(s change.Stake) bool { return !s.Replaced && s.SameAs(&old.Change) }) {
			c := h.noteErasure(cs, old.Change, v, old.author)
			stakes = append(stakes, change.Stake{Change: &c.Change})
		}
	}
	return stakes
}

func (h *hearing) noteErasure(cs *claims, erased change.Change, v change.Verdict, author *Write) *claim {
	// Every region had it, whenever it last heard from the hub.
	c := &claim{Change: erased, author: author, judgement: &judgement{Verdict: keptVerdict}}
	c.judge(h.failure(v))
	cs.list(c)
	h.write.erased = append(h.write.erased, erasure{c, h.slot})
	return c
}

// lastAuthor returns the last client's write in a version, or else the one given.
func (r *record) lastAuthor(otherwise *Write) *Write {
	if n := len(r.authors); n > 0 && r.authors[n-1].repairs == nil {
		return r.authors[n-1]
	}
	return otherwise
}
