// Package explore runs a scenario's requests under seeded faults, heals them, and shrinks what
// goes wrong to a short scenario. docs/explore.md says what it varies and what counts as wrong.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package explore

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/history"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Options are the choices that are not the scenario's.
type Options struct {
	// Engine runs the scenario's scripts. Without one, a workload's updates are not shrunk to steps.
	Engine script.Engine
	// Seed, if not nil, is that of the first run in place of the scenario's.
	Seed *uint64
}

// Explorer makes and judges the runs of one scenario. It is safe for concurrent use.
type Explorer struct {
	base   *scenario.Scenario
	engine script.Engine
	seed   uint64

	document       item.Value
	kept, scripted []step // The scenario's steps: those of every run, and its own faults.
	drains         []step // The last of each container.
	expectations
}

// New prepares to explore a scenario. An error is a [*source.Error].
func New(s *scenario.Scenario, options Options) (*Explorer, error) {
	e := &Explorer{base: s, engine: options.Engine, seed: s.Seed, document: s.Document()}
	if options.Seed != nil {
		e.seed = *options.Seed
	}
	if len(s.Workloads) == 0 && !slices.ContainsFunc(s.Steps, func(st scenario.Step) bool { return st.Request != nil }) {
		return nil, &source.Error{File: s.File, Message: "the scenario makes no requests, so there is nothing to explore",
			Fix: "add steps that write, or a workload, such as workload: { duration: 30s }"}
	}
	// A script that does not load is reported here, against the scenario's own lines.
	simulation, err := sim.New(s, sim.Options{Engine: e.engine})
	if err != nil {
		return nil, err
	}
	simulation.Close()
	e.readSteps()
	e.readExpectations()
	return e, nil
}

func (e *Explorer) seedOf(run int) uint64 { return (e.seed + uint64(run)) & math.MaxInt64 }

// Scenario returns what a run runs. Runs count from 0, and that one has only the scenario's own faults.
func (e *Explorer) Scenario(run int) (*scenario.Scenario, error) { return e.parse(e.plan(run)) }

// Tally is what some runs found. The zero value is that of no runs.
type Tally struct {
	runs, requests, undecided int
	causes                    map[string]*cause
	anomalies                 map[Seen]int // Runs, for each reason.
}

// cause is one thing that goes wrong, and the run that shows it best.
type cause struct {
	failure
	run, runs int
}

// Add adds other runs' findings. The order in which tallies are added makes no difference.
func (t *Tally) Add(other Tally) {
	if t.causes == nil {
		t.causes, t.anomalies = map[string]*cause{}, map[Seen]int{}
	}
	t.runs, t.requests, t.undecided = t.runs+other.runs, t.requests+other.requests, t.undecided+other.undecided
	for kind, runs := range other.anomalies {
		t.anomalies[kind] += runs
	}
	for id, theirs := range other.causes {
		best := *theirs
		if ours := t.causes[id]; ours != nil {
			if cmp.Or(cmp.Compare(theirs.rank(), ours.rank()), cmp.Compare(ours.run, theirs.run)) < 0 {
				best = *ours
			}
			best.runs = ours.runs + theirs.runs
		}
		t.causes[id] = &best
	}
}

// Try makes one run. It fails with the context's error if that ends first.
func (e *Explorer) Try(ctx context.Context, run int) (Tally, error) {
	result, err := e.run(ctx, e.plan(run))
	if err != nil {
		return Tally{}, err
	}
	t := Tally{runs: 1, requests: result.requests(), causes: map[string]*cause{}, anomalies: map[Seen]int{}}
	if run == 0 && !slices.ContainsFunc(result.failures, func(f failure) bool { return f.Fails(false) }) {
		unmet, err := e.asWritten(ctx)
		if err != nil {
			return Tally{}, err
		}
		result.failures = append(result.failures, unmet...)
	}
	for _, f := range result.failures {
		if known := t.causes[f.id]; known == nil || f.rank() > known.rank() {
			t.causes[f.id] = &cause{f, run, 1}
		}
	}
	for _, a := range result.report.Anomalies {
		if a.Allowed {
			t.anomalies[Seen{Kind: a.Kind, Level: a.Level, Reason: a.Reason}] = 1
		}
	}
	if result.report.Verdict == sim.Unknown {
		t.undecided = 1
	}
	return t, nil
}

// result is one run, judged.
type result struct {
	report   *sim.Report
	history  history.History
	failures []failure
}

func (r result) requests() (n int) {
	for _, region := range r.report.Measurements.Regions {
		n += region.Requests
	}
	return n
}

func (e *Explorer) run(ctx context.Context, p plan) (result, error) {
	s, err := e.parse(p)
	if err != nil {
		return result{}, err
	}
	simulation, err := sim.New(s, sim.Options{Engine: e.engine})
	if err != nil {
		return result{}, err
	}
	defer simulation.Close()
	for events := 0; simulation.Step(); events++ {
		if events%256 == 0 && ctx.Err() != nil {
			return result{}, ctx.Err()
		}
	}
	r := result{report: simulation.Report(), history: simulation.History()}
	r.failures = e.judge(r, s)
	return r, nil
}

