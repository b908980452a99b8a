package check

import (
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

// session judges one trial, on one goroutine.
type session struct {
	*checker
	program script.Program
	wanted  string // The one rule to judge by, or "" for all.
	lines   bool   // Find the line of each document call.

	// stop is asked before each call, so that no time is spent on a result that will be dropped.
	stop func() bool

	tally
	faults []fault
	cut    bool // A call was not made, so no outcome can be trusted.
}

// tally is what some trials did.
type tally struct {
	calls   int
	steps   int64
	hits    []byte // Not 0 for each counter that was reached.
	healthy []byte // The same, in calls that did not fail.
	refused []byte // The same, in calls whose document calls were then refused in turn.

	judged   [kindCount]int // Trials of each kind in which no call failed.
	finished bool           // A call with an incoming item ran to its end.
	tried    bool           // A call tried to store an item.
	stored   bool           // One did.
	returned bool           // One returned an object.
	limited  bool           // One reached a limit.
	guarded  bool           // One went to the feed, as it should, when a document call was refused.
	fetched  bool           // One read or queried the partition.
	blended  bool           // Two updates settled on something that neither had written.
}

func (t *tally) add(other tally) {
	t.calls, t.steps = t.calls+other.calls, t.steps+other.steps
	for k, n := range other.judged {
		t.judged[k] += n
	}
	t.finished, t.tried, t.stored = t.finished || other.finished, t.tried || other.tried, t.stored || other.stored
	t.returned, t.limited = t.returned || other.returned, t.limited || other.limited
	t.guarded, t.fetched, t.blended = t.guarded || other.guarded, t.fetched || other.fetched, t.blended || other.blended
	merge(t.refused, other.refused)
	merge(t.healthy, other.healthy)
	merge(t.hits, other.hits)
}

func merge(into, from []byte) {
	for i, hit := range from {
		into[i] |= hit
	}
}

func (c *checker) newTally() tally {
	n := len(c.script.Counters)
	return tally{hits: make([]byte, n), healthy: make([]byte, n), refused: make([]byte, n)}
}

func (s *session) wants(rules ...string) bool {
	return s.wanted == "" || slices.Contains(rules, s.wanted)
}

// seeks reports whether a fault is worth any work: the search has none like it, or it is the one being shrunk.
func (s *session) seeks(f fault) bool {
	return s.wanted == f.rule || s.wanted == "" && !s.known[f.key()]
}

func (s *session) invoke(args conflict.Arguments, tx *partition.Tx, env conflict.Env, refuseFrom int) *call {
	c := &call{arguments: args}
	if s.cut = s.cut || s.limited || s.steps > trialStepsMax || s.stop != nil && s.stop(); s.cut {
		c.Failure = &script.Failure{Kind: skipped}
		return c
	}
	c.hits = make([]byte, len(s.hits))
	c.Result = s.program.Call(script.Call{Args: script.MergeArgs(args), Tx: tx, Env: env, RefuseFrom: refuseFrom, Hits: c.hits, Lines: s.lines})
	s.calls, s.steps = s.calls+1, s.steps+c.Steps
	merge(s.hits, c.hits)
	s.limited = c.Failure != nil && c.Failure.Kind == script.Limit
	s.tried = s.tried || slices.ContainsFunc(c.Operations, isStore)
	s.fetched = s.fetched || slices.ContainsFunc(c.Operations, func(op script.Operation) bool { return !isWrite(op) })
	if c.failure() == nil {
		merge(s.healthy, c.hits)
		s.finished = s.finished || args.Incoming.Defined()
		s.returned = s.returned || strings.HasPrefix(c.Returned.String(), "{") || strings.HasPrefix(c.Response.String(), "{")
	}
	if c.Failure == nil && slices.ContainsFunc(tx.Writes(), func(w partition.Write) bool { return w.After.Defined() }) {
		s.stored = true
	}
	return c
}

// skipped is the failure of a call that was not made.
const skipped script.FailureKind = "skipped"

func isStore(op script.Operation) bool {
	return op.Method == "createDocument" || op.Method == "replaceDocument" || op.Method == "upsertDocument"
}

func isWrite(op script.Operation) bool { return isStore(op) || op.Method == "deleteDocument" }
