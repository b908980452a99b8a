package change

import (
	"slices"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// place names a part of an item in a way that holds across its versions. A path cannot, because
// an element's index moves when another is added before it. Nil is the item itself.
type place struct {
	parent *place
	id     uint64 // A hash of the way here. Places with one id are one place.
	kind   placeKind

	name   string     // Of a field.
	key    item.Path  // What a keyed element is found by,
	value  item.Value // and what it holds there. For an element found by value, all of it.
	repeat int        // How many equal elements come before one that is found by value.
	index  int        // Where an element stood.
}

type placeKind uint8

const (
	field placeKind = iota
	byKey
	byValue
	byIndex
	order     // The order of a list's elements, apart from what they hold.
	existence // That the item is there, apart from what it holds.
)

func (p *place) child(next place) *place {
	next.parent = p
	parts := []string{next.name}
	switch next.kind {
	case byKey:
		parts = []string{next.key.String(), next.value.String()}
	case byValue:
		parts = []string{strconv.Itoa(next.repeat), next.value.String()}
	case byIndex:
		parts = []string{strconv.Itoa(next.index)}
	}
	// FNV-1a. No text in JSON has the byte that ends each part.
	const prime, endOfPart = 0x100000001b3, 0xff
	next.id = (p.identity() ^ uint64(next.kind)) * prime
	for _, part := range parts {
		for i := range len(part) {
			next.id = (next.id ^ uint64(part[i])) * prime
		}
		next.id = (next.id ^ endOfPart) * prime
	}
	return &next
}

func (p *place) identity() uint64 {
	const ofTheItem = 0xcbf29ce484222325
	if p == nil {
		return ofTheItem
	}
	return p.id
}

// within reports whether this place is the other, or lies under it.
func (p *place) within(other *place) bool {
	for ; p != nil; p = p.parent {
		if p.id == other.identity() {
			return true
		}
	}
	return other == nil
}

// find returns what a version holds here. There are several if its elements repeat a key.
func (p *place) find(root *Version) []*Version {
	if root == nil {
		return nil
	}
	if p == nil {
		return []*Version{root}
	}
	parents := p.parent.find(root)
	if len(parents) == 1 {
		return p.findIn(parents[0])
	}
	var found []*Version
	for _, parent := range parents {
		found = append(found, p.findIn(parent)...)
	}
	return found
}

func (p *place) findIn(parent *Version) []*Version {
	one := func(list []*Version, i int) []*Version { return list[min(i, len(list)):min(i+1, len(list))] }
	switch p.kind {
	case field:
		return parent.named(p.name)
	case byKey:
		return parent.keyed(p.key)[p.value]
	case byValue:
		return one(parent.keyed(nil)[p.value], p.repeat)
	case byIndex:
		return one(parent.elements(), p.index)
	}
	return []*Version{parent}
}

func (p *place) path() item.Path {
	var path item.Path
	for ; p != nil; p = p.parent {
		if part, has := p.part(); has {
			path = append(path, part)
		}
	}
	slices.Reverse(path)
	return path
}

// part returns what the place adds to a path.
func (p *place) part() (string, bool) {
	switch p.kind {
	case field:
		return p.name, true
	case order, existence:
		return "", false
	}
	return strconv.Itoa(p.index), true
}

// places finds, among many numbered places, one that overlaps another. The latest added wins.
type places struct {
	at    map[uint64]int
	under map[uint64]int
}

func (ps *places) add(p *place, number int) {
	if ps.at == nil {
		ps.at, ps.under = map[uint64]int{}, map[uint64]int{}
	}
	ps.at[p.identity()] = number
	for p != nil {
		p = p.parent
		ps.under[p.identity()] = number
	}
}

func (ps *places) overlapping(p *place) (number int, found bool) {
	for above := p; ; above = above.parent {
		number, found = ps.at[above.identity()]
		if found {
			return number, true
		}
		if above == nil {
			break
		}
	}
	number, found = ps.under[p.identity()]
	return number, found
}
