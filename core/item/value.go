// Package item holds JSON values as Cosmos DB stores them.
//
// A [Value] is validated, compact JSON text. That makes it immutable and free to
// share between replicas, and key order and number text survive any round trip:
// 12345678901234567890 and 1.10 come back as written.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package item

import (
	"iter"
	"math"
	"strconv"
	"strings"
)

// Kind is the JSON type of a value.
type Kind uint8

// The kinds, in the order in which the service sorts them.
const (
	Undefined Kind = iota
	Null
	Bool
	Number
	String
	Array
	Object
)

// String names the kind as an error message would: "a number".
func (k Kind) String() string {
	return [...]string{"nothing", "null", "true or false", "a number", "a string", "a list", "an object"}[k]
}

// Value is one JSON value. The zero Value is undefined, which is not the same as null.
// The == operator compares text; [Equal] compares meaning.
type Value struct{ text string }

// Member is one field of an object.
type Member struct {
	Name  string
	Value Value
}

// NullValue returns JSON's null.
func NullValue() Value { return Value{"null"} }

// FromBool returns true or false.
func FromBool(b bool) Value { return Value{strconv.FormatBool(b)} }

// FromInt returns a whole number.
func FromInt(n int64) Value { return Value{strconv.FormatInt(n, 10)} }

// FromFloat returns a number. As in JavaScript, NaN and the infinities become null.
func FromFloat(f float64) Value {
	switch size := math.Abs(f); {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return NullValue()
	case size == 0:
		return Value{"0"}
	case size < 1e-6 || size >= 1e21:
		return Value{strconv.FormatFloat(f, 'e', -1, 64)}
	}
	return Value{strconv.FormatFloat(f, 'f', -1, 64)}
}

// FromString returns a string.
func FromString(s string) Value { return Value{quote(s)} }

// FromElements returns an array. An undefined element is left out.
func FromElements(elements ...Value) Value {
	var b strings.Builder
	b.WriteByte('[')
	for _, element := range elements {
		if !element.Defined() {
			continue
		}
		if b.Len() > 1 {
			b.WriteByte(',')
		}
		b.WriteString(element.text)
	}
	b.WriteByte(']')
	return Value{b.String()}
}

// FromMembers returns an object. Names must be distinct. An undefined member is left out.
func FromMembers(members ...Member) Value {
	return Value{"{}"}.Extend(members...)
}

// Kind returns the value's JSON type.
func (v Value) Kind() Kind {
	if v.text == "" {
		return Undefined
	}
	switch v.text[0] {
	case '{':
		return Object
	case '[':
		return Array
	case '"':
		return String
	case 't', 'f':
		return Bool
	case 'n':
		return Null
	}
	return Number
}

// Defined reports whether there is a value, null included.
func (v Value) Defined() bool { return v.text != "" }

// String returns the compact JSON text, or "" when the value is undefined.
func (v Value) String() string { return v.text }

// Text returns the content of a string, or "" for any other kind.
func (v Value) Text() string {
	if v.Kind() != String {
		return ""
	}
	return unquote(v.text)
}

// Float returns the nearest double to a number, and false for any other kind.
func (v Value) Float() (float64, bool) {
	if v.Kind() != Number {
		return 0, false
	}
	f, _ := strconv.ParseFloat(v.text, 64) // Out of range gives an infinity, as in JavaScript.
	return f, true
}

// True reports whether the value is JSON's true.
func (v Value) True() bool { return v.text == "true" }

// Members yields an object's fields in order, and nothing for any other kind.
func (v Value) Members() iter.Seq2[string, Value] {
	return func(yield func(string, Value) bool) {
		if v.Kind() != Object {
			return
		}
		for at := 1; at < len(v.text)-1; {
			colon := skipString(v.text, at)
			end := skip(v.text, colon+1)
			if !yield(unquote(v.text[at:colon]), Value{v.text[colon+1 : end]}) {
				return
			}
			at = end + 1
		}
	}
}

// Elements yields an array's elements in order, and nothing for any other kind.
func (v Value) Elements() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if v.Kind() != Array {
			return
		}
		for at := 1; at < len(v.text)-1; {
			end := skip(v.text, at)
			if !yield(Value{v.text[at:end]}) {
				return
			}
			at = end + 1
		}
	}
}

// Field returns an object's field, or undefined.
func (v Value) Field(name string) Value {
	for key, value := range v.Members() {
		if key == name {
			return value
		}
	}
	return Value{}
}

// With returns the object with one field set, in place if it exists and last if not.
// An undefined value removes the field.
func (v Value) With(name string, value Value) Value {
	members := make([]Member, 0, 16)
	found := false
	for key, old := range v.Members() {
		if key == name {
			old, found = value, true
		}
		members = append(members, Member{key, old})
	}
	if !found {
		members = append(members, Member{name, value})
	}
	return FromMembers(members...)
}

// Extend returns the object with more fields at its end. It must not have them already.
func (v Value) Extend(members ...Member) Value {
	if v.Kind() != Object {
		v = Value{"{}"}
	}
	size := len(v.text)
	for _, member := range members {
		size += len(member.Name) + len(member.Value.text) + 4
	}
	var b strings.Builder
	b.Grow(size)
	b.WriteString(v.text[:len(v.text)-1])
	for _, member := range members {
		if !member.Value.Defined() {
			continue
		}
		if b.Len() > 1 {
			b.WriteByte(',')
		}
		writeQuoted(&b, member.Name)
		b.WriteByte(':')
		b.WriteString(member.Value.text)
	}
	b.WriteByte('}')
	return Value{b.String()}
}

// MarshalJSON writes the value as it is held, and undefined as null.
func (v Value) MarshalJSON() ([]byte, error) {
	if !v.Defined() {
		return []byte("null"), nil
	}
	return []byte(v.text), nil
}

// UnmarshalJSON is [Parse].
func (v *Value) UnmarshalJSON(data []byte) (err error) {
	*v, err = Parse(string(data))
	return err
}

// skip returns the offset just past the value that starts at the given one, in valid compact text.
func skip(text string, at int) int {
	switch text[at] {
	case '"':
		return skipString(text, at)
	case '{', '[':
		for depth := 0; ; at++ {
			switch text[at] {
			case '"':
				at = skipString(text, at) - 1
			case '{', '[':
				depth++
			case '}', ']':
				if depth--; depth == 0 {
					return at + 1
				}
			}
		}
	}
	for at < len(text) && text[at] != ',' && text[at] != '}' && text[at] != ']' {
		at++
	}
	return at
}

func skipString(text string, at int) int {
	for at++; ; at++ {
		switch text[at] {
		case '"':
			return at + 1
		case '\\':
			at++
		}
	}
}
