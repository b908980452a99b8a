package change

import (
	"math"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// amount returns a number, 0 for nothing, and NaN for anything else, which equals no sum.
func amount(v item.Value) float64 {
	n, isNumber := v.Float()
	if !isNumber && v.Defined() {
		return math.NaN()
	}
	return n
}

// near allows for the rounding of sums such as 0.1 + 0.2. Whole numbers must be equal.
func near(a, b float64) bool {
	const rounding = 1e-12
	if a == math.Trunc(a) && b == math.Trunc(b) {
		return a == b
	}
	return math.Abs(a-b) <= rounding*max(math.Abs(a), math.Abs(b), 1)
}

// isSum recognises two numbers added up, whole or as moves from a base. It is doubtful if it is
// also the higher of the two plus one, which is how a resolver raises a version.
func isSum(stored, mine, theirs, base, ancestor item.Value) (sum, doubtful bool) {
	result, a, b := amount(stored), amount(mine), amount(theirs)
	sum = near(result, a+b) || near(result, a+b-amount(base)) || near(result, a+b-amount(ancestor))
	return sum, result == max(a, b)+1
}

// count is the steps that the two sides took on one number, and which of them the result has.
type count struct {
	change                  *Change
	committed, own, carried float64
	waiting                 bool

	isNumber, hasCommitted, hasOwn, hasCarried bool
}

type counts map[uint64]*count

func (cs counts) of(c *Change) *count { return cs[c.Place()] }

// countSteps works out which steps the result has. A step cannot be looked for as a value can,
// because the next one moves the number on.
func (m *Meeting) countSteps(stakes []Stake) counts {
	var all counts
	for _, s := range stakes {
		if !s.Step {
			continue
		}
		n := all.of(s.Change)
		if n == nil {
			if all == nil {
				all = counts{}
			}
			n = &count{change: s.Change}
			all[s.Place()] = n
		}
		switch {
		case s.Side == Committed:
			n.committed += s.Earlier + s.Size()
		case s.Side == Incoming && s.Carried:
			n.carried += s.Earlier + s.Size()
			n.waiting = n.waiting || s.Waiting
		case s.Side == Incoming:
			n.own += s.Earlier + s.Size()
		}
	}
	for _, n := range all {
		m.settle(n)
	}
	return all
}

// Size returns how far a step moves its number.
func (c *Change) Size() float64 { return amount(c.After) - amount(c.Before) }

func (m *Meeting) settle(n *count) {
	stored := n.change.valueIn(m.Result)
	n.isNumber = stored.Kind() == item.Number
	if !n.isNumber {
		return
	}
	result := amount(stored)
	committed, incoming := amount(n.change.valueIn(m.Committed)), amount(n.change.valueIn(m.Incoming))
	switch {
	case n.waiting && near(result, committed+n.own):
		// The result may also be read as having the carried steps, but they have their own turn to come.
		n.hasCommitted, n.hasOwn = true, true
	case near(result, committed+n.own+n.carried):
		n.hasCommitted, n.hasOwn, n.hasCarried = true, true, true
	case result == incoming && (m.IncomingWon || result != committed):
		n.hasOwn, n.hasCarried = true, true
	case result == committed:
		n.hasCommitted = true
	case near(result, committed+n.own):
		n.hasCommitted, n.hasOwn = true, true
	case near(result, incoming+n.committed), !n.change.Counter && near(result, committed+incoming):
		n.hasCommitted, n.hasOwn, n.hasCarried = true, true, true
	}
}

func (n *count) keeps(s Stake) bool {
	switch {
	case s.Side == Committed:
		return n.hasCommitted
	case s.Side == Incoming && s.Carried:
		return n.hasCarried
	case s.Side == Incoming:
		return n.hasOwn
	}
	return n.isNumber
}

// absorb finds the numbers that both sides moved to the same value. The result shows both moves,
// and has room for one: two sales take 10 to 9. Of each pair, one is absorbed.
func (m *Meeting) absorb(stakes []Stake, verdicts []Verdict) {
	pairs := sameMoves(stakes, verdicts, m.Result)
	if len(pairs) == 0 {
		return
	}
	// A write with something else to show was plainly applied, so the move that counted is its.
	applied := map[any]bool{}
	for i, v := range verdicts {
		if v.Outcome == Kept && !v.Shared {
			applied[stakes[i].Writer] = true
		}
	}
	for _, pair := range pairs {
		counted, absorbed := pair.committed, pair.incoming
		committedApplied, incomingApplied := applied[stakes[counted].Writer], applied[stakes[absorbed].Writer]
		if incomingApplied && !committedApplied || incomingApplied == committedApplied && m.IncomingWon {
			counted, absorbed = absorbed, counted
		}
		verdicts[counted].Shared = false
		verdicts[absorbed] = Verdict{Outcome: Absorbed, Stored: stakes[absorbed].After, Rival: counted}
	}
}

// sameMove is two stakes, by their places.
type sameMove struct{ committed, incoming int }

func sameMoves(stakes []Stake, verdicts []Verdict, result *Version) []sameMove {
	moves := func(i int, side Side) bool {
		s := stakes[i]
		fromNumber := s.Before.Kind() == item.Number && s.After.Kind() == item.Number
		// An item with no fields is a lock or a ticket, which two writers cannot both have taken.
		return s.Side == side && (fromNumber || s.place != nil && s.place.kind == existence) && verdicts[i].Shared && s.ShownIn(result)
	}
	committed := map[uint64]int{}
	for i, s := range stakes {
		if moves(i, Committed) {
			committed[s.Place()] = i
		}
	}
	var pairs []sameMove
	for i, s := range stakes {
		if rival, found := committed[s.Place()]; found && moves(i, Incoming) {
			pairs = append(pairs, sameMove{rival, i})
		}
	}
	return pairs
}
