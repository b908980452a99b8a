package shape

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/check/internal/schema"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// scalar is what a place may hold, other than lists and objects.
type scalar struct {
	pool    []item.Value // Everyday values: few, so that writers often agree.
	special []item.Value // The script's literals and their neighbours.

	numeric   bool      // Numbers outside the two lists are allowed.
	steps     []float64 // Distances from another writer's number that the script may care about.
	low, high float64
	unit      float64 // Of the last digit.

	releases bool // The script takes versions such as 2.4.1 apart.
	dates    *dates
	schema   *schema.Schema
}

func (from Source) buildScalar(s *Shape) scalar {
	if len(s.declared.Values) > 0 {
		return scalar{pool: s.declared.Values}
	}
	usage := s.usage
	if usage == nil {
		usage = &js.Usage{}
	}
	for _, inv := range from.Declared.Invariants {
		if inv.Kind == invariant.Final && slices.Equal(inv.Path, s.Path) {
			withFinal := *usage
			withFinal.Literals = slices.Concat(usage.Literals, inv.Values)
			usage = &withFinal
		}
	}
	var loose []item.Value
	if s.usage != nil || from.Script.Item.Dynamic {
		loose = slices.DeleteFunc(slices.Clone(from.Script.Loose), func(v item.Value) bool { // Not the names of fields.
			return v.Text() == "id" || from.Script.Item.Field(v.Text()) != nil || len(from.Samples) > 0 && from.Samples[0].Field(v.Text()).Defined()
		})
	}
	var sc scalar
	if numbers := ofKind(s.seen, item.Number); len(numbers) > 0 {
		sc = numbersLike(numbers, usage, loose, s.declared.Range)
		if s.optional && len(s.declared.Range) == 0 && !slices.Contains(numbers, item.FromInt(0)) {
			sc.pool = slices.DeleteFunc(sc.pool, func(v item.Value) bool { return v == item.FromInt(0) }) // Absent is how its writers say zero.
		}
	}
	if texts := ofKind(s.seen, item.String); len(texts) > 0 {
		from.addTexts(&sc, s, texts, usage, loose)
	}
	if len(ofKind(s.seen, item.Bool)) > 0 {
		sc.pool = append(sc.pool, item.FromBool(false), item.FromBool(true))
	}
	if sc.numeric {
		sc.pool = append(sc.pool, s.schema.Bounds()...)
	}
	refused := func(v item.Value) bool { return !s.Allows(v) }
	sc.pool = slices.DeleteFunc(distinct(append(sc.pool, ofKind(s.seen, item.Null)...)), refused)
	sc.special = slices.DeleteFunc(distinct(sc.special), refused)
	sc.schema = s.schema
	return sc
}

func (from Source) addTexts(sc *scalar, s *Shape, seen []item.Value, usage *js.Usage, loose []item.Value) {
	var pool, special []item.Value
	if shiftDate(seen[0].Text(), 0) != "" {
		sc.dates = datesLike(seen, s.schema.HasFormat("date-time"))
		sc.steps = append(sc.steps, floats(slices.Concat(usage.Indirect, loose))...)
		pool, special = sc.dates.values(ofKind(slices.Concat(usage.Literals, usage.Indirect), item.String))
		pool = slices.Concat(seen, pool)
	} else {
		pool, special = textsLike(seen, usage, loose, from.Script.Tables)
		sc.releases = usage.Separator == "." && len(usage.Literals) == 0
	}
	isName := len(usage.Literals) > 0 || !isWord(seen[0]) // One of a few that the script knows, or an id.
	if usage.Key && !isName && len(from.Samples) > 0 && holdsFreeText(s.Path, s.name() == invariant.Any) {
		for _, name := range prototypeNames() {
			special = append(special, item.FromString(name))
		}
	}
	sc.pool, sc.special = append(sc.pool, pool...), append(sc.special, special...)
}

func floats(values []item.Value) []float64 {
	var all []float64
	for _, v := range values {
		if f, ok := v.Float(); ok && !math.IsInf(f, 0) {
			all = append(all, f)
		}
	}
	return all
}

