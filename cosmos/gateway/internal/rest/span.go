package rest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/keyhash"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
)

// span is the part of a container that a read of a feed is about.
type span struct {
	ranges    []*engine.Range
	key       item.Value // If defined, one logical partition.
	low, high string     // Unless high is empty, only the effective partition keys between them.
}

func (s span) holds(key item.Value) bool {
	if s.key.Defined() || s.high == "" {
		return !s.key.Defined() || s.key == key
	}
	effective := keyhash.Effective(key)
	return s.low <= effective && effective < s.high
}

// namedRange returns the range in the request's header, or nil. The id may follow the container's _rid.
func (c *call) namedRange() (*engine.Range, *wire.Error) {
	id := c.Get(rangeHeader)
	if id == "" {
		return nil, nil
	}
	r, err := c.container.box.FindRange(id[strings.IndexByte(id, ',')+1:])
	return r, refusal(err)
}

// span reads the headers that narrow a feed: a partition key or the first levels of one,
// a range's id, and bounds on the effective partition key.
func (c *call) span() (span, *wire.Error) {
	box := c.container.box
	key, levels, err := wire.ParseKey(cmp.Or(c.Get(keyHeader), "[]"), len(box.PartitionKey))
	if err != nil {
		return span{}, err
	}
	named, err := c.namedRange()
	s := span{ranges: box.Ranges(), low: c.Get("X-Ms-Start-Epk"), high: c.Get("X-Ms-End-Epk")}
	switch {
	case err != nil:
		return span{}, err
	case levels == len(box.PartitionKey), box.SystemKey && c.Get(keyHeader) != "":
		return span{ranges: []*engine.Range{box.RangeOf(key)}, key: key}, nil
	case levels > 0:
		s.low = keyhash.Effective(key)
		s.high = s.low + "FF"
	case s.low != "" && s.low == s.high: // One point.
		s.high += "FF"
	}
	s.ranges = slices.DeleteFunc(slices.Clone(s.ranges), func(r *engine.Range) bool {
		if named != nil {
			return r != named
		}
		low, high := r.Bounds()
		return s.high != "" && (high <= s.low || s.high <= low)
	})
	return s, nil
}
