package history

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const (
	dawn  time.Duration = -1 // Before any request.
	never time.Duration = math.MaxInt64
)

// version is one state of an item, and what clients can tell of when it was made.
type version struct {
	op       *Op        // The acknowledged request that wrote it, if one did.
	item     item.Value // Undefined if the item is absent.
	from, by time.Duration
	lastSeen time.Duration // The start of the last request that saw it.
	next     *touch        // The first write that succeeded from its etag.
}

func (v *version) olderThan(other *version) bool { return v != other && v.by <= other.from }

// finds is what an answer tells of an item's state before the request.
type finds uint8

const (
	anything finds = iota
	nothing        // It was absent.
	exactly        // It had the touch's etag.
	another        // It was there, and did not have the touch's etag.
)

// touch is all that one request learned of one item, and did to it.
type touch struct {
	op    *Op
	reg   *register
	finds finds
	etag  string
	item  item.Value // What it read.
	saw   *version   // If it finds nothing, or exactly.
	wrote *version
}

// register is one item through a run.
type register struct {
	partition *logical
	id        string
	initial   *version
	versions  map[string]*version // By etag.
	touches   []*touch            // Of requests that were answered, in the order started.
	doubts    []doubt
	absences  []version // The n-th is what a read may mean by absent once n+1 deletes have begun.
	broken    bool      // A promise about it has been found broken.

	acked, batches timeline
	known          timeline             // What sessions have learned, if a scan needs it.
	glimpsed       [4]timeline          // What reads saw at each level below Strong.
	byRegion       map[string]*timeline // Of acked.
	survivors      map[[2]int]*version
}

// doubt is a write that may or may not have been made.
type doubt struct {
	op     *Op
	access Access
}

type logical struct {
	container *Container
	registers []*register
	scanned   bool
}

type place struct {
	container string
	key       item.Value
	id        string
}

// index is a history arranged by item.
type index struct {
	*History
	containers map[string]*Container
	partitions map[place]*logical
	places     map[place]*register
	registers  []*register
	touches    [][]*touch // Beside Ops.
}

func (x *index) partition(container string, key item.Value) *logical {
	at := place{container: container, key: key}
	if x.partitions[at] == nil {
		x.partitions[at] = &logical{container: cmp.Or(x.containers[container], &Container{ID: container})}
	}
	return x.partitions[at]
}

func (x *index) register(container string, key item.Value, id string) *register {
	at := place{container, key, id}
	if x.places[at] == nil {
		p := x.partition(container, key)
		reg := &register{partition: p, id: id, initial: &version{from: dawn - 1, by: dawn}, versions: map[string]*version{}}
		x.places[at], x.registers, p.registers = reg, append(x.registers, reg), append(p.registers, reg)
	}
	return x.places[at]
}

func (c *checker) build() {
	c.containers, c.partitions, c.places = map[string]*Container{}, map[place]*logical{}, map[place]*register{}
	for i := range c.Containers {
		box := &c.Containers[i]
		c.containers[box.ID] = box
		for _, stored := range box.Initial {
			reg := c.register(box.ID, stored.Key, stored.Item.Field("id").Text())
			reg.initial.item, reg.versions[stored.Item.ETag()] = stored.Item, reg.initial
		}
	}
	c.touches = make([][]*touch, len(c.Ops))
	for i := range c.Ops {
		c.touches[i] = c.touchesOf(&c.Ops[i])
	}
	for i := range c.Ops {
		if op := &c.Ops[i]; op.Scan && op.ok() {
			c.touches[i] = c.addAbsent(op, c.touches[i])
		}
		for _, t := range c.touches[i] {
			t.reg.touches = append(t.reg.touches, t)
		}
	}
	for _, reg := range c.registers {
		c.identify(reg)
	}
}

// touchesOf reads a request's answer. A batch that failed tells nothing certain.
func (x *index) touchesOf(op *Op) []*touch {
	var touches []*touch
	for _, a := range op.Accesses {
		reg := x.register(op.Container, op.Key, a.ID)
		if op.inDoubt() && a.Op != "read" {
			reg.doubts = append(reg.doubts, doubt{op, a})
		}
		if op.inDoubt() || op.Batch && !op.ok() {
			continue
		}
		at := -1
		if op.Batch {
			at = slices.IndexFunc(touches, func(t *touch) bool { return t.reg == reg })
		}
		if at < 0 {
			at, touches = len(touches), append(touches, newTouch(op, reg, a))
		}
		if op.ok() && a.Op != "read" {
			touches[at].wrote = &version{op: op, from: op.Start, by: op.End}
			if a.Op != "delete" {
				touches[at].wrote.item = a.Item
			}
		}
	}
	for _, t := range touches {
		switch {
		case t.wrote == nil:
		case t.wrote.item.Defined():
			t.reg.versions[t.wrote.item.ETag()] = t.wrote
		case t.finds == nothing:
			t.wrote = nil // The batch deleted what it had created.
		}
	}
	return slices.DeleteFunc(touches, func(t *touch) bool { return t.finds == anything && t.wrote == nil })
}

