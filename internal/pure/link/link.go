// Package link names the versions of items in a drain's journal by what they hold.
//
// An entry's own id does not outlast a failover: the same write can come back as another entry,
// and a drainer's repair can come back as one. The version itself is what stays the same.
// The names are stored, so they must never change.
package link

import (
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Of names a write by the item that it stores. A delete stores none, and goes by the _rid that it removes.
func Of(stored item.Value, rid string) string {
	text := "delete " + rid
	if stored.Defined() {
		text = stored.Content().Canonical().String()
	}
	return hashOf(text)
}

// OfLosing names a write that lost. It keeps its etag in every entry that it becomes, and to go
// by that spares an item that is stored many times with the same content a name that they all share.
func OfLosing(stored item.Value, rid string) string {
	if !stored.Defined() {
		return Of(stored, rid)
	}
	return hashOf("version " + stored.RID() + " " + stored.ETag())
}

// hashOf need not resist collisions, since a plan that is found is compared in full. A cryptographic
// hash would add to the simulator's download.
func hashOf(text string) string {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(text)) // A hash cannot fail.
	return fmt.Sprintf("%016x", hash.Sum64())
}

// Set is some names, each once.
type Set []string

// Add adds a name.
func (s *Set) Add(name string) {
	if !slices.Contains(*s, name) {
		*s = append(*s, name)
	}
}