// Report is the result of a search. As JSON it is what tiebreak explore prints, which
// docs/schemas/explore.schema.json describes.
type Report struct {
	Version  int         `json:"version"`
	Name     string      `json:"name"`
	Verdict  sim.Verdict `json:"verdict"`
	Seed     uint64      `json:"seed"`     // Of the first run. Each later one has the next.
	Runs     int         `json:"runs"`     // That were made.
	Planned  int         `json:"planned"`  // More than Runs if the search was interrupted.
	Requests int         `json:"requests"` // In all runs.

	// SetAside names the expectations that are about the scenario as written, and are held
	// to that alone.
	SetAside  []string  `json:"setAside"`
	Anomalies []Seen    `json:"anomalies"`
	Findings  []Finding `json:"findings"`
}

// Seen is an anomaly that the level allows, and how many runs had it.
type Seen struct {
	Kind   string `json:"kind"`
	Level  string `json:"level"`
	Runs   int    `json:"runs"`
	Reason string `json:"reason"` // Why it is allowed, in most of them.
}

func (t Tally) seen() []Seen {
	var all []Seen
	for s, runs := range t.anomalies {
		s.Runs = runs
		all = append(all, s)
	}
	place := func(s Seen) int { return slices.Index(history.Kinds(), history.Kind(s.Kind)) }
	slices.SortFunc(all, func(a, b Seen) int {
		return cmp.Or(place(a)-place(b), cmp.Compare(a.Level, b.Level), b.Runs-a.Runs, cmp.Compare(a.Reason, b.Reason))
	})
	merged := []Seen{}
	for _, s := range all {
		if last := len(merged) - 1; last >= 0 && merged[last].Kind == s.Kind && merged[last].Level == s.Level {
			merged[last].Runs += s.Runs
		} else {
			merged = append(merged, s)
		}
	}
	return merged
}

// Finding is one thing that went wrong, in however many runs. Its message is about its scenario.
type Finding struct {
	finding.Finding
	Runs     int        `json:"runs"`
	Seed     uint64     `json:"seed"`     // Of the run that it was shrunk from.
	Scenario item.Value `json:"scenario"` // Needs no other file.

	Replay *sim.Report `json:"-"` // Of that scenario. It is nil if the search was interrupted first.
}

// Report shrinks what a tally holds, gravest first. Planned is how many runs it should have had.
// Once the context has ended, findings are left as large as they are. Progress may be nil.
func (e *Explorer) Report(ctx context.Context, t Tally, planned int, progress func(done, total int)) *Report {
	r := &Report{
		Version: 1, Name: e.base.Name, Verdict: sim.Pass, Seed: e.seed, Runs: t.runs, Planned: planned, Requests: t.requests,
		SetAside: append([]string{}, e.setAside...), Anomalies: t.seen(), Findings: []Finding{},
	}
	var causes []*cause
	for _, c := range t.causes {
		causes = append(causes, c)
	}
	gravity := func(c *cause) int {
		return slices.Index([]finding.Severity{finding.Error, finding.Warning, finding.Info}, c.Severity)
	}
	slices.SortFunc(causes, func(a, b *cause) int { return cmp.Or(gravity(a)-gravity(b), b.runs-a.runs, cmp.Compare(a.id, b.id)) })
	if t.runs < planned || t.undecided > 0 {
		r.Verdict = sim.Unknown
	}
	for i, c := range causes {
		if progress != nil {
			progress(i, len(causes))
		}
		if r.Findings = append(r.Findings, e.shrink(ctx, c)); c.Fails(false) {
			r.Verdict = sim.Fail
		}
	}
	return r
}

// parse reads a plan's document as tiebreak run would. It then points what findings can be
// about back at the user's own lines.
func (e *Explorer) parse(p plan) (*scenario.Scenario, error) {
	s, err := scenario.Parse(source.File{Name: e.base.File, Text: e.documentOf(p).String()}, nil)
	if input, ok := errors.AsType[*source.Error](err); ok {
		return nil, &source.Error{File: e.base.File, Message: "with faults added, " + input.Message, Fix: input.Fix}
	} else if err != nil {
		return nil, err
	}
	for i := range s.Containers {
		own, c := e.base.Containers[i], &s.Containers[i]
		c.Line, c.Resolver, c.Invariants = own.Line, own.Resolver, own.Invariants
	}
	for i := range s.Workloads {
		s.Workloads[i].Line, s.Workloads[i].Update = e.base.Workloads[i].Line, e.base.Workloads[i].Update
	}
	for i := range s.Steps {
		st := &s.Steps[i]
		if st.Line = 0; i >= len(p.steps) || p.steps[i].own == nil {
			continue
		}
		own := p.steps[i].own
		if st.Line = own.Line; st.Request != nil && st.Request.Update != nil {
			st.Request.Update = own.Request.Update
		}
		if st.Expect != nil {
			st.Expect.Line = e.labelOf(own.Name, true)
		}
	}
	for key := range s.Expect.Lines {
		s.Expect.Lines[key] = e.labelOf(key, false)
	}
	return s, nil
}