func newTouch(op *Op, reg *register, a Access) *touch {
	t := &touch{op: op, reg: reg}
	switch {
	case a.Status == status.Created, a.Status == status.NotFound && op.SubStatus == 0:
		t.finds = nothing
	case op.ok() && a.Op == "read":
		t.finds, t.etag, t.item = exactly, a.Item.ETag(), a.Item
	case op.ok() && a.IfMatch != "":
		t.finds, t.etag = exactly, a.IfMatch
	case op.ok(), a.Status == status.Conflict && !reg.partition.container.UniqueKeys:
		t.finds = another
	case a.Status == status.Precondition:
		t.finds, t.etag = another, a.IfMatch
	}
	return t
}

// addAbsent notes the items that a scan did not find.
func (c *checker) addAbsent(op *Op, touches []*touch) []*touch {
	p := c.partition(op.Container, op.Key)
	p.scanned = true
	registers := p.registers
	if len(touches) == len(registers) || !c.spend(len(registers)) {
		return touches
	}
	found := make(map[*register]bool, len(touches))
	for _, t := range touches {
		found[t.reg] = true
	}
	for _, reg := range registers {
		if !found[reg] {
			touches = append(touches, &touch{op: op, reg: reg, finds: nothing})
		}
	}
	return touches
}

// identify finds the version that each request saw, and learns from that when each was made.
func (c *checker) identify(reg *register) {
	reg.listAbsences()
	for _, t := range reg.touches {
		switch t.finds {
		case nothing:
			t.saw = c.absence(t)
		case exactly:
			if reg.versions[t.etag] == nil {
				reg.versions[t.etag] = c.unacknowledged(t)
			}
			if t.saw = reg.versions[t.etag]; t.op.End < t.saw.from {
				c.unwritten(t)
				continue
			}
			t.saw.by, t.saw.lastSeen = min(t.saw.by, t.op.End), max(t.saw.lastSeen, t.op.Start)
		}
	}
	for _, t := range reg.touches {
		if t.wrote != nil {
			reg.acked.add(mark{t.wrote, t.op})
			if t.op.Batch {
				reg.batches.add(mark{t.wrote, t.op})
			}
		}
	}
}

func (reg *register) listAbsences() {
	if !reg.initial.item.Defined() {
		reg.absences = append(reg.absences, *reg.initial)
	}
	for _, t := range reg.touches {
		if t.wrote != nil && !t.wrote.item.Defined() {
			reg.absences = append(reg.absences, *t.wrote)
		}
	}
	for _, d := range reg.doubts {
		if d.access.Op == "delete" {
			reg.absences = append(reg.absences, version{from: d.op.Start, by: never})
		}
	}
	slices.SortStableFunc(reg.absences, func(a, b version) int { return cmp.Compare(a.from, b.from) })
	for i := 1; i < len(reg.absences); i++ {
		if before := reg.absences[i-1]; before.by > reg.absences[i].by {
			reg.absences[i].by, reg.absences[i].op = before.by, before.op
		}
	}
}

// absence stands for every delete that a request may have seen, since absence has no etag.
func (c *checker) absence(t *touch) *version {
	reg := t.reg
	begun := sort.Search(len(reg.absences), func(i int) bool { return reg.absences[i].from > t.op.End })
	if begun == 0 && !c.hubWrites(reg) {
		c.unwritten(t)
	}
	if begun == 0 || reg.partition.container.Drained {
		return &version{from: dawn - 1, by: never}
	}
	last := reg.absences[begun-1]
	return &version{op: last.op, from: reg.absences[0].from, by: last.by}
}

// hubWrites reports whether an item can get a version that no client asked for, as by a resolver.
func (x *index) hubWrites(reg *register) bool {
	return x.Account.MultiWrite || reg.partition.container.Drained
}

// unacknowledged returns a version whose etag no write was answered with.
func (c *checker) unacknowledged(t *touch) *version {
	v := &version{item: t.item, by: t.op.End}
	if c.hubWrites(t.reg) || !c.spend(len(t.reg.doubts)) {
		return v
	}
	content := t.item.Content()
	for _, d := range t.reg.doubts {
		if d.access.Op == "patch" || d.access.Op != "delete" && (!t.item.Defined() || item.Equal(d.access.Item.Content(), content)) {
			v.from = d.op.Start
			return v
		}
	}
	v.from = never
	return v
}

// mark is a version, and the request that wrote or saw it.
type mark struct {
	v  *version
	op *Op
}

// timeline finds the marks that a later request should reflect.
type timeline struct {
	marks  []mark // By the end of their requests.
	newest []int  // Among the first n+1 marks, the one whose version began last.
}

func (l *timeline) add(m mark) { l.marks = append(l.marks, m) }

// missed returns the first and the newest mark, of those whose requests had ended at a time,
// that a version is older than.
func (l *timeline) missed(v *version, at time.Duration) (first, newest mark, found bool) {
	if len(l.newest) < len(l.marks) {
		slices.SortStableFunc(l.marks, func(a, b mark) int { return cmp.Compare(a.op.End, b.op.End) })
		l.newest = make([]int, len(l.marks))
		for i := 1; i < len(l.marks); i++ {
			if l.newest[i] = l.newest[i-1]; l.marks[i].v.from >= l.marks[l.newest[i]].v.from {
				l.newest[i] = i
			}
		}
	}
	ended := sort.Search(len(l.marks), func(i int) bool { return l.marks[i].op.End > at })
	i := sort.Search(ended, func(i int) bool { return v.by <= l.marks[l.newest[i]].v.from })
	if i == ended {
		return first, newest, false
	}
	first, newest = l.marks[i], l.marks[l.newest[ended-1]]
	return first, newest, first.v != v && newest.v != v
}
