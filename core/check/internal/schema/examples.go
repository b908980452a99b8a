package schema

import (
	"encoding/json"
	"math"
	"math/big"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// The bounds on making up values. A schema may refer to itself, and so describe items of any size.
const (
	depthMax    = 6
	placesMax   = 2000
	elementsMax = 300
	textMax     = 1000
	bytesMax    = 32 << 10
)

// Listed returns all that may stand here, if the schema lists it.
func (s *Schema) Listed() []item.Value {
	if s == nil {
		return nil
	}
	for _, part := range s.must {
		if listed := listedBy(part); len(listed) > 0 {
			return s.allowed(listed)
		}
	}
	return nil
}

func listedBy(part *jsonschema.Schema) []item.Value {
	switch {
	case part.Const != nil:
		return encoded(*part.Const)
	case part.Enum != nil:
		return encoded(part.Enum.Values...)
	}
	return nil
}

func encoded(documents ...any) (values []item.Value) {
	for _, document := range documents {
		text, _ := json.Marshal(document) // It was read from JSON.
		values = append(values, item.MustParse(string(text)).Canonical())
	}
	return values
}

func (s *Schema) allowed(values []item.Value) []item.Value {
	return slices.DeleteFunc(values, func(v item.Value) bool { return !s.Allows(v) })
}

// Bounds returns the lowest and the highest number that the schema names, as far as it does.
func (s *Schema) Bounds() (bounds []item.Value) {
	for _, part := range s.parts() {
		for _, bound := range []*big.Rat{part.Minimum, part.Maximum} {
			// Tools write the limits of a type as bounds, and no application goes near those.
			if f := rational(bound, math.Inf(1)); math.Abs(f) < math.MaxInt32 {
				bounds = append(bounds, item.FromFloat(f))
			}
		}
	}
	return bounds
}

func rational(r *big.Rat, otherwise float64) float64 {
	if r == nil {
		return otherwise
	}
	f, _ := r.Float64()
	return f
}

// Examples makes up a few values that may stand here, with a null last if one may.
func (s *Schema) Examples() []item.Value { return (&inventor{}).examples(s, nil) }

// inventor counts the work of one call of [Schema.Examples].
type inventor struct{ places int }

// examples is given the places above this one, so that it can stop where a schema repeats itself.
func (in *inventor) examples(s *Schema, above []*Schema) []item.Value {
	in.places++
	if s == nil || len(above) > depthMax || in.places > placesMax {
		return nil
	}
	var values, nulls []item.Value
	for _, part := range s.parts() {
		values = slices.Concat(values, encoded(part.Examples...), listedBy(part))
		for _, name := range typesOf(part) {
			if name == "null" {
				nulls = []item.Value{item.NullValue()}
			} else if len(listedBy(part)) == 0 {
				values = append(values, in.ofType(name, s, part, above)...)
			}
		}
	}
	values = slices.DeleteFunc(values, func(v item.Value) bool { return len(v.String()) > bytesMax })
	return s.allowed(append(values, nulls...))
}

func typesOf(part *jsonschema.Schema) []string {
	switch {
	case part.Types != nil:
		return part.Types.ToStrings()
	case len(part.Properties) > 0:
		return []string{"object"}
	}
	return nil
}

func (in *inventor) ofType(name string, s *Schema, part *jsonschema.Schema, above []*Schema) []item.Value {
	switch name {
	case "boolean":
		return []item.Value{item.FromBool(false), item.FromBool(true)}
	case "integer", "number":
		return numbers(part, name == "integer")
	case "string":
		return texts(part)
	}
	repeats := slices.ContainsFunc(above, func(outer *Schema) bool { return slices.Contains(outer.parts(), part) })
	switch {
	case repeats && name == "array":
		return []item.Value{item.FromElements()}
	case repeats:
		return nil
	case name == "array" && len(positionsOf(part)) > 0:
		return in.tuple(positionsOf(part), append(slices.Clip(above), s))
	case name == "array":
		return in.lists(s, append(slices.Clip(above), s))
	}
	return in.objects(s, append(slices.Clip(above), s))
}

func numbers(part *jsonschema.Schema, whole bool) []item.Value {
	low := rational(part.Minimum, rational(part.ExclusiveMinimum, math.Inf(-1)))
	high := rational(part.Maximum, rational(part.ExclusiveMaximum, math.Inf(1)))
	step := rational(part.MultipleOf, 1)
	if !whole && part.MultipleOf == nil {
		step = min(0.5, (high-low)/4)
	}
	start := max(low, min(0, high-3*step))
	var values []item.Value
	for n := range 4 {
		f := float64((math.Ceil(start/step) + float64((n+1)%4)) * step) // The lowest comes last, as it is often special.
		if !math.IsNaN(f) && !math.IsInf(f, 0) {
			values = append(values, item.FromFloat(f))
		}
	}
	return values
}

func texts(part *jsonschema.Schema) []item.Value {
	words := []string{"a", "b", "c"}
	if unread, ok := part.Pattern.(unreadPattern); ok && strings.Contains(string(unread), `\d`) {
		words = []string{"1", "2", "3"}
	}
	if part.Format != nil {
		words = append(ofFormat(part.Format.Name), words...)[:len(words)]
	}
	if _, unread := part.Pattern.(unreadPattern); part.Pattern != nil && !unread {
		words = append(words, js.Matching(part.Pattern.String()))
	}
	var values []item.Value
	for _, word := range words {
		if part.MinLength != nil && len(word) < *part.MinLength && word != "" {
			word += strings.Repeat(word[len(word)-1:], min(*part.MinLength, textMax)-len(word))
		}
		values = append(values, item.FromString(word))
	}
	return values
}

func ofFormat(name string) []string {
	form := map[string]string{
		"date-time": "2025-03-0#T10:00:00.000Z", "date": "2025-03-0#", "time": "10:00:0#Z", "duration": "PT#M",
		"uuid": "00000000-0000-4000-8000-00000000000#", "email": "user#@example.com", "hostname": "host#.example.com",
		"uri": "https://example.com/#", "ipv4": "192.0.2.#", "ipv6": "2001:db8::#",
	}[name]
	if form == "" {
		return nil
	}
	return []string{strings.Replace(form, "#", "1", 1), strings.Replace(form, "#", "2", 1), strings.Replace(form, "#", "3", 1)}
}

func (in *inventor) lists(s *Schema, above []*Schema) []item.Value {
	elements := in.examples(s.At(item.Path{"*"}), above)
	if len(elements) == 0 {
		return []item.Value{item.FromElements()}
	}
	least, _ := s.Lengths()
	lists := make([]item.Value, len(elements))
	for n := range lists {
		row := make([]item.Value, min(max(least, 1), elementsMax))
		for i := range row {
			row[i] = elements[(n+i)%len(elements)]
		}
		lists[n] = item.FromElements(row...)
	}
	return lists
}

func positionsOf(part *jsonschema.Schema) []*jsonschema.Schema {
	positions, _ := part.Items.([]*jsonschema.Schema)
	return slices.Concat(positions, part.PrefixItems)
}

// tuple returns a list with an example at each position.
func (in *inventor) tuple(positions []*jsonschema.Schema, above []*Schema) []item.Value {
	var elements []item.Value
	for _, position := range positions {
		examples := in.examples(gather([]*jsonschema.Schema{position}, nil), above)
		if len(examples) == 0 {
			return nil
		}
		elements = append(elements, examples[0])
	}
	return []item.Value{item.FromElements(elements...)}
}

// WhyNoExamples says what the schema holds against the first object that was made up for it.
func (s *Schema) WhyNoExamples() string {
	return s.Objection((&inventor{}).objects(s, []*Schema{s})[0])
}

// objects returns enough objects to hold every example of every field.
func (in *inventor) objects(s *Schema, above []*Schema) []item.Value {
	const objectsMax = 24
	names := s.Names()
	if s.IsMap() || len(names) == 0 && s.Allows(item.MustParse(`{"a":"a"}`)) { // An open object holds something too.
		names = s.keys()
	}
	columns, count := make([][]item.Value, len(names)), 1
	for i, name := range names {
		place := s.At(item.Path{name})
		columns[i] = in.examples(place, above)
		if len(columns[i]) == 0 && place.Allows(item.FromString("a")) { // The schema gives no type.
			columns[i] = texts(&jsonschema.Schema{})
		}
		count = min(max(count, len(columns[i])), objectsMax)
	}
	objects := make([]item.Value, count)
	for n := range objects {
		objects[n] = item.FromMembers()
		for i, column := range columns {
			if len(column) > 0 {
				objects[n] = objects[n].With(names[i], column[n%len(column)])
			}
		}
	}
	return objects
}

// keys makes up the keys of a map.
func (s *Schema) keys() []string {
	var keys []string
	for _, part := range s.parts() {
		for pattern := range part.PatternProperties {
			keys = append(keys, js.Matching(pattern.String()))
		}
		if names := part.PropertyNames; names != nil {
			for _, name := range gather([]*jsonschema.Schema{names}, nil).allowed(append(listedBy(names), texts(names)...)) {
				keys = append(keys, name.Text())
			}
		}
	}
	if len(keys) == 0 {
		return []string{"a", "b"}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}
