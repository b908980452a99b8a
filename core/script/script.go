// Package script is the port through which the core runs users' JavaScript.
// The engine behind it comes from outside: package wasm has the native one.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package script

import (
	"fmt"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Engine loads scripts. It is safe for concurrent use.
type Engine interface {
	// Load prepares a file, and chooses the function to call: see [Entry].
	// A script that does not parse or has no function gives a [*Failure] of kind Syntax.
	Load(file source.File) (Program, error)
}

// Program is a loaded script. It is safe for concurrent use, and every call starts from
// a pristine engine, so the same Call on the same partition gives the same Result.
type Program interface {
	Call(call Call) Result
	Entry() Entry
	Close()
}

// Entry is the function that a program calls: the first top-level function of its file
// that no other code in the file mentions, or else the first of all. In a file with none, it is
// the function that a wrapper such as (function () { ... })() returns.
type Entry struct {
	Name string // Empty if it has none.
	Line int

	// Leads says that the file starts with this function, or with its wrapper. The service calls
	// whatever a body starts with, so a file that does not must be put in order before it is deployed.
	Leads bool
}

// An instrumented script reports through a global, and what it has counted survives a throw and a limit.
const (
	// HitsGlobal names a Uint8ClampedArray of HitsMax counters, which start each call at zero.
	HitsGlobal = "__tiebreakHits"
	HitsMax    = 8192
)

// StepsMax is the limit on one call's work. A step is about one bytecode instruction,
// or one turn of a loop inside a built-in. A call that is handed large items gets more.
const StepsMax = 30_000_000

// Call is one run of a script's function.
type Call struct {
	Args []item.Value  // An undefined argument is passed as null.
	Tx   *partition.Tx // What its document calls work on. Nil for a plain function.
	Env  conflict.Env

	// RefuseFrom makes the n-th document call, counted from 1, and all later ones return
	// false, as when time is running out. 0 refuses none.
	RefuseFrom int

	Hits  []byte // Receives the first counters of [HitsGlobal].
	Lines bool   // Finds the line of each document call, which takes some microseconds.
}

// Result is what a call did, apart from its writes to the transaction.
type Result struct {
	Returned item.Value // The function's return value.
	Response item.Value // What it passed to getResponse().setBody.
	Logs     []string
	Failure  *Failure // If set, the transaction must be dropped.
	Steps    int64    // The work that it did, which is the same on every host: see [StepsMax].

	// ClockLines and RandomLines list, once each, the lines that read the clock and that drew
	// a random number. An id that a document call invents counts as drawn on the call's line.
	ClockLines, RandomLines []int

	Operations []Operation // The document calls, in the order made.

	// Rejections are the rejected promises that nothing handled. As in the service, they
	// do not fail the call: its writes so far are committed.
	Rejections []*Failure
}

// Operation is one document call.
type Operation struct {
	Method   string // As the script spells it: "replaceDocument".
	Line     int    // 0 unless [Call.Lines] is set.
	Status   int    // The service's status code. 0 if it was refused, or the script failed first.
	Callback bool   // The script gave one, so that an error does not abort it.
	Refused  bool   // It returned false: see [Call.RefuseFrom].
}

// FailureKind says why a script did not finish.
type FailureKind string

// The kinds of failure. Unsupported and Internal are Tiebreak's and not the script's:
// they say nothing of what the service would do, and no verdict may rest on them.
const (
	Syntax      FailureKind = "syntax"
	Threw       FailureKind = "throws"      // An uncaught exception, or abort.
	Limit       FailureKind = "limit"       // Out of steps, memory or stack.
	Unsupported FailureKind = "unsupported" // It needs an API that Tiebreak lacks.
	Internal    FailureKind = "internal"    // The sandbox itself failed.
)

// Failure is a script that did not finish.
type Failure struct {
	Kind    FailureKind
	Message string
	File    string
	Line    int // In the user's file, from 1; 0 if unknown.
	Number  int // The error's number property, which is an HTTP status; 0 if it has none.
}

func (f *Failure) Error() string {
	if f.Line == 0 {
		return fmt.Sprintf("%s: %s", f.File, f.Message)
	}
	return fmt.Sprintf("%s:%d: %s", f.File, f.Line, f.Message)
}

// MergeArgs lists a conflict's arguments in the order that a merge procedure takes them.
func MergeArgs(args conflict.Arguments) []item.Value {
	return []item.Value{args.Incoming, args.Existing, item.FromBool(args.IsTombstone), item.FromElements(args.Conflicting...)}
}

// Resolver uses a program as a merge procedure. Its errors are of type [*Failure].
func Resolver(program Program) conflict.Resolver {
	return conflict.Func(func(args conflict.Arguments, tx *partition.Tx, env conflict.Env) error {
		if failure := program.Call(Call{Args: MergeArgs(args), Tx: tx, Env: env}).Failure; failure != nil {
			return failure
		}
		return nil
	})
}
