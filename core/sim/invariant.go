package sim

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// An invariant speaks of concurrent versions and the item that they settle on. A later write
// that has seen that item may do as it likes, so an item is judged after each episode: a run
// of conflicts with no other write between them.

// meeting is a conflict being settled, by the policy or by a drain.
type meeting struct {
	conflict      *engine.Conflict
	before, after item.Value
	drained       bool
}

// meetings are those of a container that has invariants, by item.
type meetings struct {
	places  map[string]int
	byItem  [][]meeting
	drained map[*engine.Conflict]bool
}

func (m *meetings) add(w *engine.Write, met meeting) {
	key := w.Key().String() + w.ID()
	place, known := m.places[key]
	if !known {
		if m.places == nil {
			m.places, m.drained = map[string]int{}, map[*engine.Conflict]bool{}
		}
		place, m.byItem = len(m.byItem), append(m.byItem, nil)
		m.places[key] = place
	}
	m.byItem[place] = append(m.byItem[place], met)
	if met.drained {
		m.drained[met.conflict] = true
	}
}

// ofOneItem reports whether a conflict is between versions of one item. A clash on a unique
// key is not, and neither is a write to an item that has been deleted and created again.
func ofOneItem(c *engine.Conflict) bool {
	rival := func(it item.Value) bool { return it.Field("id").Text() != c.Incoming.ID() }
	return !slices.ContainsFunc(c.Arguments.Conflicting, rival) && (!c.Arguments.IsTombstone || !c.Committed.Defined())
}

func (s *Simulation) met(c *engine.Conflict) {
	if box := s.containerOf(c.Incoming.Container()); len(box.invariants.Invariants) > 0 && ofOneItem(c) {
		box.meetings.add(c.Incoming, meeting{conflict: c, before: c.Committed, after: c.Result})
	}
}

func (s *Simulation) metInDrain(c *engine.Conflict, before, after item.Value) {
	if box := s.containerOf(c.Incoming.Container()); len(box.invariants.Invariants) > 0 && ofOneItem(c) {
		box.meetings.add(c.Incoming, meeting{c, before, after, true})
	}
}

func (s *Simulation) checkInvariants(n *notes) {
	for _, box := range s.containers {
		for _, all := range box.meetings.byItem {
			var episode []meeting
			for _, m := range all {
				// A stranded write is not put to the policy, and is judged only once a drain has it.
				if m.conflict.Undone || !m.drained && (m.conflict.Stranded || box.meetings.drained[m.conflict]) {
					continue
				}
				if len(episode) > 0 && m.before != episode[len(episode)-1].after {
					s.checkEpisode(box, episode, n)
					episode = nil
				}
				episode = append(episode, m)
			}
			if len(episode) > 0 {
				s.checkEpisode(box, episode, n)
			}
		}
	}
}

func (s *Simulation) checkEpisode(box *container, episode []meeting, n *notes) {
	var latest []*engine.Write // Those that no later one of the episode was made on top of.
	inFeed := false
	for _, m := range episode {
		latest = append(slices.DeleteFunc(latest, m.conflict.Incoming.Saw), m.conflict.Incoming)
		inFeed = inFeed || !m.drained && m.conflict.Resolution == engine.SentToFeed
	}
	first := episode[0]
	versions, writers := []item.Value{first.before}, []string{s.committedSide(first.conflict)}
	if first.conflict.Stranded && (!first.before.Defined() || len(first.conflict.Authors) == 0) {
		versions, writers = nil, nil // A stranded write need not have met anything.
	}
	for _, w := range latest {
		versions, writers = append(versions, w.Item), append(writers, s.who(w))
	}
	violations, _ := invariant.CheckFrom(box.invariants, first.conflict.Incoming.Ancestor(), versions, episode[len(episode)-1].after)
	for _, m := range episode {
		w := m.conflict.Incoming
		violations = append(violations, invariant.CheckChanges(box.invariants, invariant.Meeting{
			Base: w.Ancestor(), Versions: [2]item.Value{m.before, w.Item}, Result: m.after, PartitionKey: box.PartitionKey,
		})...)
	}
	for _, v := range violations {
		f := s.finding("invariant", finding.Error, v.Line,
			fmt.Sprintf("%s in %s, written by %s: %s", latest[0].ID(), box.ID, strings.Join(writers, " and "), v.Message), v.Fix)
		switch {
		case v.Undecided:
			f.Rule, f.Severity, n.undecided = "no-verdict", finding.Warning, true
		case inFeed:
			f.Fix = "the write waits in the conflicts feed; drain it"
		case box.settings.Resolver == nil && !first.drained:
			f.Fix = "last writer wins cannot keep this invariant; create the container with a Custom policy and a resolver that does"
		}
		n.add(fmt.Sprint(box.ID, v.Index), f)
	}
}
