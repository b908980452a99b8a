package check

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
)

// The bounds on a search.
const (
	// The trials of a round run side by side, steered by the rounds before. Rounds grow as a search goes on.
	roundMin = 48
	roundMax = 1024

	faultsMax = 64

	// A search may use stepsBase of the sandbox's steps, and stepsPerCase more for each case.
	stepsBase    = 240_000_000
	stepsPerCase = 150_000

	trialStepsMax = stepsBase / 2
)

// search is what all the trials found.
type search struct {
	tally
	cases       int
	faults      []fault // The smallest of each key, in the order first met.
	interrupted bool
	exhausted   bool // The budget of steps ran out.
}

// corpus is the trials that were the first to reach some code.
type corpus struct {
	trials   []trial
	frontier []trial // Those that come closest to code that none has reached, the rarest first.
	reaches  []int   // For each counter, how many trials reached it.
	first    []int   // And which of trials was the first.
}

func (c *corpus) add(t trial, hits []byte) {
	novel := false
	for i, hit := range hits {
		if hit == 0 {
			continue
		}
		if c.reaches[i]++; c.reaches[i] == 1 {
			c.first[i], novel = len(c.trials), true
		}
	}
	if novel {
		c.trials = append(c.trials, t)
	}
}

// survey finds the frontier. What lies behind a rare condition is best sought from a trial that meets it.
func (c *corpus) survey(counters []js.Counter, cases int) {
	const frontierMax = 3
	open := map[int]bool{} // The lines with a branch that was never taken.
	for i, n := range c.reaches {
		open[counters[i].Line] = open[counters[i].Line] || n == 0
	}
	var rare, chosen []int
	for i, n := range c.reaches {
		if n > 0 && 2*n < cases && (open[counters[i].Line] || i+1 < len(counters) && c.reaches[i+1] == 0 && !counters[i+1].Minor) {
			rare = append(rare, i)
		}
	}
	slices.SortStableFunc(rare, func(a, b int) int { return c.reaches[a] - c.reaches[b] })
	c.frontier = nil
	for _, i := range rare {
		if len(chosen) < frontierMax && !slices.Contains(chosen, c.first[i]) {
			chosen, c.frontier = append(chosen, c.first[i]), append(c.frontier, c.trials[c.first[i]])
		}
	}
}

// search runs trials in rounds. Each depends only on the seed, its number and the rounds before,
// so neither the number of cores nor their timing reaches the result.
func (c *checker) search(ctx context.Context) *search {
	s := &search{tally: c.newTally()}
	corpus := &corpus{reaches: make([]int, len(s.hits)), first: make([]int, len(s.hits))}
	for size := 1; s.cases < c.cases && !s.limited; size = min(2*size, max(roundMin, min(s.cases/roundMin, roundMax))) {
		budget := stepsBase + stepsPerCase*int64(c.cases)
		if s.exhausted = s.exhausted || s.steps >= budget; s.exhausted {
			break
		}
		// A round that would overrun the budget at the pace so far is cut short.
		size = int(min(int64(size), int64(c.cases-s.cases), 1+(budget-s.steps)/(1+s.steps/int64(s.cases+1))))
		trials, sessions := c.round(ctx, s.cases, size, corpus)
		if s.interrupted = ctx.Err() != nil; s.interrupted {
			break
		}
		known := len(corpus.trials)
		for i, done := range sessions {
			s.cases++
			s.add(done.tally)
			s.exhausted = s.exhausted || done.cut && !done.limited
			if trials[i].example == nil { // An example may be only a part of an item, so it is not varied.
				corpus.add(trials[i], done.hits)
			}
			for _, f := range done.faults {
				s.record(f)
				c.known[f.key()] = true
			}
		}
		copy(c.refusalsTried, s.refused)
		if corpus.survey(c.script.Counters, s.cases); c.extends && len(corpus.trials) > known {
			c.cases = min(max(c.cases, s.cases+DefaultCases*3/4), 4*DefaultCases)
		}
		if c.options.Progress != nil {
			c.options.Progress(s.cases, c.cases)
		}
	}
	return s
}

// round judges some trials side by side. A call that reaches a limit is slow, so the round ends
// with the first trial that has one: the later ones are dropped, whether or not they had begun.
func (c *checker) round(ctx context.Context, from, size int, corpus *corpus) ([]trial, []*session) {
	trials, sessions := make([]trial, size), make([]*session, size)
	var last atomic.Int64
	last.Store(math.MaxInt64)
	c.options.Parallel(size, func(i int) {
		s := &session{checker: c, program: c.counting, tally: c.newTally()}
		if s.stop = func() bool { return int64(i) > last.Load() || ctx.Err() != nil }; s.stop() {
			return
		}
		trials[i], sessions[i] = c.generate(from+i, corpus), s
		s.judge(trials[i])
		for seen := last.Load(); s.costly() && int64(i) < seen && !last.CompareAndSwap(seen, int64(i)); {
			seen = last.Load()
		}
	})
	kept := min(int64(size-1), last.Load()) + 1
	return trials[:kept], sessions[:kept]
}

// costly reports whether a trial ends its round.
func (s *session) costly() bool {
	const stepsMax = stepsBase / 16
	return s.limited || s.steps > stepsMax || slices.ContainsFunc(s.faults, func(f fault) bool { return f.violation.Undecided && !s.known[f.key()] })
}

func (s *search) record(f fault) {
	key := f.key()
	i := slices.IndexFunc(s.faults, func(other fault) bool { return other.rule == f.rule && other.key() == key })
	if i < 0 {
		if len(s.faults) < faultsMax || f.rule != ruleThrows {
			s.faults = append(s.faults, f)
		}
		return
	}
	fields := slices.Concat(s.faults[i].fields, without(f.fields, s.faults[i].fields))
	if f.writers() < s.faults[i].writers() {
		s.faults[i] = f
	}
	s.faults[i].fields = fields
}

// writers returns how many writes a fault's longest order takes.
func (f fault) writers() int { return len(f.hubs[len(f.hubs)-1].order) }
