// Package keyhash hashes partition keys as the service's second version does, so that an SDK
// which routes by its own hash picks the range that holds the key.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package keyhash

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/twmb/murmur3"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Prefix returns the first 64 bits of a key's hash, which are below 1<<62.
// The first level of a hierarchical key decides them.
func Prefix(key item.Value) uint64 {
	for part := range key.Elements() {
		high, _ := sum(part)
		return high
	}
	return 0
}

// Effective returns a key's effective partition key: 32 hexadecimal digits for each level.
func Effective(key item.Value) string {
	var text []byte
	for part := range key.Elements() {
		high, low := sum(part)
		text = fmt.Appendf(text, "%016X%016X", high, low)
	}
	return string(text)
}

// sum hashes one level: a byte for its type, and then its value.
func sum(part item.Value) (high, low uint64) {
	tagged := "\x00"
	switch kind := part.Kind(); {
	case kind == item.String:
		tagged = "\x08" + part.Text() + "\xff"
	case kind == item.Number:
		number, _ := part.Float()
		tagged = string(binary.LittleEndian.AppendUint64([]byte{5}, math.Float64bits(number)))
	case part.True():
		tagged = "\x03"
	case kind == item.Bool:
		tagged = "\x02"
	case kind == item.Null:
		tagged = "\x01"
	}
	low, high = murmur3.StringSum128(tagged)
	return high % (1 << 62), low
}
