// Package scenario reads scenario files: an account, its containers, and what clients and the
// network do to them. docs/scenarios.md describes the format.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package scenario

import (
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Database is the name of the database that holds a scenario's containers.
const Database = "db"

// Limits on one scenario, which docs/limits.md repeats.
const (
	regionsMax    = 20
	containersMax = 100
	partitionsMax = 2000
	stepsMax      = 100_000
	timeMax       = 50 * 365 * 24 * time.Hour
)

// Scenario is a file that [Parse] has read and checked. Regions have their display names.
// To get a different one, change what [Scenario.Document] returns and parse that.
type Scenario struct {
	File        string
	Name        string
	Description string
	Seed        uint64
	Start       time.Time
	Account     account.Account
	Skew        []time.Duration // Of each region's clock, beside Account.Regions.
	Assume      engine.Assumptions
	Containers  []Container
	Clients     []Client
	Steps       []Step // In file order.
	Workloads   []Workload
	Expect      Expect

	file     source.File
	root     *source.Node
	embedded map[*source.Node]item.Value // What stands in for the names of script files.
}

// Container is a container, and what it holds at time zero.
type Container struct {
	account.Container
	Line       int
	Resolver   *Script // Nil unless the policy has one.
	Items      []item.Value
	Invariants invariant.Set

	itemNodes []*source.Node
}

// Script is a user's JavaScript, from a file or from the scenario itself.
type Script struct {
	source.File
	Line   int  // Where the scenario names it.
	Inline bool // It has no file, nor a name of its own.

	// RefuseFrom makes the n-th document call of each run, and all later ones, return false.
	RefuseFrom int
}

// Client is an application with an SDK.
type Client struct {
	Name      string
	Location  string   // Where it runs. Empty means its first choice of region, or else the hub.
	Preferred []string // The regions that it tries, in order.
	Home      string   // If set, it prefers every region, nearest to this one first.
}

// Step is one line of a scenario's story. It has a Request, a Fault or a Drain, or is only a caption.
type Step struct {
	At        time.Duration
	Name      string // "step-3" if the file gives none.
	Kind      string // The key that says what it does, such as replace or isolate.
	Caption   string
	Line      int
	Container int // Into [Scenario.Containers], for a request or a drain.

	Request *Request
	Fault   *cluster.Fault
	Drain   *Script
	Stale   string // What a drain does with an entry whose item has moved on: hold, apply or discard.
	Expect  *StepExpect
}

// Request is what a step asks of the account.
type Request struct {
	Key         item.Value
	Operations  []Operation
	Batch, Scan bool

	// Update makes the one operation a read, followed by a replace with what this returns.
	// With From, the item that that step saw takes the place of the read.
	Update *Script
	From   string

	Region      string // Empty leaves it to the client.
	Client      string
	TokenFrom   string
	Consistency account.Level
	Replica     int
}

// Operation is one operation of a request.
type Operation struct {
	engine.Operation
	IfMatchStep string     // The step whose etag it sends.
	Operations  item.Value // A patch's, as written.
}

// StepExpect is what one step must answer.
type StepExpect struct {
	Line      int
	Status    int // 0 is any.
	SubStatus *int
	Item      item.Value  // Fields that the item must have.
	Fate      engine.Fate // Of each of its writes, when the run ends. Empty is any.
}

// Expect is what must be so when the run ends. What is nil is not checked.
type Expect struct {
	Converged *bool
	Counts    []Count
	Items     map[string][]item.Value // By container: exactly what the hub holds.
	Same      []string                // Containers that hold equal items at the hub.
	Anomalies []string                // Exactly the kinds of anomaly that clients saw.

	Lines map[string]int // By key.
}

// Count is an expected number: of lostWrites, lostChanges, conflicts, feed entries or resolverErrors.
type Count struct {
	Of       string
	Min, Max int
}

// Document returns the scenario as JSON that needs no other file: its scripts are inside it.
func (s *Scenario) Document() item.Value { return s.document(s.root) }

func (s *Scenario) document(n *source.Node) item.Value {
	if value, ok := s.embedded[n]; ok {
		return value
	}
	switch n.Kind {
	case item.Array:
		elements := make([]item.Value, len(n.Children))
		for i, child := range n.Children {
			elements[i] = s.document(child)
		}
		return item.FromElements(elements...)
	case item.Object:
		members := make([]item.Member, len(n.Children))
		for i, child := range n.Children {
			members[i] = item.Member{Name: n.Keys[i].Text, Value: s.document(child)}
		}
		return item.FromMembers(members...)
	}
	return n.Scalar
}

// Build sets up the account at time zero, with its containers and their items. It gives no
// container its resolver, which needs a JavaScript engine. Of config it fills in the account,
// the assumptions, and the start if that is zero. An error is a [*source.Error].
func (s *Scenario) Build(config engine.Config) (*cluster.Cluster, error) {
	config.Account, config.Assume = s.Account, s.Assume
	if config.Start.IsZero() {
		config.Start = s.Start
	}
	c, err := cluster.New(config)
	if err != nil {
		return nil, &source.Error{File: s.File, Message: err.Error()}
	}
	for _, settings := range s.Containers {
		container, refusal := c.Engine.CreateContainer(settings.Container)
		if refusal != nil {
			return nil, s.file.ErrorAt(settings.Line, 0, refusal.Message, "")
		}
		container.Fields = settings.Invariants.ForChanges()
		for i, body := range settings.Items {
			if refusal := c.Engine.Load(container, body); refusal != nil {
				n := settings.itemNodes[i]
				return nil, s.file.ErrorAt(n.Line, n.Column, refusal.Message, "correct the item, or remove it")
			}
		}
	}
	for region, skew := range s.Skew {
		c.Engine.SetSkew(region, skew)
	}
	return c, nil
}
