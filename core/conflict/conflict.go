// Package conflict is the conflict step: it builds a resolver's arguments, runs the
// resolver against a partition and returns its writes. The engine, the checker and the
// drainer all call [Resolve], so a resolver behaves alike in each.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package conflict

import (
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// Incoming is a write that was made without having seen the committed state.
type Incoming struct {
	ID   string
	Item item.Value // What it stored, with system properties. Undefined for a delete.

	// Target is the _rid of the committed item that it replaced or deleted.
	// It is empty for an insert.
	Target string

	// MetDelete says that an insert raced with an item of the same id that has since been
	// deleted. A replace or delete finds that out from Target.
	MetDelete bool
}

// Arguments are the four that the service passes to a merge procedure.
type Arguments struct {
	Incoming    item.Value   // Undefined, which a script sees as null, for a delete.
	Existing    item.Value   // The committed version of the same item. Undefined for an insert.
	IsTombstone bool         // The item was already deleted.
	Conflicting []item.Value // Other committed items that clash on id or on a unique key.
}

// Env is all that a resolver may know of the world outside its partition.
type Env struct {
	Now  time.Time
	Seed uint64 // Of its random numbers.
}

// Resolver settles a conflict by writing to the transaction. An error rolls its writes back.
type Resolver interface {
	Resolve(args Arguments, tx *partition.Tx, env Env) error
}

// Func is a Go function as a [Resolver].
type Func func(args Arguments, tx *partition.Tx, env Env) error

// Resolve calls the function.
func (f Func) Resolve(args Arguments, tx *partition.Tx, env Env) error { return f(args, tx, env) }

// Outcome is what came of one conflict.
type Outcome struct {
	Arguments Arguments
	Writes    []partition.Write // To commit as one. Empty when Err is set.
	Err       error             // The resolver failed, and the conflict belongs in the feed.
}

// moot reports whether a delete met a delete, which is no conflict.
func (a Arguments) moot() bool { return !a.Incoming.Defined() && !a.Existing.Defined() }

// Arguments builds a resolver's arguments from the partition as it stands. Identity goes by
// _rid: an item with the same id and another _rid is a rival, not the existing item.
func (in Incoming) Arguments(tx *partition.Tx) Arguments {
	args := Arguments{Incoming: in.Item}
	current, _ := tx.Read(in.ID)
	if in.Target != "" && current.RID() == in.Target {
		args.Existing = current
	} else {
		args.IsTombstone = in.Target != "" || in.MetDelete
		if current.Defined() {
			args.Conflicting = append(args.Conflicting, current)
		}
	}
	args.Conflicting = append(args.Conflicting, tx.Rivals(in.Item)...)
	return args
}

// Resolve runs a resolver on one conflict, in a transaction that has no writes yet.
// The resolver is not called when the conflict is moot.
func Resolve(resolver Resolver, in Incoming, tx *partition.Tx, env Env) Outcome {
	outcome := Outcome{Arguments: in.Arguments(tx)}
	if outcome.Arguments.moot() {
		return outcome
	}
	if outcome.Err = resolver.Resolve(outcome.Arguments, tx, env); outcome.Err == nil {
		outcome.Writes = tx.Writes()
	}
	return outcome
}
