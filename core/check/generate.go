package check

import (
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// pattern is a kind of trial and its number of writers.
type pattern struct {
	kind    kind
	writers int
}

// patterns lists the trials to make, in turn. A pattern that is listed twice gets twice the cases.
func (c *checker) patterns() []pattern {
	all := []pattern{
		{replaces, 2}, {inserts, 2}, {deletes, 2}, {replaces, 1}, {inserts, 1}, {replaces, 3}, {inserts, 3}, {deletes, 3}, {recreates, 2},
		{replaces, 2}, {inserts, 2}, {deletes, 2}, {replaces, 2}, {replaces, 3}, {replaces, 2}, {inserts, 2}, {replaces, 2},
	}
	if len(c.rivalKeys) > 0 {
		all = append(all, pattern{uniqueInserts, 2}, pattern{uniqueReplace, 2}, pattern{uniqueInserts, 3}, pattern{uniqueReplace, 3}, pattern{twoRivals, 3}, pattern{uniqueInserts, 2})
	}
	return all
}

// generate makes the n-th trial. The spec's examples come first.
func (c *checker) generate(n int, corpus *corpus) trial {
	if n < len(c.scripted) {
		t := c.scripted[n]
		if c.crowded(t) {
			t.present = 0
		}
		return t
	}
	const triesMax = 4
	n -= len(c.scripted)
	rng := random.New(c.baseSeed, uint64(n))
	var t trial
	for range triesMax {
		if t = c.propose(&rng, n, corpus); c.reachable(t) {
			return t
		}
	}
	plain := write{t.shape.First(), 2}
	t.kind, t.before, t.writes, t.present = replaces, plain.item, []write{plain, plain}, 0
	return t
}

// propose makes a trial from nothing, or from one that reached new code. It may not be reachable.
func (c *checker) propose(rng *random.Source, n int, corpus *corpus) trial {
	p := c.plan[n%len(c.plan)]
	var t trial
	switch roll := rng.Below(100); {
	case n < 2*len(c.plan) || len(corpus.trials) == 0 || roll < 45:
		t = c.invent(rng, n)
	case roll < 85 && len(corpus.frontier) > 0 && slices.ContainsFunc(c.shapes, (*shape.Shape).Targeted):
		parent := corpus.frontier[min(rng.Below(len(corpus.frontier)), rng.Below(len(corpus.frontier)))]
		t = c.evolve(rng, parent, &p, (*shape.Shape).TowardsLiterals)
	case roll < 60:
		t = c.invent(rng, n)
	case roll < 75:
		t = c.evolve(rng, random.Pick(rng, corpus.trials), &p, (*shape.Shape).TowardsLiterals)
	default:
		t = c.evolve(rng, random.Pick(rng, corpus.trials), &p, (*shape.Shape).Mutate)
	}
	if p.writers == writersMax && t.shape.Stepped() && rng.Chance(40) {
		for i, version := range t.shape.Ladder(rng, shape.Rungs(t.versions())) {
			t.writes[i].item = version
		}
	}
	const year = 365 * 24 * time.Hour
	t.seed = rng.Uint64()
	t.delay = random.Pick(rng, []time.Duration{time.Minute, 25 * time.Hour, 30 * year}) + time.Duration(rng.Below(86_400_000))*time.Millisecond
	return c.cast(rng, t, p)
}

// mutation changes a version of an item, and may lean on a rival's.
type mutation func(s *shape.Shape, rng *random.Source, version, rival item.Value) item.Value

// writersMax is the most writers in a trial. Three show all that is not associative.
const writersMax = 3

// invent makes an item and three versions of it. Most differ in little, so that they often tie.
func (c *checker) invent(rng *random.Source, n int) trial {
	t := trial{variant: random.Pick(rng, c.variants), present: c.pickNeighbours(rng)}
	t.before = t.shape.Sample(rng)
	if n >= len(c.plan) && rng.Chance(60) {
		t.before = t.shape.Scramble(rng, t.before)
	}
	last := t.before
	for range writersMax {
		version := t.before
		switch roll := rng.Below(100); {
		case roll < 15:
			version = t.shape.Fresh(rng)
		case roll < 25:
			version = t.shape.Sample(rng)
		case roll < 50:
			version = last
		}
		for range 1 + rng.Below(3) {
			version = t.shape.Mutate(rng, version, last)
		}
		t.writes, last = append(t.writes, write{version, 2 + rng.Below(3)}), version
	}
	if len(t.places) > 0 && rng.Chance(35) { // One writer alone changes some place, which a merge should keep.
		place, alone := random.Pick(rng, t.places), rng.Below(2)
		old := t.before.At(place.Path)
		for i, w := range t.writes {
			value := old
			if i == alone {
				value = place.Mutate(rng, old, old)
			}
			if parent := place.Path[:len(place.Path)-1]; w.item.At(parent).Kind() == item.Object && t.before.At(parent).Kind() == item.Object {
				t.writes[i].item = w.item.WithAt(place.Path, value)
			}
		}
	}
	return t
}

// evolve changes a trial a little, so that what it got right is kept.
func (c *checker) evolve(rng *random.Source, parent trial, p *pattern, mutate mutation) trial {
	if rng.Chance(70) {
		*p = pattern{parent.kind, len(parent.writes)}
	}
	t := trial{variant: parent.variant, present: parent.present, before: parent.before, writes: slices.DeleteFunc(slices.Clone(parent.writes), func(w write) bool { return !w.item.Defined() })}
	for len(t.writes) < writersMax {
		t.writes = append(t.writes, write{t.shape.Mutate(rng, t.writes[0].item, t.before), 2 + rng.Below(3)})
	}
	for range 1 + rng.Below(2) {
		writer, among := rng.Below(p.writers), max(p.writers, 2)
		own, other := &t.writes[writer], &t.writes[(writer+1+rng.Below(among-1))%among]
		switch roll := rng.Below(100); {
		case roll < 10:
			*own, *other = *other, *own
		case roll < 20:
			*own = write{t.shape.Mutate(rng, other.item, own.item), own.second}
		case roll < 30:
			own.item = t.shape.Mutate(rng, own.item, other.item)
		default:
			own.item = mutate(t.shape, rng, own.item, other.item)
		}
	}
	return t
}

// cast fits three versions of an item to a pattern.
func (c *checker) cast(rng *random.Source, t trial, p pattern) trial {
	t.kind, t.writes = p.kind, t.writes[:p.writers]
	for i := range t.writes {
		t.writes[i].item = t.shape.Like(t.writes[i].item, t.before)
	}
	if p.kind == deletes {
		t.writes[p.writers-1].item = item.Value{}
	}
	if p.kind >= uniqueInserts {
		c.makeRivals(rng, t)
	}
	return t
}

// makeRivals gives the first write an id of its own, and later ones its value of a unique key.
func (c *checker) makeRivals(rng *random.Source, t trial) {
	const triesMax = 8
	first, id := &t.writes[0].item, t.before.Field("id").Text()
	*first = first.With("id", item.FromString(random.Pick(rng, []string{shape.Variant(id, 1), "0" + id}))) // Either id may be the lower.

	// The item that the first must not clash with, and the first writer that must.
	apart, from := t.before, 1
	if t.kind == twoRivals {
		apart, from = t.writes[1].item, 2
	}
	for tries := 0; t.kind != uniqueInserts && c.clash(*first, apart) && tries < triesMax; tries++ {
		*first = t.shape.Like(t.shape.Scramble(rng, *first), *first)
	}
	key := random.Pick(rng, c.rivalKeys)
	for i := from; i < len(t.writes); i++ {
		version := &t.writes[i].item
		for _, path := range key {
			*version = version.WithAt(path, first.At(path))
		}
		if t.kind == uniqueInserts && i > 1 {
			*version = version.With("id", item.FromString(shape.Variant(id, i)))
		}
	}
}
