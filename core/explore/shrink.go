package explore

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

const (
	// shrinkBudget is how many requests may be simulated to shrink one finding. It counts
	// work and not time, so the result is the same on any machine.
	shrinkBudget = 1_000_000
	runCost      = 100 // What a run counts as, beside its requests.

	shortEnough = 6  // Steps. A longer story is made shorter even if it then shows less.
	reseedBelow = 12 // Steps. Leaving one out of so few changes every later delay, so other seeds are tried too.
)

// likeness is how much of a failure a smaller run must keep.
type likeness int

const (
	sameTexts likeness = iota
	sameHarm
	sameCause
)

// shrinker holds the smallest run so far that has a failure.
type shrinker struct {
	*Explorer
	ctx      context.Context
	budget   int
	target   failure
	likeness likeness

	best   plan
	found  failure
	result result
}

func (e *Explorer) shrink(ctx context.Context, c *cause) Finding {
	if c.asWritten {
		return Finding{Finding: c.Finding, Runs: c.runs, Seed: e.base.Seed, Scenario: e.document}
	}
	s := &shrinker{Explorer: e, ctx: ctx, budget: shrinkBudget, target: c.failure, best: e.plan(c.run), found: c.failure}
	s.best.outcomes = c.outcome
	if c.Fails(false) {
		// So that tiebreak run fails on the saved scenario too.
		s.best.noLoss = map[string]string{"lost-write": "lostWrites", "lost-change": "lostChanges"}[c.Rule]
	}
	if s.try(s.best) && c.Severity != finding.Info {
		s.simplify()
		for s.likeness < sameCause && c.harm > 0 && (len(s.result.report.Steps) > shortEnough || s.hasWorkload()) {
			s.likeness++
			s.simplify()
		}
	}
	s.noteAssumptions()
	return Finding{Finding: s.found.Finding, Runs: c.runs, Seed: e.seedOf(c.run), Scenario: e.documentOf(s.best), Replay: s.result.report}
}

// noteAssumptions says which of the search's own answers the run rested on.
func (s *shrinker) noteAssumptions() {
	if s.result.report == nil {
		return
	}
	for _, a := range s.result.report.Assumptions {
		if s.best.document.Field("assume").Field(a.Question) != s.document.Field("assume").Field(a.Question) {
			s.found.Message = fmt.Sprintf("%s. This assumes %s: %s, since Microsoft does not say %s.", strings.TrimSuffix(s.found.Message, "."), a.Question, a.Answer, a.Meaning)
		}
	}
}

func (s *shrinker) hasWorkload() bool { return s.best.document.Field("workload").Defined() }

// try keeps a plan if it has the failure.
func (s *shrinker) try(p plan) bool {
	if s.budget <= 0 || s.ctx.Err() != nil {
		return false
	}
	s.budget -= runCost
	r, err := s.run(s.ctx, p)
	if err != nil {
		return false // A plan may name what has been taken out of it.
	}
	s.budget -= r.requests()
	i := slices.IndexFunc(r.failures, func(f failure) bool {
		return f.id == s.target.id && (s.likeness >= sameCause || f.harm >= s.target.harm) && (s.likeness > sameTexts || f.texts == s.target.texts)
	})
	if i >= 0 {
		s.best, s.found, s.result = p, r.failures[i], r
	}
	return i >= 0
}

func (s *shrinker) trySeeds(p plan) bool {
	const seeds = 4
	found := s.try(p)
	for seed := uint64(1); !found && seed < seeds && len(p.steps) < reseedBelow && !p.document.Field("workload").Defined(); seed++ {
		p.seed = seed
		found = s.try(p)
	}
	return found
}

func (s *shrinker) simplify() {
	if s.hasWorkload() && !s.result.history.Partial {
		s.try(s.unroll(s.best, s.result.history))
	}
	for before := -1; before != len(s.best.steps); {
		before = len(s.best.steps)
		s.dropSteps()
		s.dropSettings()
		if !s.hasWorkload() {
			s.pinRegions()
			s.roundTimes()
		}
	}
	s.dropRegions()
	if !s.hasWorkload() && !s.target.outcome {
		s.dropItems()
	}
}

// dropSteps leaves out ever shorter stretches of steps, and then pairs.
func (s *shrinker) dropSteps() {
	for size := max(len(s.best.steps)/2, 1); size > 0; size /= 2 {
		for end := len(s.best.steps); end > 0 && s.budget > 0 && s.ctx.Err() == nil; end = min(end-size, len(s.best.steps)) {
			s.drop(func(i int) bool { return i >= end-size && i < end })
		}
	}
	for a := 0; a < len(s.best.steps) && len(s.best.steps) < reseedBelow; a++ {
		for b := a + 1; b < len(s.best.steps); b++ {
			s.drop(func(i int) bool { return i == a || i == b })
		}
	}
}

