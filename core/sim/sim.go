// Package sim runs a scenario on a virtual clock, and reports what became of every write.
// The same scenario and seed give the same report on every platform.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package sim

import (
	"container/heap"
	"context"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

// Options are the choices that are not the scenario's.
type Options struct {
	// Engine runs resolvers and other scripts. It may be nil if the scenario has none.
	Engine script.Engine
	// Seed, if not nil, takes the place of the scenario's.
	Seed *uint64
	// Timeline adds [Report.Timeline].
	Timeline bool
}

// Simulation is a run in progress. It is not safe for concurrent use.
type Simulation struct {
	scenario   *scenario.Scenario
	seed       uint64
	cluster    *cluster.Cluster
	engine     *engine.Engine
	containers []*container
	chance     random.Source
	agenda     agenda
	serial     uint64
	trace      traceHash

	scripts  scripts
	clients  map[string]*client
	steps    []*step
	workers  []*worker
	accounts accounts
	meter    meter
	recorder recorder
	timeline *timeline
	notes    notes

	answerBytes int
}

// Run runs a scenario to its end. It fails with a [*source.Error] if a script cannot be loaded,
// and with the context's error if that ends first.
func Run(ctx context.Context, s *scenario.Scenario, options Options) (*Report, error) {
	simulation, err := New(s, options)
	if err != nil {
		return nil, err
	}
	defer simulation.Close()
	for events := 0; simulation.Step(); events++ {
		if events%256 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	return simulation.Report(), nil
}

// New returns a simulation at time zero. Close it after use.
func New(sc *scenario.Scenario, options Options) (*Simulation, error) {
	s := &Simulation{scenario: sc, seed: sc.Seed, clients: map[string]*client{}, trace: newTraceHash()}
	if options.Seed != nil {
		s.seed = *options.Seed
	}
	s.chance, s.scripts.engine = random.New(s.seed, random.Hash("clients")), options.Engine
	var err error
	if s.cluster, err = sc.Build(engine.Config{Seed: s.seed}); err != nil {
		return nil, err
	}
	s.engine = s.cluster.Engine
	s.startAccounts()
	s.cluster.OnDeliver, s.cluster.OnConflict = s.delivered, s.conflicted
	for _, prepare := range []func() error{s.prepareContainers, s.prepareSteps, s.prepareWorkloads} {
		if err := prepare(); err != nil {
			s.Close()
			return nil, err
		}
	}
	s.startHistory()
	if options.Timeline {
		s.startTimeline()
	}
	return s, nil
}

// Close releases the simulation's scripts.
func (s *Simulation) Close() {
	s.scripts.close()
	for _, c := range s.containers {
		c.invariants.Close()
	}
}

// Now returns the time since the start.
func (s *Simulation) Now() time.Duration { return s.cluster.Now() }

// Next returns the time of the next event, and false when the run has ended.
func (s *Simulation) Next() (time.Duration, bool) {
	if s.halted() {
		return 0, false
	}
	next, ok := s.cluster.Next()
	if len(s.agenda) > 0 && (!ok || s.agenda[0].at < next) {
		return s.agenda[0].at, true
	}
	return next, ok
}

// Step moves on to the next event and lets it happen. It returns false when the run has ended.
func (s *Simulation) Step() bool {
	next, ok := s.cluster.Next()
	hub := s.engine.Hub()
	switch {
	case s.halted():
		return false
	case len(s.agenda) > 0 && (!ok || s.agenda[0].at < next):
		e := heap.Pop(&s.agenda).(event)
		s.cluster.Advance(e.at)
		e.happen()
	case !s.cluster.Step():
		return false
	}
	if s.engine.Hub() != hub {
		s.recordHandover(hub)
	}
	s.timeline.observe()
	return true
}

// AdvanceTo lets all happen that is due up to a time.
func (s *Simulation) AdvanceTo(to time.Duration) {
	for next, ok := s.Next(); ok && next <= to; next, ok = s.Next() {
		s.Step()
	}
	s.cluster.Advance(to)
}

func (s *Simulation) delivered(f cluster.Flight) {
	s.trace.numbers(int64(f.Arrives), int64(f.Serial), int64(f.From), int64(f.To))
	s.meter.delivered(f)
	s.timeline.delivered(f)
}

func (s *Simulation) regionName(region int) string { return s.engine.Regions()[region].Name }

// event is something that a client or the scenario will do. Those of one time keep their order.
type event struct {
	at     time.Duration
	serial uint64
	happen func()
}

func (s *Simulation) after(delay time.Duration, happen func()) {
	s.serial++
	heap.Push(&s.agenda, event{s.Now() + delay, s.serial, happen})
}

type agenda []event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(event)) }

func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].serial < a[j].serial
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}

// traceHash is FNV-1a over all that happens: each answer, delivery and ruling, with its time.
type traceHash uint64

func newTraceHash() traceHash { return 0xcbf29ce484222325 }

const fnvPrime = 0x100000001b3

func (h *traceHash) numbers(numbers ...int64) {
	for _, n := range numbers {
		for shift := 0; shift < 64; shift += 8 {
			*h = (*h ^ traceHash(byte(n>>shift))) * fnvPrime
		}
	}
}

func (h *traceHash) text(text string) {
	sum := *h
	for i := range len(text) {
		sum = (sum ^ traceHash(text[i])) * fnvPrime
	}
	*h = sum * fnvPrime
}
