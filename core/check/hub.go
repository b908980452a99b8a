package check

import (
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

// Trials start on 1 January 2015, so that the dates in samples lie between the two clocks that
// are tried. Their writes reach the hub a little later.
const (
	startUnix    = 1_420_070_400
	arrivalAfter = 10 * time.Second
)

// conditions is all but the writes that a resolver's call may depend on.
type conditions struct {
	delay      time.Duration
	seed       uint64
	refuseFrom int // Of the last call.
}

// hub is the partition at the hub after some of a trial's writes have arrived. It decides what is
// a conflict as the engine does. It never changes: an arrival makes a new one.
type hub struct {
	parent *hub
	order  []int // The writers so far. One that comes twice made its write in two regions.
	under  conditions

	items   partition.List
	written []string // The ids that have changed since the trial began.
	deleted []string // Those among them that were deleted at some point.
	serial  uint64

	call *call // What the last write caused. Nil if it met no conflict.
}

// call is one run of the resolver.
type call struct {
	script.Result
	arguments conflict.Arguments
	hits      []byte
}

// failure returns why the call cannot be judged by what it stored.
func (c *call) failure() *script.Failure {
	switch {
	case c == nil:
		return nil
	case c.Failure == nil && len(c.Rejections) > 0:
		return c.Rejections[0]
	}
	return c.Failure
}

// calls lists the calls that led here, the last first.
func (h *hub) calls() []*call {
	var calls []*call
	for ; h != nil; h = h.parent {
		if h.call != nil {
			calls = append(calls, h.call)
		}
	}
	return calls
}

func (h *hub) failed() bool { return h.call.failure() != nil }

// player lets one trial's writes arrive in any order.
type player struct {
	*session
	trial
	key      item.Value
	start    *hub
	incoming []conflict.Incoming
	played   []*hub
}

// play has each region make its write, through a transaction that gives it its system properties.
func (s *session) play(t trial) *player {
	p := &player{session: s, trial: t, key: s.scope.KeyOf(t.before), start: &hub{serial: 1}, played: make([]*hub, 0, 16)}
	if t.stored().Defined() {
		stored, _ := partition.Begin(s.scope, p.key, partition.List{}, &partition.Mint{TS: startUnix}).Create(t.before)
		p.start.items = partition.List{stored}
	}
	p.start.items = append(p.start.items, s.neighboursOf(t)...)
	for writer, w := range t.writes {
		in := conflict.Incoming{ID: t.before.Field("id").Text()}
		mint := &partition.Mint{Region: writer + 1, TS: startUnix + int64(w.second)}
		switch t.operation(writer) {
		case opCreate, opRecreate:
			in.ID = w.item.Field("id").Text()
			in.Item, _ = partition.Begin(s.scope, p.key, partition.List{}, mint).Create(w.item)
		case opReplace:
			in.Item, _ = partition.Begin(s.scope, p.key, p.start.items, mint).Replace(in.ID, w.item, "")
			fallthrough
		case opDelete:
			in.Target = p.start.items[0].RID()
		}
		p.incoming = append(p.incoming, in)
	}
	return p
}

// result returns what a hub holds under the first writer's id.
func (p *player) result(h *hub) item.Value { return h.items.Item(p.incoming[0].ID) }

// after returns the hub once the writers have arrived in order. It stops at a call that fails.
func (p *player) after(order ...int) *hub { return p.afterUnder(conditions{}, order) }

func (p *player) afterUnder(under conditions, order []int) *hub {
	if len(order) == 0 {
		return p.start
	}
	for _, h := range p.played {
		if h.under == under && slices.Equal(h.order, order) {
			return h
		}
	}
	last := len(order) - 1
	parent := p.afterUnder(conditions{delay: under.delay, seed: under.seed}, order[:last])
	if parent.failed() {
		return parent
	}
	h := p.alreadyMade(parent, order[last], under)
	if h == nil {
		h = p.arrive(parent, order[last], under)
	}
	p.played = append(p.played, h)
	return h
}

// alreadyMade returns the outcome of a call that another order has made, or nil. A write that lost
// leaves the hub as it was, so many orders come to the very same call.
func (p *player) alreadyMade(parent *hub, writer int, under conditions) *hub {
	for _, h := range p.played {
		same := h.call != nil && h.under == under && h.order[len(h.order)-1] == writer && h.parent.serial == parent.serial &&
			slices.Equal(h.parent.written, parent.written) && slices.Equal(h.parent.items, parent.items)
		if same && len(h.call.RandomLines) == 0 { // A repeated write draws numbers of its own.
			twin := *h
			twin.parent, twin.order = parent, append(slices.Clip(parent.order), writer)
			return &twin
		}
	}
	return nil
}

func (p *player) arrive(parent *hub, writer int, under conditions) *hub {
	h := &hub{parent: parent, order: append(slices.Clip(parent.order), writer), under: under,
		items: parent.items, written: parent.written, deleted: parent.deleted}
	now := time.Unix(startUnix, 0).UTC().Add(arrivalAfter + under.delay)
	mint := &partition.Mint{TS: now.Unix(), Serial: parent.serial}
	defer func() { h.serial = mint.Serial }()
	tx := partition.Begin(p.scope, p.key, parent.items, mint)

	in := p.incoming[writer]
	current := parent.items.Item(in.ID)
	rid, deleted := current.RID(), slices.Contains(parent.deleted, in.ID)
	switch {
	case !slices.Contains(parent.written, in.ID) && len(tx.Rivals(in.Item)) == 0:
		if h.commit(in.ID, in.Item); p.operation(writer) == opRecreate {
			h.deleted = append(slices.Clip(h.deleted), in.ID)
		}
		return h
	case !in.Item.Defined() && (!current.Defined() || deleted && rid != in.Target):
		return h // A delete of what is already deleted.
	case !in.Item.Defined():
		in.Target = rid
	case in.Target == "" || rid != in.Target && !deleted:
		// An item that only gave its place to another with its id has not been deleted.
		in.Target, in.MetDelete = "", deleted && !current.Defined()
	}

	// Each write draws its own numbers, wherever it comes in the order.
	seed := p.seed + under.seed<<8 + uint64(writer)
	if slices.Contains(parent.order, writer) {
		seed += writersMax * uint64(len(h.order))
	}
	outcome := conflict.Resolve(conflict.Func(func(args conflict.Arguments, tx *partition.Tx, env conflict.Env) error {
		if h.call = p.invoke(args, tx, env, under.refuseFrom); h.call.Failure != nil {
			return h.call.Failure
		}
		return nil
	}), in, tx, conflict.Env{Now: now, Seed: seed})
	for _, w := range outcome.Writes {
		h.commit(w.ID, w.After)
	}
	return h
}

func (h *hub) commit(id string, it item.Value) {
	h.items = slices.DeleteFunc(slices.Clone(h.items), func(other item.Value) bool { return other.Field("id").Text() == id })
	h.written = append(slices.Clip(h.written), id)
	if it.Defined() {
		h.items = append(h.items, it)
	} else {
		h.deleted = append(slices.Clip(h.deleted), id)
	}
}

// same reports whether two hubs of one trial hold items that mean the same.
func (c *checker) same(a, b *hub) bool {
	return !slices.ContainsFunc(writtenIDs(a, b), func(id string) bool { return !c.alike(a.items.Item(id), b.items.Item(id)) })
}

// alike reports whether two stored items mean the same. Most that do have the same text.
func (c *checker) alike(a, b item.Value) bool {
	return content(a) == content(b) || c.declared.Normal(a) == c.declared.Normal(b)
}

// writtenIDs lists, in order, the only items in which two hubs of one trial can differ.
func writtenIDs(a, b *hub) []string {
	ids := slices.Concat(a.written, b.written)
	slices.Sort(ids)
	return slices.Compact(ids)
}

// content returns the text of a stored item up to its system properties, which come last.
func content(stored item.Value) string {
	text := stored.String()
	return text[:max(strings.LastIndex(text, `,"_rid":`), 0)]
}
