package engine

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// mark is the last change that one region made to one path. The empty path is the whole item.
type mark struct {
	path item.Path
	by   *contender
}

func overlap(a, b item.Path) bool { return a.Contains(b) || b.Contains(a) }

// marksAfterPatch returns the marks of the record that a patch of some paths makes of this one.
// The marks that it has beaten go, so that the next patch of its region does not meet them again.
func (r ruling) marksAfterPatch(current *record, w *Write, paths []item.Path) []mark {
	const marksMax = 4096
	marks := slices.DeleteFunc(slices.Clone(current.allMarks()), func(m mark) bool {
		replaced := m.by.dot.maker == w.version.dot.maker || !w.version.seen.covers(m.by.dot)
		return replaced && slices.ContainsFunc(paths, func(p item.Path) bool { return p.Contains(m.path) })
	})
	by := r.contender(w.version).detached()
	for _, path := range paths {
		marks = append(marks, mark{path, by})
	}
	if len(marks) > marksMax {
		return []mark{{by: by}}
	}
	return marks
}

func (r *record) allMarks() []mark {
	if r.marks == nil {
		return []mark{{by: &contender{dot: r.dot}}}
	}
	return r.marks
}

// unseenPatches returns the marks that a patch has not seen. It returns false unless they are all
// of patches to the same item, since only patches can be merged.
func (r *record) unseenPatches(w *Write) (unseen []mark, ok bool) {
	if w.paths == nil || !r.held().live() || r.rid != w.version.rid || r.seenBy(w.version) {
		return nil, false
	}
	for _, m := range r.allMarks() {
		if w.version.seen.covers(m.by.dot) {
			continue
		}
		if len(m.path) == 0 {
			return nil, false
		}
		unseen = append(unseen, m)
	}
	return unseen, true
}

func marksAt(marks []mark, paths ...item.Path) []mark {
	return slices.DeleteFunc(slices.Clone(marks), func(m mark) bool {
		return !slices.ContainsFunc(paths, func(p item.Path) bool { return overlap(p, m.path) })
	})
}

// patched returns the hub's item with some of a patch's paths in it, or false if a unique key forbids that.
func (r ruling) patched(w *Write, current *record, paths []item.Path) (item.Value, bool) {
	body := current.item.Content()
	for _, path := range paths {
		body = body.WithAt(path, w.Item.At(path))
	}
	merged, err := r.begin(w.slot.logical).Replace(w.slot.id, body, "")
	return merged, err == nil
}

func (r ruling) stagePatched(w *Write, current *record, merged item.Value) *record {
	return r.stage(w.slot, r.e.newVersion(r.shard.container, rulingsOf(r.e.hub), merged, current.rid, current.version, w.version))
}

// mergePatch stores a patch that has missed only patches to other paths, which is no conflict
// under any policy. It reports whether it did.
func (r ruling) mergePatch(w *Write, current *record) bool {
	unseen, ok := current.unseenPatches(w)
	if !ok || len(marksAt(unseen, w.paths...)) > 0 {
		return false
	}
	merged, ok := r.patched(w, current, w.paths)
	if !ok {
		return false
	}
	rec := r.stagePatched(w, current, merged)
	rec.marks = r.marksAfterPatch(current, w, w.paths)
	r.decide(w, Verdict{Fate: Merged})
	if slices.ContainsFunc(w.paths, func(p item.Path) bool { return current.item.At(p) != w.base.At(p) }) {
		// It was made on an earlier write that the hub did not keep, and brings that one's changes along.
		r.account(meeting{write: w, own: displaced{w.slot, current, CutOff}, won: true, byPath: true})
		return true
	}
	r.inherit(rec, current, w)
	w.slot.story.note(w, r.lsn)
	return true
}

// settlePatches lets last writer wins decide between patches path by path, so that a clash on one
// path leaves the patches to others alone. It reports whether it could.
func (r ruling) settlePatches(c *Conflict) bool {
	w := c.Incoming
	current := r.current(w.slot)
	unseen, ok := current.unseenPatches(w)
	if !ok || len(marksAt(unseen, w.paths...)) == 0 {
		return false
	}
	bout := r.fightForPaths(w, current, unseen)
	merged, ok := r.patched(w, current, bout.paths)
	if !ok {
		return false
	}
	c.Comparison = bout.comparison
	c.nameLast(bout.opponent)
	m := meeting{write: w, conflict: c, own: displaced{w.slot, current, bout.comparison.reason()}, won: !bout.lostOne, byPath: true}
	switch {
	case len(bout.paths) == 0:
		c.Resolution = CommittedWon
		r.refuse(m)
		return true
	case bout.lostOne:
		c.Resolution = BothMerged
		r.stagePatched(w, current, merged)
		r.decide(w, Verdict{Fate: Merged, Conflict: c})
	case item.Equal(merged.Content(), w.Item.Content()):
		c.Resolution = IncomingWon
		r.store(w, c)
	default:
		c.Resolution = IncomingWon
		r.stagePatched(w, current, merged)
		r.decide(w, Verdict{Fate: Kept, Conflict: c})
	}
	r.current(w.slot).marks = r.marksAfterPatch(current, w, bout.paths)
	r.account(m)
	return true
}

// bout is how a patch fared against the patches that it clashes with.
type bout struct {
	paths      []item.Path // Where the item is to hold what the patch's version does.
	lostOne    bool
	comparison Comparison // The one to show: a defeat if there was one.
	opponent   dot
}

func (r ruling) fightForPaths(w *Write, current *record, unseen []mark) bout {
	var b bout
	var beaten []*contender
	mine := r.contender(w.version)
	for _, path := range w.paths {
		clashes, wins := marksAt(unseen, path), true
		for _, m := range clashes {
			comparison, won := r.compare(mine, m.by)
			if !b.lostOne {
				b.comparison, b.opponent, b.lostOne = comparison, m.by.dot, !won
			}
			wins = wins && won
		}
		if !wins {
			continue
		}
		for _, m := range clashes {
			beaten = append(beaten, m.by)
			// The beaten patch may have left nothing that the path can lie under.
			if len(m.path) < len(path) && current.item.At(path[:len(path)-1]).Kind() != item.Object {
				path = m.path
			}
		}
		b.paths = append(b.paths, path)
	}

	// Microsoft does not say what becomes of the other paths of a patch that loses one.
	if b.lostOne && len(b.paths) > 0 && r.e.assume(PatchClash) == "whole" {
		b.paths = nil
		return b
	}
	for _, m := range unseen {
		isOtherPath := slices.Contains(beaten, m.by) && len(marksAt([]mark{m}, w.paths...)) == 0
		if isOtherPath && r.e.assume(PatchClash) == "whole" {
			b.paths = append(b.paths, m.path)
		}
	}
	return b
}

// nameLast puts one write last among the authors, where reports look for the one that was met.
func (c *Conflict) nameLast(version dot) {
	i := slices.IndexFunc(c.Authors, func(w *Write) bool { return w.version.dot == version })
	if i >= 0 {
		named := c.Authors[i]
		c.Authors = append(slices.Delete(c.Authors, i, i+1), named)
	}
}