// drop tries the plan without some steps, and without those that use their answers.
func (s *shrinker) drop(chosen func(int) bool) {
	var kept []step
	gone := map[string]bool{}
	for i, st := range s.best.steps {
		if chosen(i) && (st.fault != nil || !s.target.outcome) || slices.ContainsFunc(st.needs, func(name string) bool { return gone[name] }) {
			gone[st.name()] = true
		} else {
			kept = append(kept, st)
		}
	}
	if len(kept) < len(s.best.steps) {
		s.trySeeds(s.best.withSteps(kept))
	}
}

// dropSettings takes back the assumptions and skews that the search chose and the failure does not need.
func (s *shrinker) dropSettings() {
	for _, path := range []item.Path{{"assume"}, {"account", "skew"}} {
		for name := range s.best.document.At(path).Members() {
			if p := s.best; !s.document.At(path).Field(name).Defined() {
				p.document = p.document.WithAt(append(slices.Clip(path), name), item.Value{})
				s.trySeeds(p)
			}
		}
		if s.best.document.At(path) == object() {
			s.best.document = s.best.document.WithAt(path, item.Value{})
		}
	}
}

// pinRegions sends a workload's requests straight to the regions that answered them, with no session.
func (s *shrinker) pinRegions() {
	for i := 0; i < len(s.best.steps) && len(s.best.steps) < 2*reseedBelow; i++ {
		if st := s.best.steps[i]; st.own == nil && st.body.Field("client").Defined() {
			steps := slices.Clone(s.best.steps)
			steps[i].body = join(object("name", st.name(), "region", s.result.report.Steps[i].Region), st.body.With("client", item.Value{}))
			s.try(s.best.withSteps(steps))
		}
	}
	var used []item.Member
	for name, settings := range s.best.document.Field("clients").Members() {
		if slices.ContainsFunc(s.best.steps, func(st step) bool { return st.body.Field("client").Text() == name }) {
			used = append(used, item.Member{Name: name, Value: settings})
		}
	}
	if s.best = s.best.with("clients", item.Value{}); len(used) > 0 {
		s.best = s.best.with("clients", item.FromMembers(used...))
	}
}

// roundTimes puts the steps a second apart if it can, and otherwise rounds their times. Steps
// whose outcome is expected keep theirs.
func (s *shrinker) roundTimes() {
	if s.target.outcome {
		return
	}
	retime := func(at func(i int, old time.Duration) time.Duration) bool {
		steps := slices.Clone(s.best.steps)
		for i := range steps {
			steps[i].at = at(i, steps[i].at)
		}
		return s.trySeeds(s.best.withSteps(steps))
	}
	if retime(func(i int, _ time.Duration) time.Duration { return time.Duration(i+1) * time.Second }) {
		return
	}
	for _, unit := range []time.Duration{time.Second, 100 * time.Millisecond, 10 * time.Millisecond, time.Millisecond} {
		if retime(func(_ int, old time.Duration) time.Duration { return old.Truncate(unit) }) {
			return
		}
	}
}

// dropRegions leaves out the regions that take no part, apart from the first.
func (s *shrinker) dropRegions() {
	path := item.Path{"account", "regions"}
	for i := len(s.base.Account.Regions) - 1; i > 0 && !s.hasWorkload(); i-- {
		if regions := slices.Collect(s.best.document.At(path).Elements()); i < len(regions) && len(regions) > 2 {
			p := s.best
			p.document = p.document.WithAt(path, item.FromElements(slices.Delete(regions, i, i+1)...))
			s.trySeeds(p)
		}
	}
}

// dropItems leaves out the items that no request touches.
func (s *shrinker) dropItems() {
	touched := map[[2]string]bool{}
	for _, op := range s.result.history.Ops {
		for _, a := range op.Accesses {
			touched[[2]string{op.Container, a.ID}] = true
		}
	}
	containers := slices.Collect(s.best.document.Field("containers").Elements())
	for i, box := range containers {
		items := slices.DeleteFunc(slices.Collect(box.Field("items").Elements()), func(it item.Value) bool {
			return !touched[[2]string{s.base.Containers[i].ID, it.Field("id").Text()}]
		})
		if containers[i] = box.With("items", item.Value{}); len(items) > 0 {
			containers[i] = box.With("items", item.FromElements(items...))
		}
	}
	s.trySeeds(s.best.with("containers", item.FromElements(containers...)))
}
