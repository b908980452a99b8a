package drainer

import (
	"hash/maphash"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/drain"
)

// inserts keeps a write from being handled before the lost insert that it follows, when the
// feed lists that insert in a later window. Within a window, [drain.MendOrder] sees to it.
type inserts struct {
	waiting  map[uint64]struct{} // The _rid of each that has yet to be handled, hashed to save room.
	deferred map[string]bool     // The entries that wait for one, by id.
}

var ridSeed = maphash.MakeSeed()

func ridOf(e drain.Entry) uint64 { return maphash.String(ridSeed, e.ResourceID) }

// note takes in an entry that has yet to be handled.
func (in *inserts) note(e drain.Entry) {
	if e.Operation != "create" || e.ResourceID == "" {
		return
	}
	if in.waiting == nil {
		in.waiting, in.deferred = map[uint64]struct{}{}, map[string]bool{}
	}
	in.waiting[ridOf(e)] = struct{}{}
}

// admit returns the entries of a window that can be handled now.
func (in *inserts) admit(window []drain.Entry) []drain.Entry {
	for _, e := range window {
		if e.Operation == "create" {
			delete(in.waiting, ridOf(e))
		}
	}
	return slices.DeleteFunc(window, func(e drain.Entry) bool {
		_, waits := in.waiting[ridOf(e)]
		if waits {
			in.deferred[e.ID] = true
		}
		return waits
	})
}

// defers reports whether an entry has been turned away and would be again, so that it takes no room in a window.
func (in *inserts) defers(e drain.Entry) bool {
	_, waits := in.waiting[ridOf(e)]
	return waits && in.deferred[e.ID]
}
