package drain

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/link"
)

// folder is all that the journal has about one entry.
type folder struct {
	plans    []*plan // Those that write, and that were not refused.
	claims   int     // The highest Claim, refused or not.
	closings []Record
}

// plan is a planned repair, with what is known of its end.
type plan struct {
	Record
	commit *Record // Nil while it is not known to have been committed.
	undo   *plan   // The plan that takes it back, if there is one.
	outrun bool    // Another plan of its term replaced a version that it meant to.
}

func readFolder(j Journal, fingerprint string) (folder, error) {
	var f folder
	records, err := j.Records(fingerprint)
	for _, r := range records {
		f.claims = max(f.claims, r.Claim)
		if r.Step == Closed {
			f.closings = append(f.closings, r)
		}
		if p := planOf(r, records); p != nil {
			f.plans = append(f.plans, p)
		}
	}
	for _, p := range f.plans {
		p.outrun = slices.ContainsFunc(f.plans, p.lostTo)
	}
	for _, undo := range f.plans {
		for _, p := range f.plans {
			if undo.Undoes == p.Attempt && (p.undo == nil || undo.commit != nil || p.undo.commit == nil && !undo.outrun) {
				p.undo = undo
			}
		}
	}
	return f, err
}

// planOf returns nil for a record that is no plan, or whose plan has certainly changed nothing.
func planOf(r Record, records []Record) *plan {
	if r.Step != Planned || len(r.written()) == 0 {
		return nil
	}
	p := &plan{Record: r}
	for i, end := range records {
		switch {
		case end.Attempt != r.Attempt:
		case end.Step == Refused:
			return nil
		case end.Step == Committed && (p.commit == nil || len(end.Versions) > len(p.commit.Versions)):
			p.commit = &records[i]
		}
	}
	return p
}

func (f folder) planOf(attempt string) *plan {
	if i := slices.IndexFunc(f.plans, func(p *plan) bool { return p.Attempt == attempt }); i >= 0 {
		return f.plans[i]
	}
	return nil
}

// isMadeAgain reports whether the entry has been repaired after one of its plans.
func (f folder) isMadeAgain(p *plan) bool {
	later := f.plans[slices.Index(f.plans, p)+1:]
	return slices.ContainsFunc(later, (*plan).isRepairMade)
}

func (p *plan) isRepairMade() bool { return p.commit != nil && p.Undoes == "" }

// lostTo reports whether a plan that had no answer cannot have been committed in its term, because
// another replaced the same version. It still can in a later one, if the hub has moved away and back.
func (p *plan) lostTo(other *plan) bool {
	if p.commit != nil || other.commit == nil || other.Term != p.Term {
		return false
	}
	return slices.ContainsFunc(p.written(), func(c Change) bool {
		rival, _ := other.changeTo(c.ID)
		return c.Before.Defined() && versionOf(rival.Before) == versionOf(c.Before)
	})
}

// stored reports whether the plan is known to have stored this very version.
func (p *plan) stored(it item.Value) bool {
	if p.commit == nil || !it.Defined() {
		return false
	}
	return p.commit.Stored == versionOf(it) || slices.Contains(p.commit.Versions, versionOf(it))
}

// knowsVersionOf reports whether the journal says which version a change stored. An older journal has only the first.
func (p *plan) knowsVersionOf(c Change) bool {
	if p.commit == nil || len(p.commit.Versions) > 0 {
		return p.commit != nil
	}
	first := slices.IndexFunc(p.Changes, func(c Change) bool { return c.Written && c.After.Defined() })
	return p.commit.Stored != "" && first >= 0 && p.Changes[first].ID == c.ID
}

// changeTo returns what the plan writes under an id.
func (p *plan) changeTo(id string) (Change, bool) {
	i := slices.IndexFunc(p.Changes, func(c Change) bool { return c.Written && c.ID == id })
	if i < 0 {
		return Change{}, false
	}
	return p.Changes[i], true
}

// linked is a plan that was found by a link, with the rest of its entry's records.
type linked struct {
	*plan
	folder folder
}

// plansLinked returns the wanted plans that repair or that make a write. See [Record.Links].
func plansLinked(j Journal, links link.Set, wanted func(Record) bool) ([]linked, error) {
	var heads []Record
	for _, name := range links {
		more, err := j.Records(name)
		if err != nil {
			return nil, err
		}
		heads = append(heads, more...)
	}
	var plans []linked
	folders := map[string]folder{}
	for _, head := range heads {
		if head.Step != Planned || !wanted(head) {
			continue
		}
		f, read := folders[head.Fingerprint]
		if !read {
			var err error
			if f, err = readFolder(j, head.Fingerprint); err != nil {
				return nil, err
			}
			folders[head.Fingerprint] = f
		}
		if p := f.planOf(head.Attempt); p != nil {
			plans = append(plans, linked{p, f})
		}
	}
	return plans, nil
}

// authorOf returns the plan that stored a version, or nil if it is not known to be a drainer's.
func authorOf(j Journal, it item.Value) (*plan, error) {
	if !it.Defined() {
		return nil, nil
	}
	heads, err := j.Records(link.Of(it, ""))
	if err != nil {
		return nil, err
	}
	// Many plans can have stored the same content, and it is most often the last that is asked for.
	for _, head := range slices.Backward(heads) {
		f, err := readFolder(j, head.Fingerprint)
		if p := f.planOf(head.Attempt); err != nil || p != nil && p.stored(it) {
			return p, err
		}
	}
	return nil, nil
}
