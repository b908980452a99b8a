// Package check finds a resolver's bugs before it is deployed. It generates concurrent
// versions of an item, lets them reach the hub in every order, and judges what is stored.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/check/internal/shape"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Options is what a check needs from its host. None of it changes the result.
type Options struct {
	Engine script.Engine

	// Parallel calls do once for each number from 0 to n-1, on any goroutines, and returns when
	// all have returned. Nil runs them in turn.
	Parallel func(n int, do func(i int))

	// Progress, if set, is told how many cases have run.
	Progress func(done, total int)
}

// checker is one check. Trials only read it.
type checker struct {
	spec
	options  Options
	resolver source.File
	baseSeed uint64
	cases    int
	extends  bool // More cases may be run.
	strict   bool

	plain    script.Program // The script as written.
	counting script.Program // With coverage counters.
	script   *js.Script
	opaque   error // Why the script could not be analysed, if so.

	shapes    shape.Kinds
	variants  []*variant                      // One for each of the shapes.
	around    map[item.Value][]partition.List // The neighbours as stored, by partition key and then by entry.
	scripted  []trial                         // Those of the spec's examples, which come first.
	inferred  bool                            // There are no samples and no schema.
	scope     *partition.Scope
	rivalKeys [][]item.Path // The unique keys on which two items of one partition can clash.
	plan      []pattern

	// These change only between rounds.
	known         map[string]bool // The keys of the faults found.
	refusalsTried []byte          // Not 0 for each counter of a call whose document calls have been refused in turn.
}

// Run checks one resolver. Whatever is wrong with the resolver is in the result. An error
// means that the rest of the request is faulty, and is a [*source.Error].
//
// If the context ends first, the result has what was found so far, and is never a pass.
func Run(ctx context.Context, request Request, options Options) (Result, error) {
	c, err := newChecker(request, options)
	if err != nil {
		return Result{}, err
	}
	if c.plain, err = options.Engine.Load(c.resolver); err != nil {
		return c.unloadable(err), nil
	}
	defer c.plain.Close()
	if c.analyse(); c.opaque == nil {
		defer c.counting.Close()
	}
	if err := c.learnShape(); err != nil {
		return Result{}, err
	}
	if c.declared, err = c.declared.Compile(options.Engine); err != nil {
		return Result{}, err
	}
	defer c.declared.Close()
	return c.conclude(ctx, c.search(ctx)), nil
}

func newChecker(request Request, options Options) (*checker, error) {
	s, err := request.settings()
	switch {
	case err != nil:
		return nil, err
	case options.Engine == nil:
		return nil, &source.Error{Message: "a check needs a JavaScript engine", Fix: "set Options.Engine"}
	case request.Cases < 0 || request.Cases > MaxCases:
		return nil, &source.Error{Message: fmt.Sprintf("cannot run %d cases", request.Cases), Fix: fmt.Sprintf("ask for 1 to %d", MaxCases)}
	case slices.ContainsFunc(s.samples, func(sample item.Value) bool { return sample.Kind() != item.Object }):
		return nil, &source.Error{Message: "a sample is not an object", Fix: "give items as the application writes them"}
	}
	if len(s.samples) == 0 && s.schema == nil {
		s.samples = s.exampleItems()
	}
	if options.Parallel == nil {
		options.Parallel = func(n int, do func(int)) {
			for i := range n {
				do(i)
			}
		}
	}
	return &checker{
		spec: s, options: options, resolver: request.Resolver.Clean(), inferred: len(s.samples) == 0 && s.schema == nil, known: map[string]bool{},
		baseSeed: cmp.Or(request.Seed, 1), cases: cmp.Or(request.Cases, DefaultCases), extends: request.Cases == 0, strict: request.Strict,
	}, nil
}

// analyse loads the script with counters. Without them it can still fail, but it cannot pass.
func (c *checker) analyse() {
	if c.script, c.opaque = js.Analyse(c.resolver.Text, c.plain.Entry()); c.opaque == nil {
		c.counting, c.opaque = c.options.Engine.Load(source.File{Name: c.resolver.Name, Text: c.script.Instrumented})
		if failure, ok := errors.AsType[*script.Failure](c.opaque); ok {
			c.opaque = errors.New("with coverage counters added, " + failure.Message)
		}
	}
	if c.opaque != nil {
		c.script, c.counting = &js.Script{Item: &js.Usage{Dynamic: true}}, c.plain
	}
	for _, inv := range c.declared.Invariants {
		if inv.Kind == invariant.Predicate {
			c.script.AlsoRead(inv.Source)
		}
	}
}