// numbersLike keeps whole numbers whole, and goes below zero only where a sample, the range or a
// comparison in the script does.
func numbersLike(seen []item.Value, usage *js.Usage, loose []item.Value, bounds []float64) scalar {
	const exactMax, combinedMax = 1 << 53, 6
	samples, direct, indirect := floats(seen), floats(usage.Literals), floats(usage.Indirect)
	if len(samples) == 0 {
		return scalar{pool: seen}
	}
	sc := scalar{numeric: true, unit: 1, high: exactMax, steps: slices.Concat(indirect, floats(loose))}
	if slices.ContainsFunc(slices.Concat(samples, direct, bounds), func(f float64) bool { return f != math.Trunc(f) }) {
		sc.unit = 0.01
	}
	if slices.Min(samples) < 0 {
		sc.low = -exactMax
	}
	if len(bounds) > 0 {
		sc.low, sc.high = bounds[0], bounds[1]
	}
	first := samples[0]
	everyday := []float64{first + 1, first + 2, first - 1}
	if math.Abs(first) < 1e9 { // Not a timestamp.
		power := math.Pow10(len(strconv.Itoa(int(math.Abs(first))))) // As text, it sorts below the number before it.
		everyday = append(everyday, float64(first*10), 0, power-1, power)
	}
	sc.pool = slices.DeleteFunc(slices.Clone(seen), func(v item.Value) bool { f, _ := v.Float(); return len(bounds) > 0 && (f < sc.low || f > sc.high) })
	for _, f := range slices.Concat(everyday, bounds) {
		sc.pool = append(sc.pool, sc.number(f))
	}
	targets := slices.Clone(sc.steps)
	for _, a := range indirect[:min(len(indirect), combinedMax)] {
		for _, b := range indirect[:min(len(indirect), combinedMax)] {
			if a != b && b != 0 {
				targets = append(targets, a+b, a-b, a/b, float64(a*b))
			}
		}
	}
	free := sc
	if len(bounds) == 0 {
		free.low, free.high = -math.MaxFloat64, math.MaxFloat64
	}
	for _, f := range direct {
		sc.special = append(sc.special, item.FromFloat(min(max(f, free.low), free.high)), free.number(f+sc.unit), free.number(f-sc.unit))
	}
	for _, f := range targets {
		sc.special = append(sc.special, sc.number(f), sc.number(f+sc.unit), sc.number(f-sc.unit))
	}
	return sc
}

func (sc scalar) number(f float64) item.Value {
	scale := math.Round(1 / sc.unit)
	return item.FromFloat(min(max(math.Round(float64(f*scale))/scale, sc.low), sc.high))
}

// draw returns a value, which may lean on what another writer holds.
func (sc scalar) draw(rng *random.Source, rival item.Value) item.Value {
	value := sc.drawFreely(rng, rival)
	if sc.dates != nil {
		value = sc.dates.restyle(rng, value)
	}
	return sc.within(rng, value)
}

// within returns an everyday value in place of one that the schema refuses.
func (sc scalar) within(rng *random.Source, value item.Value) item.Value {
	if len(sc.pool) > 0 && !sc.schema.Allows(value) {
		return random.Pick(rng, sc.pool)
	}
	return value
}

func (sc scalar) drawFreely(rng *random.Source, rival item.Value) item.Value {
	if len(sc.special) > 0 && rng.Chance(40) {
		return random.Pick(rng, sc.special)
	}
	if near, ok := rival.Float(); ok && sc.numeric && rng.Chance(30) {
		step := float64(1 + rng.Below(3))
		if len(sc.steps) > 0 && rng.Chance(60) {
			step = random.Pick(rng, sc.steps) + float64(rng.Below(3)-1)
		} else if rng.Chance(30) {
			step = float64(1 + rng.Below(1<<rng.Below(20)))
		}
		if rng.Chance(30) && near > step {
			step = -step
		}
		return sc.number(near + step)
	}
	if sc.releases && rng.Chance(30) {
		return nextRelease(rng, cmp.Or(rival, random.Pick(rng, sc.pool)))
	}
	return random.Pick(rng, sc.pool)
}

// towardsLiterals returns a value that one of the script's conditions may be waiting for.
func (sc scalar) towardsLiterals(rng *random.Source, rival item.Value) item.Value {
	if near, ok := rival.Float(); ok && sc.numeric && len(sc.steps) > 0 && rng.Chance(50) {
		return sc.within(rng, sc.number(near+random.Pick(rng, sc.steps)+random.Pick(rng, []float64{0, 0, sc.unit})))
	}
	if len(sc.special) > 0 {
		return random.Pick(rng, sc.special)
	}
	return random.Pick(rng, sc.pool)
}
