package shape

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// LengthMax is the longest that a list is made. Longer ones would take most of a check's time.
const LengthMax = 300

// list is the form of a list. What holds of every sample is kept: elements that differ, or differ
// in one field, and elements in order.
type list struct {
	element   *Shape
	key       item.Path // What tells elements apart. Empty for the whole element.
	keyIsSure bool      // It is named like a key, or the script looks elements up by it.
	distinct  bool
	sorted    bool
	tuple     bool // Its length never changes.
	least     int
	most      int   // 0 for no limit.
	lengths   []int // Lengths that the script tests for, or cuts at.
}

func (from Source) buildList(s *Shape, samples []item.Value) *list {
	l, path := &list{}, child(s.Path, invariant.Any)
	var rows [][]item.Value
	shortest, longest := LengthMax, 0
	for _, sample := range samples {
		row := slices.Collect(sample.Elements())
		rows, shortest, longest = append(rows, row), min(shortest, len(row)), max(longest, len(row))
	}
	elements, each := slices.Concat(rows...), s.usage.Child(invariant.Any)
	if len(elements) == 0 {
		elements = from.described(path)
	}
	if len(elements) == 0 {
		elements = from.examples(path, each)
	}
	l.element = from.build(path, elements, each)
	if s.usage != nil {
		l.least = min(s.usage.MinLength, shortest)
		l.tuple = shortest == longest && longest > 1 && s.usage.MinLength > 1 && len(from.Samples) > 0
		l.lengths = slices.DeleteFunc(slices.Concat(s.usage.Lengths, from.Script.Lengths), func(n int) bool { return n > LengthMax })
		if len(from.Samples) > 0 && s.usage.MinLength == 1 {
			l.least = 0
		}
	}
	least, most := s.schema.Lengths()
	l.least, l.most = max(l.least, least), most
	l.key = from.keyOf(s, l.element, rows)
	if key := l.element.At(l.key); len(l.key) == 1 && key != nil {
		l.keyIsSure = namedLikeKey(l.key[0]) || key.usage != nil && key.usage.Key
	}
	l.distinct = !l.tuple && !slices.ContainsFunc(rows, func(row []item.Value) bool { return repeats(row, l.key) })
	l.sorted = !l.tuple && !s.declared.Set && (len(l.key) > 0 || len(l.element.fields) == 0) &&
		!slices.ContainsFunc(rows, func(row []item.Value) bool { return !slices.IsSortedFunc(row, l.order) })
	return l
}

// keyOf finds the field that identifies an element: the one declared, or else the likeliest of
// those that differ within every sample.
func (from Source) keyOf(s, element *Shape, rows [][]item.Value) item.Path {
	if s.declared.Key != "" {
		return item.Path{s.declared.Key}
	}
	for _, inv := range from.Declared.Invariants {
		if inv.Kind == invariant.Keeps && slices.Equal(inv.Path, s.Path) {
			return inv.By // With none, each element stands for itself, and is never edited.
		}
	}
	var key item.Path
	best := 0
	for _, field := range element.fields {
		score := 0
		switch u := field.usage; {
		case u == nil || len(u.Literals) > 0: // One of a few names tells nothing apart.
		case u.Key:
			score += 4
		case u.Matched && field.seen[0].Kind() == item.String && field.scalar.dates == nil:
			score += 3
		case u.Compared && !u.Ordered:
			score += 2
		}
		if namedLikeKey(field.name()) {
			score += 3
		}
		if field.seen[0].Kind() == item.String {
			score++
		}
		path := item.Path{field.name()}
		if score > best && !slices.ContainsFunc(rows, func(row []item.Value) bool { return repeats(row, path) }) {
			key, best = path, score
		}
	}
	return key
}

func repeats(row []item.Value, key item.Path) bool {
	keys := make([]item.Value, len(row))
	for i, element := range row {
		keys[i] = element.At(key)
	}
	return len(distinct(keys)) < len(row)
}

func (l *list) order(a, b item.Value) int {
	return compareScalars(a.At(l.key), b.At(l.key))
}

