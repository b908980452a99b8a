package check

import (
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// The limits on neighbours. A trial keeps one bit for each entry, and every call sees every item.
const (
	neighbourEntriesMax = 32
	neighbourItemsMax   = 2000
)

// neighbours is one entry of the spec's list: other items in the partition, which come and go together.
type neighbours struct {
	items []item.Value
	line  int
}

// presence says which entries of neighbours are in the partition, with a bit for each.
type presence uint32

func decodeNeighbours(r *source.Reader, list *source.Node) []neighbours {
	var all []neighbours
	total := 0
	for i, n := range r.List(list, "neighbours") {
		entry := neighbours{line: n.Line}
		if n.Field("count") == nil || n.Field("item") == nil {
			entry.items = []item.Value{withID(r.Object(n, "a neighbour").Value(), fmt.Sprintf("neighbour%d", i+1))}
		} else {
			r.Object(n, "a run of neighbours", "count", "item")
			first := withID(r.Object(n.Field("item"), "a neighbour").Value(), fmt.Sprintf("neighbour%d", i+1))
			for number := range r.Int(n.Field("count"), "count", 1, neighbourItemsMax) {
				entry.items = append(entry.items, first.With("id", item.FromString(fmt.Sprintf("%s-%d", first.Field("id").Text(), number+1))))
			}
		}
		all, total = append(all, entry), total+len(entry.items)
		if len(all) > neighbourEntriesMax || total > neighbourItemsMax {
			r.Fail(n, fmt.Sprintf("there are more than %d entries or %d items under neighbours", neighbourEntriesMax, neighbourItemsMax), "keep those that the resolver reads")
			break
		}
	}
	return all
}

func withID(it item.Value, id string) item.Value {
	if it.Kind() != item.Object || it.Field("id").Defined() {
		return it
	}
	return it.With("id", item.FromString(id))
}

// storeNeighbours puts the neighbours into the partition of each item that a trial may start from.
// They take its key, whatever theirs is, since a resolver sees no other partition.
func (c *checker) storeNeighbours(starts []item.Value) error {
	c.around = map[item.Value][]partition.List{}
	for _, start := range starts {
		key := c.scope.KeyOf(start)
		if c.around[key] != nil {
			continue
		}
		tx := partition.Begin(c.scope, key, partition.List{}, &partition.Mint{Region: writersMax + 1, TS: startUnix})
		for _, entry := range c.neighbours {
			var stored partition.List
			for _, it := range entry.items {
				made, refusal := tx.Create(c.inPartitionOf(start, it))
				if refusal != nil {
					return c.file.ErrorAt(entry.line, 0, "this neighbour cannot be stored: "+refusal.Message, "give each an id, and values of the unique keys, of its own")
				}
				stored = append(stored, made)
			}
			c.around[key] = append(c.around[key], stored)
		}
	}
	return nil
}

func (c *checker) inPartitionOf(other, it item.Value) item.Value {
	for _, path := range c.scope.PartitionKey {
		it = it.WithAt(path, other.At(path))
	}
	return it
}

// neighboursOf returns the other items that are in the partition when a trial starts.
func (c *checker) neighboursOf(t trial) partition.List {
	if t.present == 0 {
		return nil
	}
	var items partition.List
	for i, stored := range c.around[c.scope.KeyOf(t.before)] {
		if t.present&(1<<i) != 0 {
			items = append(items, stored...)
		}
	}
	return items
}

// pickNeighbours brings a long run in less often, since it slows every call.
func (c *checker) pickNeighbours(rng *random.Source) (present presence) {
	const shortRunMax = 20
	for i, entry := range c.neighbours {
		if len(entry.items) <= shortRunMax && rng.Chance(50) || rng.Chance(15) {
			present |= 1 << i
		}
	}
	return present
}

// crowded reports whether a neighbour has an id or a unique key that a writer needs.
func (c *checker) crowded(t trial) bool {
	others := c.neighboursOf(t)
	return len(others) > 0 && slices.ContainsFunc(append(t.versions(), t.before), func(version item.Value) bool {
		clashes := func(other item.Value) bool { return c.clash(version, other) }
		return version.Defined() && (others.Item(version.Field("id").Text()).Defined() || len(c.uniqueKeys) > 0 && slices.ContainsFunc(others, clashes))
	})
}
