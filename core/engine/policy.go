package engine

import (
	"errors"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// ErrNoProcedure is the [Conflict.Err] of a Custom policy whose procedure does not exist.
var ErrNoProcedure = errors.New("the procedure that the policy names does not exist")

// lastWriterWins lets a delete win, and otherwise stores the write if it beats every version
// that it met: the hub's own and each rival on a unique key.
func (r ruling) lastWriterWins(c *Conflict) {
	w := c.Incoming
	current := r.current(w.slot)
	m := meeting{write: w, conflict: c, own: displaced{w.slot, current, DeleteWins}}
	lose := func() {
		c.Resolution, m.own.reason, m.others = CommittedWon, r.reasonOf(c), nil
		r.refuse(m)
	}
	if c.Arguments.IsTombstone {
		lose()
		return
	}
	settled := r.settlePatches(c)
	if settled {
		return
	}
	opponents := r.rivals(w.slot, w.version)
	if current.held().live() && !current.seenBy(w.version) {
		opponents = slices.Insert(opponents, 0, current)
	}
	for i := 0; w.Op != Delete && i < len(opponents); i++ {
		comparison, won := r.compare(r.contender(w.version), r.contender(opponents[i].version))
		if i == 0 || !won || comparison.Tie {
			c.Comparison = comparison
			c.meet(opponents[i])
		}
		if !won {
			lose()
			return
		}
		if opponents[i] == current {
			m.own.reason = comparison.reason()
		} else {
			m.others = append(m.others, displaced{opponents[i].slot, opponents[i], comparison.reason()})
		}
	}
	if len(m.others) > 0 && r.e.assume(UniqueKey) == "keepCommitted" {
		c.Comparison = Comparison{}
		c.meet(m.others[0].before)
		lose()
		return
	}
	c.Resolution, m.won = IncomingWon, true
	for _, rival := range m.others {
		r.stage(rival.slot, r.e.newVersion(r.shard.container, rulingsOf(r.e.hub), item.Value{}, rival.before.rid, rival.before.version))
	}
	r.store(w, c)
	r.account(m)
}

// contender is all that last writer wins looks at in a version.
type contender struct {
	dot              dot
	value, timestamp item.Value
}

func (r ruling) contender(v *version) *contender {
	c := &contender{dot: v.dot}
	if policy := r.shard.container.Policy; policy.Mode == account.LastWriterWins && r.e.config.Account.MultiWrite {
		path, _ := item.ParsePath(policy.Path) // The container's settings were validated.
		c.value, c.timestamp = v.item.At(path), v.item.Field("_ts")
	}
	return c
}

// detached makes the contender safe to keep: its values are parts of an item's text, and would keep all of it alive.
func (c *contender) detached() *contender {
	c.value, _ = item.Parse(strings.Clone(c.value.String()))
	c.timestamp, _ = item.Parse(strings.Clone(c.timestamp.String()))
	return c
}

func (r ruling) compare(incoming, committed *contender) (c Comparison, incomingWins bool) {
	c = Comparison{Path: r.shard.container.Policy.Path, Incoming: incoming.value, Committed: committed.value}
	if c.Incoming.Kind() != item.Number || c.Committed.Kind() != item.Number {
		if r.e.assume(MissingValue) == "timestamp" {
			c = Comparison{Path: account.TimestampPath, Incoming: incoming.timestamp, Committed: committed.timestamp}
		}
		c.Missing = true
	}
	ours, _ := c.Incoming.Float()
	theirs, _ := c.Committed.Float()
	c.Tie = ours == theirs
	if !c.Tie {
		return c, ours > theirs
	}
	if answer := r.e.assume(Tie); answer != "seeded" {
		return c, answer == "incoming"
	}
	return c, r.e.lot(incoming.dot) > r.e.lot(committed.dot)
}

// reason says why the loser of a comparison lost.
func (c Comparison) reason() Reason {
	if c.Tie {
		return LostTie
	}
	return LowerValue
}

// lot ranks a version for a tie. It does not depend on which of the two reached the hub first.
func (e *Engine) lot(version dot) uint64 {
	stream := random.New(e.config.Seed, uint64(version.maker/2), version.serial)
	return stream.Uint64()
}

// runResolver lets the container's procedure settle a conflict. Only its writes count.
func (r ruling) runResolver(c *Conflict) {
	w, container := c.Incoming, r.shard.container
	if container.Resolver == nil {
		c.Err = ErrNoProcedure
		r.toFeed(c)
		return
	}
	env := conflict.Env{Now: r.e.Clock(r.e.now, r.e.hub), Seed: r.e.lot(w.version.dot)}
	result := conflict.Resolve(container.Resolver, r.incoming(w), r.begin(w.slot.logical), env)
	c.Err = result.Err
	if c.Err != nil {
		r.toFeed(c)
		return
	}
	m := meeting{write: w, conflict: c, own: displaced{w.slot, r.current(w.slot), Resolver}, scripted: true}
	for _, made := range result.Writes {
		if sl := w.slot.logical.slot(made.ID); sl != w.slot {
			m.others = append(m.others, displaced{sl, r.current(sl), Resolver})
		}
		r.stageResolved(w, made)
	}
	// A resolver does not say whom it chose, so that is read from what became of the changes.
	fate := Merged
	switch lost := r.account(m); {
	case lost.incoming && lost.committed:
		c.Resolution = NeitherKept
	case lost.incoming:
		c.Resolution = CommittedWon
	case lost.committed:
		c.Resolution, fate = IncomingWon, Kept
	default:
		c.Resolution = BothMerged
	}
	r.decide(w, Verdict{Fate: fate, Conflict: c})
}

// stageResolved stores one of a resolver's writes, as a version of the hub's own.
func (r ruling) stageResolved(w *Write, made partition.Write) {
	sl := w.slot.logical.slot(made.ID)
	before := r.current(sl)
	var incoming *version
	if sl == w.slot {
		incoming = w.version
	}
	rid := made.RID
	if !made.After.Defined() {
		rid = before.rid
	}
	rec := r.stage(sl, r.e.newVersion(r.shard.container, rulingsOf(r.e.hub), made.After, rid, before.held(), incoming))
	if !rec.live() {
		rec.deletes = []dot{rec.dot}
	}
}
