package shape

import (
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Rungs is what three writers hold at one place.
type Rungs = [3]item.Value

// Stepped reports whether [Shape.Ladder] has anything to space.
func (s *Shape) Stepped() bool { return s.stepped }

// Ladder spaces one number or date evenly across three versions, so that neighbours are within one
// of the script's distances and the two ends are not. A rule such as "within 5 s counts as the same
// time" then goes round in a circle.
func (s *Shape) Ladder(rng *random.Source, versions Rungs) Rungs {
	if !s.stepped {
		return versions
	}
	fields := slices.DeleteFunc(slices.Clone(s.fields), func(f *Shape) bool { return !f.stepped })
	switch kind := versions[0].Kind(); {
	case kind == item.Object && len(fields) > 0:
		field := random.Pick(rng, fields)
		if other := random.Pick(rng, fields); other.usage != nil && len(other.usage.Indirect) > 0 { // Its numbers are its own.
			field = other
		}
		versions = s.rankOthers(rng, versions, field)
		var parts Rungs
		for i, version := range versions {
			parts[i] = version.Field(field.name())
		}
		for i, part := range field.Ladder(rng, parts) {
			if versions[i].Kind() == item.Object {
				versions[i] = versions[i].With(field.name(), part)
			}
		}
	case kind == item.Array && s.list != nil:
		return s.list.ladder(rng, versions)
	case len(s.scalar.gaps()) > 0:
		return s.scalar.ladder(rng, versions)
	}
	return versions
}

// rankOthers puts the fields beside the ladder in an order of their own, up or down, since one of them
// decides between neighbours.
func (s *Shape) rankOthers(rng *random.Source, versions Rungs, spaced *Shape) Rungs {
	for _, field := range s.fields {
		pool := field.scalar.pool
		if field == spaced || field.constant || field.needed || !field.Read() || len(pool) < len(versions) || rng.Chance(25) {
			continue
		}
		from := rng.Below(len(pool) - len(versions) + 1)
		ranks := slices.Clone(pool[from : from+len(versions)])
		if len(field.declared.Values) == 0 {
			slices.SortFunc(ranks, compareScalars)
		}
		if rng.Chance(50) {
			slices.Reverse(ranks)
		}
		for i, version := range versions {
			if version.Kind() == item.Object {
				versions[i] = version.With(field.name(), ranks[i])
			}
		}
	}
	return versions
}

// ladder gives every version the first one's list, with one element that differs among them.
func (l *list) ladder(rng *random.Source, versions Rungs) Rungs {
	elements := slices.Collect(versions[0].Elements())
	if len(elements) == 0 {
		return versions
	}
	at := rng.Below(len(elements))
	var parts Rungs
	for i := range parts {
		parts[i] = elements[at]
		if len(l.key) > 0 {
			parts[i] = l.element.Scramble(rng, parts[i]).WithAt(l.key, elements[at].At(l.key))
		}
	}
	for i, part := range l.element.Ladder(rng, parts) {
		own := slices.Clone(elements)
		own[at] = part
		versions[i] = item.FromElements(l.tidy(own)...)
	}
	return versions
}

// gaps returns the script's numbers that could be a distance between two values. For dates they
// are milliseconds. Nothing lies between two neighbours of a distance of 1.
func (sc scalar) gaps() []float64 {
	const gapMax = 1e12
	if !sc.numeric && sc.dates == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(sc.steps), func(step float64) bool { return step <= sc.unit || step > gapMax })
}

func (sc scalar) ladder(rng *random.Source, versions Rungs) Rungs {
	start := versions[0]
	gap := random.Pick(rng, sc.gaps())
	if rng.Chance(25) { // The script may have divided first, to compare seconds or minutes.
		gap *= random.Pick(rng, []float64{1000, 60_000})
	}
	gap *= random.Pick(rng, []float64{0.6, 0.8, 1})
	for i := range versions {
		rise := min(float64(gap*float64(i)), 1e12)
		if f, ok := start.Float(); ok && sc.numeric {
			versions[i] = sc.within(rng, sc.number(f+rise))
		} else if moved := shiftExactly(start.Text(), time.Duration(rise)*time.Millisecond); moved != "" {
			versions[i] = item.FromString(moved)
		}
	}
	return versions
}