func compareScalars(a, b item.Value) int {
	x, _ := a.Float()
	y, _ := b.Float()
	return cmp.Or(cmp.Compare(x, y), strings.Compare(a.Text(), b.Text()))
}

func (l *list) mutate(rng *random.Source, value, rival item.Value) item.Value {
	const growMax = 6
	elements, others := slices.Collect(value.Elements()), slices.Collect(rival.Elements())
	var other item.Value
	if len(others) > 0 {
		other = random.Pick(rng, others)
	}
	switch roll := rng.Below(100); {
	case len(elements) > 0 && (l.tuple || roll < 40):
		i := rng.Below(len(elements))
		elements[i] = l.element.Mutate(rng, elements[i], other)
	case roll < 55 && len(l.lengths) > 0:
		elements = l.resize(rng, elements, l.pickLength(rng, len(elements)))
	case len(elements) > l.least && (roll < 65 || len(elements) >= growMax):
		i := rng.Below(len(elements))
		elements = slices.Delete(elements, i, i+1)
	case roll < 75 && other.Defined():
		elements = append(elements, other)
	default:
		elements = slices.Insert(elements, rng.Below(len(elements)+1), l.element.Fresh(rng))
	}
	return l.orElse(elements, value)
}

func (l *list) towardsLiterals(rng *random.Source, value, rival item.Value) item.Value {
	elements := slices.Collect(value.Elements())
	if len(l.lengths) > 0 && !l.tuple && (!l.element.targeted || rng.Chance(50)) {
		elements = l.resize(rng, elements, l.pickLength(rng, len(elements)))
	} else {
		if len(elements) == 0 {
			elements = append(elements, l.element.Sample(rng))
		}
		i := rng.Below(len(elements))
		elements[i] = l.element.TowardsLiterals(rng, elements[i], rival.At(item.Path{strconv.Itoa(i)}))
	}
	return l.orElse(elements, value)
}

// pickLength returns a length at or beside one of the script's. A long list is slow, so it is rare.
func (l *list) pickLength(rng *random.Source, current int) int {
	const common = 24
	beside := random.Pick(rng, []int{-1, 0, 0, 1, 1, 1}) // Most conditions are about going over.
	length := max(random.Pick(rng, l.lengths)+beside, l.least)
	if length > common && rng.Below(length) >= common {
		return current
	}
	if l.most > 0 {
		return min(length, l.most)
	}
	return length
}

// orElse returns the elements as a list, or if there are too few or too many, the old value.
func (l *list) orElse(elements []item.Value, old item.Value) item.Value {
	elements = l.tidy(elements)
	if len(elements) < l.least || l.most > 0 && len(elements) > l.most {
		return old
	}
	return item.FromElements(elements...)
}

// resize makes up keys as needed, since the pool of everyday values is small.
func (l *list) resize(rng *random.Source, elements []item.Value, size int) []item.Value {
	keyShape := l.element
	if i := slices.IndexFunc(l.element.fields, func(f *Shape) bool { return slices.Equal(item.Path{f.name()}, l.key) }); i >= 0 {
		keyShape = l.element.fields[i]
	}
	for n := 30 + len(elements) + size*rng.Below(2); len(elements) < size; n++ {
		element := l.element.Fresh(rng)
		if key := element.At(l.key); len(keyShape.declared.Values)+len(keyShape.declared.Range) > 0 {
			elements = append(elements, element)
		} else if f, ok := key.Float(); ok {
			elements = append(elements, element.WithAt(l.key, item.FromFloat(f+float64(100*n))))
		} else if key.Kind() == item.String {
			elements = append(elements, element.WithAt(l.key, item.FromString(Variant(key.Text(), n))))
		} else {
			elements = append(elements, element)
		}
	}
	return elements[:size]
}

func (l *list) tidy(elements []item.Value) []item.Value {
	if l.distinct {
		met := make(map[item.Value]bool, len(elements))
		elements = slices.DeleteFunc(elements, func(element item.Value) bool {
			key := element.At(l.key).Canonical()
			again := met[key]
			met[key] = true
			return again
		})
	}
	if l.sorted {
		slices.SortStableFunc(elements, l.order)
	}
	return elements
}
