// Package link names the versions of items in a drain's journal by what they hold.
//
// An entry's own id does not outlast a failover: the same write can come back as another entry,
// and a drainer's repair can come back as one. Their content is what stays the same.
// The names are stored, so they must never change.
package link

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Of names a write by the item that it stores. A delete stores none, and goes by the _rid that it removes.
func Of(stored item.Value, rid string) string {
	text := "delete " + rid
	if stored.Defined() {
		text = stored.Content().Canonical().String()
	}
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}

// Set is some names, each once.
type Set []string

// Add adds the name of a write.
func (s *Set) Add(stored item.Value, rid string) {
	if name := Of(stored, rid); !slices.Contains(*s, name) {
		*s = append(*s, name)
	}
}
