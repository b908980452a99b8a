// Package engine is a multi-region account as a state machine. It does no I/O and reads no
// clock: each call is given the time, and leaves replies and messages for [Engine.Take].
// Package cluster is the network that carries those messages.
//
// The hub of each physical partition keeps a log. A satellite's write is stored there as
// tentative and proposed to the hub, whose ruling on it is one entry of the log, and every
// region applies the log in order. Data moves only in messages, apart from changes of
// topology, which take effect everywhere at once.
//
// Times are offsets from [Config.Start], and must never go back. A region is known by its
// place in the order of adding, which never changes. An Engine is not safe for concurrent use.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package engine

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/region"
)

// Config describes the account to run.
type Config struct {
	Account account.Account
	Assume  Assumptions
	Seed    uint64
	Start   time.Time

	// Instant makes a region's four replicas take each write at the same moment, and every
	// latency zero. It is for a driver that answers on the wall clock.
	Instant bool

	// Linked reports whether messages now pass both ways between two regions. A change of
	// topology asks it what can be fetched from where. Nil means that they always do.
	Linked func(a, b int) bool
}

// Region is one region of the account, as it stands.
type Region struct {
	Name    string
	Down    bool
	Removed bool

	priority    int
	outages     uint64 // Tells a timer whether the outage that set it still lasts.
	silent      bool   // Under Strong, the hub cannot reach it.
	silentSince time.Duration
	skew        time.Duration
	replicaLag  time.Duration
	versions    uint64 // How many it has made.
	mint        partition.Mint
}

// Output is the work that calls have left for the driver.
type Output struct {
	Replies   []Reply
	Messages  []Message // To deliver, in order within each stream of each link.
	Conflicts []*Conflict
}

// Reply is the end of a request. The client has it after [Response.Latency].
type Reply struct {
	Request  *Request
	Response Response
}

// Engine is one account.
type Engine struct {
	config     Config
	regions    []Region
	hub        int
	epoch      int // Rises with each change of topology.
	containers []*Container
	databases  []string
	created    uint32 // Containers, dropped ones included.
	streams    int
	assumed    []Question
	now        time.Duration
	chance     random.Source
	memory     memory
	out        Output
}

// New returns an account with no containers, or the first thing that the service would refuse.
func New(config Config) (*Engine, error) {
	if config.Account.Consistency == "" {
		config.Account.Consistency = account.Session
	}
	if problems := config.Account.Validate(); len(problems) > 0 {
		return nil, errors.New(problems[0].Message + "; " + problems[0].Fix)
	}
	e := &Engine{config: config, chance: random.New(config.Seed, random.Hash("engine"))}
	for i, name := range config.Account.Regions {
		e.appendRegion(name)
		if config.Account.Priorities != nil {
			e.regions[i].priority = config.Account.Priorities[i]
		}
		if !config.Account.MultiWrite && e.regions[i].priority == 0 {
			e.hub = i
		}
	}
	return e, nil
}

func (e *Engine) appendRegion(name string) int {
	name, _ = region.Lookup(name)
	index := len(e.regions)
	e.regions = append(e.regions, Region{Name: name, priority: index, mint: partition.Mint{Region: index}})
	return index
}

// Account returns the settings that the account was created with.
func (e *Engine) Account() account.Account { return e.config.Account }

// Regions lists every region that was ever added. The caller must not change the list.
func (e *Engine) Regions() []Region { return e.regions }

// FindRegion returns the region with a name, in any spelling. It prefers one that is not removed.
func (e *Engine) FindRegion(name string) (int, bool) {
	for i, r := range slices.Backward(e.regions) {
		if region.Same(r.Name, name) {
			return i, true
		}
	}
	return 0, false
}

// Hub returns the hub, which on a single-write account is the write region.
func (e *Engine) Hub() int { return e.hub }

// Clock returns what a region's clock shows at a time.
func (e *Engine) Clock(now time.Duration, region int) time.Time {
	return e.config.Start.Add(now + e.regions[region].skew)
}

// SetSkew puts a region's clock ahead of the true time, or behind it if negative.
func (e *Engine) SetSkew(region int, skew time.Duration) { e.regions[region].skew = skew }

// SetReplicaLag adds a delay to the slowest of a region's four replicas.
func (e *Engine) SetReplicaLag(region int, lag time.Duration) { e.regions[region].replicaLag = lag }

// Take returns the output since the last call. The engine reuses the lists of spare, which
// may be an earlier result that the caller has finished with.
func (e *Engine) Take(spare Output) Output {
	clear(spare.Replies)
	clear(spare.Messages)
	clear(spare.Conflicts)
	out := e.out
	e.out = Output{spare.Replies[:0], spare.Messages[:0], spare.Conflicts[:0]}
	return out
}

// mint returns a region's mint, set to its clock.
func (e *Engine) mint(region int) *partition.Mint {
	mint := &e.regions[region].mint
	mint.TS = e.Clock(e.now, region).Unix()
	return mint
}

func (e *Engine) serves(region int) bool {
	return !e.regions[region].Down && !e.regions[region].Removed
}

func (e *Engine) level() account.Level { return e.config.Account.Consistency }

func (e *Engine) eachShard(do func(*shard)) {
	for _, c := range e.containers {
		for _, s := range c.shards {
			do(s)
		}
	}
}

func refuse(status, subStatus int, format string, args ...any) *partition.Error {
	return &partition.Error{Status: status, SubStatus: subStatus, Message: fmt.Sprintf(format, args...)}
}

// broken stops the program when the engine finds that it has done what must never happen.
// A verdict that might be wrong is worse than none.
func broken(format string, args ...any) { panic("engine: " + fmt.Sprintf(format, args...)) }

// popFront drops a queue's first element, and lets go of what it points to.
func popFront[T any](queue []T) []T {
	var zero T
	queue[0] = zero
	if len(queue) == 1 {
		return queue[:0]
	}
	return queue[1:]
}
