package check

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// The treatments of a field.
const (
	merged        = "merged"
	highest       = "highest"
	lowest        = "lowest"
	followsWinner = "follows-winner"
	recomputed    = "recomputed"
	erased        = "erased"
	unchanged     = "unchanged"
)

// fieldsMax is the most fields that are tried for the table.
const fieldsMax = 48

// treatments finds by experiment what the resolver does with each field when two updates meet.
// It also returns the calls that this took.
func (c *checker) treatments(ctx context.Context, s *search) (fields []Field, calls int) {
	type part struct {
		*variant
		place *shape.Shape
	}
	var parts []part
	for _, v := range c.variants {
		for _, place := range v.shape.Parts() {
			parts = append(parts, part{v, place})
		}
	}
	parts = parts[:min(len(parts), fieldsMax)]
	if s.limited || s.interrupted || s.exhausted {
		parts = nil
	}
	found, spent := make([]Field, len(parts)), make([]int, len(parts))
	c.options.Parallel(len(parts), func(i int) {
		run := &session{checker: c, program: c.plain, tally: c.newTally(), stop: func() bool { return ctx.Err() != nil }}
		found[i] = run.treatmentOf(parts[i].variant, parts[i].place)
		spent[i] = run.calls
	})
	for _, v := range c.variants {
		for _, place := range v.shape.Constants() {
			isKey := slices.ContainsFunc(append([]item.Path{{"id"}}, c.partitionKey...), place.Path.Contains)
			if !isKey && len(parts) > 0 {
				found = append(found, s.treatmentOfConstant(place.Path))
			}
		}
	}
	fields = []Field{}
	for _, field := range found {
		if field.Treatment != "" && !slices.Contains(fields, field) { // Kinds of item share some fields.
			fields = append(fields, field)
		}
	}
	for _, n := range spent {
		calls += n
	}
	return fields, calls
}

// treatmentOfConstant goes by the search, which has judged every change to such a field.
func (s *search) treatmentOfConstant(path item.Path) Field {
	if slices.ContainsFunc(s.faults, func(f fault) bool { return f.path != nil && path.Contains(f.path) }) {
		return Field{Path: path.String(), Treatment: erased}
	}
	return Field{Path: path.String(), Treatment: unchanged, Note: "no writer changes it"}
}

// sighting is what one experiment showed of a field.
type sighting struct {
	values [2]item.Value // What the hub's version and the incoming one held.
	result item.Value

	byWriter bool // The result changes when the writers swap those values.
	ownClock bool // And what decides it decides nothing else.
	fromBoth bool // The result shows a change by each.
	restored bool // It has an element that one of them removed.
}

// treatmentOf returns the zero Field if the resolver settled none of the experiments.
func (s *session) treatmentOf(v *variant, place *shape.Shape) Field {
	const experiments = 24
	var seen []sighting
	for n := range uint64(experiments) {
		rng := random.New(s.baseSeed, random.Hash(place.Path.String())+n)
		t := s.experiment(&rng, v, place)
		if !s.reachable(t) || t.writes[0].item.At(place.Path) == t.writes[1].item.At(place.Path) {
			continue
		}
		if one, settled := s.play(t).sight(place.Path); settled {
			seen = append(seen, one)
		}
	}
	if len(seen) == 0 || s.cut {
		return Field{}
	}
	treatment, note := classify(seen, s.declared.Field(place.Path).Values)
	return Field{Path: place.Path.String(), Treatment: treatment, Note: note}
}

// experiment makes two updates that change a place, and much else.
func (s *session) experiment(rng *random.Source, v *variant, place *shape.Shape) trial {
	t := trial{variant: v, kind: replaces, before: v.shape.Sample(rng), present: s.pickNeighbours(rng)}
	old := t.before.At(place.Path)
	for range 2 {
		version := v.shape.Scramble(rng, t.before)
		if version.At(place.Path[:len(place.Path)-1]).Kind() == item.Object {
			version = version.WithAt(place.Path, place.Mutate(rng, place.Mutate(rng, old, old), old))
		}
		t.writes = append(t.writes, write{v.shape.Like(version, t.before), 2 + rng.Below(3)})
	}
	return t
}

