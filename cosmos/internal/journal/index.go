package journal

import (
	"encoding/binary"
	"hash/maphash"
	"os"
	"slices"
)

const (
	buckets      = 1 << 20
	nodeBytes    = 20
	pendingBytes = 1 << 20 // Of nodes, before they are moved to a temporary file.
)

// span is where a line lies in a journal's file.
type span struct{ offset, size int64 }

// index finds the lines that have a key. It forgets nothing, since a failover can bring back an entry
// of any age, and yet takes the same memory for any journal: it is a hash table whose chains are on disk.
type index struct {
	seed  maphash.Seed
	heads []uint32 // For each bucket, the number of its newest node. Nodes count from 1.

	spill   *os.File // The older nodes. Nil until there are many.
	spilled int64
	pending []byte // The newer ones.
}

func newIndex() *index { return &index{seed: maphash.MakeSeed(), heads: make([]uint32, buckets)} }

func (x *index) place(key string) (head *uint32, check uint32) {
	hash := maphash.String(x.seed, key)
	return &x.heads[hash%buckets], uint32(hash >> 32)
}

func (x *index) add(key string, line span) {
	head, check := x.place(key)
	x.pending = binary.LittleEndian.AppendUint32(x.pending, *head)
	x.pending = binary.LittleEndian.AppendUint32(x.pending, check)
	x.pending = binary.LittleEndian.AppendUint32(x.pending, uint32(line.size))
	x.pending = binary.LittleEndian.AppendUint64(x.pending, uint64(line.offset))
	*head = uint32((x.spilled + int64(len(x.pending))) / nodeBytes)
	if len(x.pending)%pendingBytes < nodeBytes {
		x.moveToDisk()
	}
}

// moveToDisk leaves the nodes in memory if it cannot, which costs only room.
func (x *index) moveToDisk() {
	if x.spill == nil {
		file, err := os.CreateTemp("", "tiebreak-index-")
		if err != nil {
			return
		}
		_ = os.Remove(file.Name()) // So that a kill leaves nothing behind, on the systems that allow it.
		x.spill = file
	}
	if _, err := x.spill.WriteAt(x.pending, x.spilled); err == nil {
		x.spilled += int64(len(x.pending))
		x.pending = x.pending[:0]
	}
}

// find returns the lines that have a key, oldest first, and now and then one that does not.
func (x *index) find(key string) ([]span, error) {
	head, check := x.place(key)
	var lines []span
	for number := *head; number != 0; {
		var node [nodeBytes]byte
		at := int64(number-1) * nodeBytes
		if at >= x.spilled {
			copy(node[:], x.pending[at-x.spilled:])
		} else if _, err := x.spill.ReadAt(node[:], at); err != nil {
			return nil, err
		}
		if binary.LittleEndian.Uint32(node[4:]) == check {
			lines = append(lines, span{int64(binary.LittleEndian.Uint64(node[12:])), int64(binary.LittleEndian.Uint32(node[8:]))})
		}
		number = binary.LittleEndian.Uint32(node[:])
	}
	slices.Reverse(lines)
	return slices.Compact(lines), nil
}

func (x *index) close() {
	if x.spill != nil {
		_ = x.spill.Close()
		_ = os.Remove(x.spill.Name())
	}
}
