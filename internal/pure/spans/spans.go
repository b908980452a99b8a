// Package spans holds sets of whole numbers as runs, so that a set of a million neighbours costs
// as little as a set of one. A set is never changed once it is made.
package spans

import (
	"cmp"
	"slices"
	"sort"
)

// Span is the numbers from From up to, but not including, To.
type Span struct{ From, To uint64 }

// Set is spans in order, of which no two touch. Nil is the empty set.
type Set []Span

// Of returns the set of one span.
func Of(from, to uint64) Set {
	if from >= to {
		return nil
	}
	return Set{{from, to}}
}

// Has reports whether a number is in the set.
func (s Set) Has(n uint64) bool {
	i := sort.Search(len(s), func(i int) bool { return n < s[i].To })
	return i < len(s) && s[i].From <= n
}

// Plus returns the numbers that are in either set.
func (s Set) Plus(other Set) Set {
	if len(other) == 0 {
		return s
	}
	all := slices.Concat(s, other)
	slices.SortFunc(all, func(a, b Span) int { return cmp.Compare(a.From, b.From) })
	joined := all[:1]
	for _, span := range all[1:] {
		if last := &joined[len(joined)-1]; span.From <= last.To {
			last.To = max(last.To, span.To)
		} else {
			joined = append(joined, span)
		}
	}
	return joined
}

// Minus returns the numbers that are in this set, and not in the other.
func (s Set) Minus(other Set) Set {
	if len(other) == 0 {
		return s
	}
	var rest Set
	for _, span := range s {
		for len(other) > 0 && other[0].To <= span.From {
			other = other[1:]
		}
		for _, hole := range other {
			if hole.From >= span.To {
				break
			}
			if hole.From > span.From {
				rest = append(rest, Span{span.From, hole.From})
			}
			span.From = hole.To
		}
		if span.From < span.To {
			rest = append(rest, span)
		}
	}
	return rest
}

// Within returns the numbers that are in both sets.
func (s Set) Within(other Set) Set { return s.Minus(s.Minus(other)) }
