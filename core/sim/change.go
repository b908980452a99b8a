package sim

import (
	"cmp"
	"fmt"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// Change is one thing that a write did to an item, and what is stored there in its place.
type Change struct {
	Step      string     `json:"step,omitempty"` // Empty for what was there at time zero.
	Container string     `json:"container"`
	Key       item.Value `json:"partitionKey"`
	ID        string     `json:"id"`
	Path      string     `json:"path"`            // A JSON pointer, which is empty for a whole item.
	Wrote     item.Value `json:"wrote,omitzero"`  // Undefined if the write removed it.
	Stored    item.Value `json:"stored,omitzero"` // Undefined if nothing is.
}

// LostChange is a change that is gone although nobody meant it to be.
type LostChange struct {
	Change
	Kind        string `json:"kind"` // dropped, absorbed or erased.
	LostAt      Millis `json:"lostAt"`
	Explanation string `json:"explanation"`
	Fix         string `json:"fix"`
}

// OverruledChange is a change that gave way to another value for the same path.
type OverruledChange struct {
	Change
	By string `json:"by"` // The step whose value was stored, or "policy" for a value of a resolver's own.
}

// reportChange lists a change that was not kept. The ledger has it with the write given.
func (s *Simulation) reportChange(r *Report, n *notes, w *engine.Write, u engine.Unkept) {
	c := Change{Container: w.Container().ID, Key: w.Key(), ID: u.ID, Path: u.Path, Wrote: u.Wrote, Stored: u.Stored}
	if u.Author != nil {
		c.Step = s.nameOf(u.Author.Tag)
	}
	switch {
	case u.Lost:
		lost := LostChange{c, u.Kind, millis(s.Now()), s.explainChange(u), s.adviseOnChange(u)}
		if u.Reason != engine.RegionLoss {
			lost.LostAt = millis(u.At)
		}
		r.LostChanges = append(r.LostChanges, lost)
	case u.IsOverruled() && u.By != nil:
		r.OverruledChanges = append(r.OverruledChanges, OverruledChange{c, s.nameOf(u.By.Tag)})
	case u.IsOverruled():
		r.OverruledChanges = append(r.OverruledChanges, OverruledChange{c, "policy"})
	default:
		box := s.containerOf(w.Container())
		n.add(box.ID+u.Path, s.finding("absorbed-number", finding.Info, box.settings.Line,
			fmt.Sprintf("%s and %s both moved %s of %s, and only one move counts. That is right for a version, and a loss for a count",
				s.who(w), s.rivalOf(u), u.Path, u.ID),
			fmt.Sprintf("if it counts something, say so under fields: with %s: { counter: true }", u.Path)))
	}
}

func (s *Simulation) rivalOf(u engine.Unkept) string {
	if u.By == nil {
		return "another write"
	}
	return s.who(u.By)
}

// explainChange says who made a lost change, and what became of it.
func (s *Simulation) explainChange(u engine.Unkept) string {
	if u.Reason == engine.CutOff {
		return s.whatWasDone(u) + ". " + cutOffExplanation
	}
	if u.Conflict == nil {
		return fmt.Sprintf("%s, and no other region had that when %s was lost.", s.whatWasDone(u), s.regionName(u.Author.Region))
	}
	cause, met := s.policyOf(u.Conflict), s.who(u.Conflict.Incoming)
	switch outcome := change.Outcome(u.Kind); {
	case outcome == change.Absorbed && u.Path == "":
		return fmt.Sprintf("%s, and so did %s. Both were told that they had, and there is one item.", s.whatWasDone(u), s.rivalOf(u))
	case outcome == change.Absorbed:
		return fmt.Sprintf("%s, and %s moved the same number. It ends at %s, which leaves a move out.", s.whatWasDone(u), s.rivalOf(u), shown(u.Stored))
	case outcome == change.Erased && u.Path == "":
		return fmt.Sprintf("No client deleted %s, but %s removed it while settling %s.", u.ID, cause, met)
	case outcome == change.Erased && u.Stored.Kind() == item.Null:
		return fmt.Sprintf("%s. No client cleared it, but %s made it null while settling %s.", s.whatWasDone(u), cause, met)
	case outcome == change.Erased:
		return fmt.Sprintf("%s. No client removed it, but %s did while settling %s.", s.whatWasDone(u), cause, met)
	}
	return fmt.Sprintf("%s. Nobody else changed that, but %s did not keep it.", s.whatWasDone(u), cause)
}

func (s *Simulation) whatWasDone(u engine.Unkept) string {
	switch {
	case u.Author == nil:
		return fmt.Sprintf("%s of %s was %s from the start", u.Path, u.ID, shown(u.Wrote))
	case u.Path == "":
		return fmt.Sprintf("%s %s %s", s.who(u.Author), pastTense(u.Author.Op), u.ID)
	case !u.Wrote.Defined():
		return fmt.Sprintf("%s removed %s from %s", s.who(u.Author), u.Path, u.ID)
	}
	return fmt.Sprintf("%s wrote %s at %s of %s", s.who(u.Author), shown(u.Wrote), u.Path, u.ID)
}

// policyOf names what settled a conflict.
func (s *Simulation) policyOf(c *engine.Conflict) string {
	switch {
	case c.Resolution == engine.SentToFeed:
		return "a drain"
	case c.Incoming.Container().Policy.Mode == account.LastWriterWins:
		return "last writer wins"
	}
	return "the resolver"
}

func (s *Simulation) adviseOnChange(u engine.Unkept) string {
	if u.Reason == engine.CutOff {
		return cutOffAdvice
	}
	if u.Conflict == nil {
		return regionLossAdvice
	}
	scripted := s.policyOf(u.Conflict) != "last writer wins"
	switch outcome := change.Outcome(u.Kind); {
	case outcome == change.Absorbed && u.Path == "":
		return "an id is checked in one region only; send all writes of an item to one region"
	case outcome == change.Absorbed:
		return "if it counts something, keep a count for each region, as the resolver region-counter does; or send all writes of an item to one region"
	case outcome == change.Erased && !scripted:
		return uniqueKeyAdvice
	case outcome == change.Erased && u.Path == "":
		return "have the resolver leave the item alone, or save a copy before it deletes it"
	case outcome == change.Erased:
		return "make the resolver keep what it does not merge; if this is meant, declare the field with ignore: true"
	case scripted:
		return "make the resolver merge " + cmp.Or(u.Path, "it") + "; tiebreak check shows what a resolver drops"
	}
	return s.advice(u.Conflict, u.Reason)
}