func (p *player) sight(path item.Path) (s sighting, settled bool) {
	result, swapped := p.settle(p.trial), p.settle(p.swapped(p.trial, 0, path))
	if !result.Defined() || !swapped.Defined() {
		return s, false
	}
	at := func(it item.Value) item.Value { return cmp.Or(p.declared.Normal(it).At(path), it.At(path)) } // An ignored field too.
	s = sighting{values: [2]item.Value{at(p.writes[0].item), at(p.writes[1].item)}, result: at(result), byWriter: at(result) != at(swapped)}
	var kept [2]bool
	var lost func() bool
	for writer, judged := range p.rules.Race(p.before, [2]item.Value(p.versions()), result) {
		for _, c := range judged {
			switch {
			case !path.Contains(c.Path()):
			case c.Outcome == change.Kept:
				kept[writer] = kept[writer] || !c.Shared
			default:
				s.restored = s.restored || c.Outcome == change.Dropped && !c.After.Defined() && len(c.Path()) > len(path)
				lost = func() bool { return p.hasOwnClock(writer, &c.Change) }
			}
		}
	}
	s.fromBoth = kept[0] && kept[1] && !slices.Contains(s.values[:], s.result)
	s.ownClock = s.byWriter && (lost == nil || lost())
	return s, true
}

// classify names the treatment that fits every sighting. Order lists the field's values, if the spec does.
func classify(seen []sighting, order []item.Value) (treatment, note string) {
	some := func(test func(sighting) bool) bool { return slices.ContainsFunc(seen, test) }
	always := func(test func(sighting) bool) bool { return !some(func(s sighting) bool { return !test(s) }) }
	written := func(s sighting) bool { return slices.Contains(s.values[:], s.result) }
	extreme := func(sign int) bool {
		compared := false
		return always(func(s sighting) bool {
			difference, ordered := compareValues(s.values[0], s.values[1], order)
			compared = compared || ordered
			return !ordered || difference == 0 || s.result == s.values[0] == (difference == sign) && written(s)
		}) && compared
	}
	isCollection := some(func(s sighting) bool { return s.result.Kind() == item.Array || s.result.Kind() == item.Object })
	switch {
	case always(func(s sighting) bool { return isEmpty(s.result) }) && some(func(s sighting) bool { return !isEmpty(s.values[0]) && !isEmpty(s.values[1]) }):
		return erased, ""
	case always(func(s sighting) bool { return s.result == s.values[0] }) && some(func(s sighting) bool { return s.byWriter }):
		return unchanged, "the hub's value stays, so a concurrent change is lost"
	case some(func(s sighting) bool { return s.fromBoth }) && some(func(s sighting) bool { return s.restored && !s.byWriter }):
		return merged, "what one writer removes may come back"
	case some(func(s sighting) bool { return s.fromBoth }):
		return merged, ""
	case !isCollection && some(func(s sighting) bool {
		return !written(s) && !isEmpty(s.result) && s.values[0].Defined() && s.values[1].Defined()
	}):
		return recomputed, ""
	case some(func(s sighting) bool { return s.byWriter && !s.ownClock }):
		return followsWinner, "a concurrent change is lost"
	case some(func(s sighting) bool { return s.byWriter }):
		return merged, "by a clock of its own"
	case extreme(1):
		return highest, ""
	case extreme(-1):
		return lowest, ""
	case always(written):
		return merged, "one writer's is chosen by its value, so a concurrent change may be lost"
	}
	return merged, ""
}

func isEmpty(v item.Value) bool {
	return slices.Contains([]string{"", "null", `""`, "[]", "{}"}, v.String())
}

// compareValues orders two values as a person would: by the spec's list, or as numbers, instants or text.
func compareValues(a, b item.Value, order []item.Value) (difference int, ordered bool) {
	x, aIsDate := instantOf(a)
	y, bIsDate := instantOf(b)
	switch {
	case slices.Contains(order, a) && slices.Contains(order, b):
		return cmp.Compare(slices.Index(order, a), slices.Index(order, b)), true
	case a.Kind() != b.Kind():
		return 0, false
	case aIsDate && bIsDate:
		return x.Compare(y), true
	case a.Kind() == item.Number:
		m, _ := a.Float()
		n, _ := b.Float()
		return cmp.Compare(m, n), true
	case isDigits(a.Text()) && isDigits(b.Text()):
		return cmp.Or(cmp.Compare(len(a.Text()), len(b.Text())), strings.Compare(a.Text(), b.Text())), true
	case a.Kind() == item.String:
		return strings.Compare(a.Text(), b.Text()), true
	}
	return strings.Compare(a.String(), b.String()), a.Kind() == item.Bool
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func instantOf(v item.Value) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
		if at, err := time.Parse(layout, v.Text()); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}
