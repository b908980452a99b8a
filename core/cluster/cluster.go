// Package cluster is an engine together with the network between its regions. Time comes from
// the caller, so the simulator drives it on a virtual clock and the gateway on the wall clock.
//
// Links are reliable and keep the order within a stream. A fault holds messages back and never
// drops them, as a connection that is made again and resent over does.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package cluster

import (
	"container/heap"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/region"
)

// Cluster is not safe for concurrent use. Its methods act at [Cluster.Now].
type Cluster struct {
	// Engine is for looking, and for managing containers. What takes a time goes through the cluster.
	Engine *engine.Engine

	// The hooks may be nil. They may look at the cluster, and must not change it.
	OnSend     func(Flight)
	OnDeliver  func(Flight)
	OnConflict func(*engine.Conflict)

	now     time.Duration
	links   [][]link
	lanes   map[laneKey]*lane
	order   []*lane // Every lane, in the order opened.
	due     schedule
	serial  uint64
	chance  random.Source
	waiting map[*engine.Request]func(engine.Response)
	spare   engine.Output

	downSince map[int]time.Duration // When each region's last outage began.
}

// Flight is a message on its way between two regions.
type Flight struct {
	engine.Message
	Serial  uint64 // From 1, in the order sent.
	Sent    time.Duration
	Arrives time.Duration // If no fault holds it back.
}

// link is one direction between two regions.
type link struct {
	delay, lag time.Duration
	cut        bool
}

type laneKey struct{ from, to, stream int }

// lane is the messages of one stream on one link. A timer has a lane to itself.
type lane struct {
	laneKey
	queue     []Flight
	timer     bool
	held      bool          // A fault has stopped it, and it is not in the schedule.
	notBefore time.Duration // When what was held back can have arrived.
	resent    time.Duration // When what was held back left again.
}

// New returns a cluster at time zero, with no containers.
func New(config engine.Config) (*Cluster, error) {
	c := &Cluster{
		lanes:     map[laneKey]*lane{},
		downSince: map[int]time.Duration{},
		waiting:   map[*engine.Request]func(engine.Response){},
		chance:    random.New(config.Seed, random.Hash("network")),
	}
	config.Linked = func(a, b int) bool {
		joining := max(a, b) >= len(c.links)
		return joining || !c.links[a][b].cut && !c.links[b][a].cut
	}
	var err error
	if c.Engine, err = engine.New(config); err != nil {
		return nil, err
	}
	c.connect()
	return c, nil
}

// connect gives every pair of regions that has no link one with the published delay.
func (c *Cluster) connect() {
	regions := c.Engine.Regions()
	c.links = append(c.links, make([][]link, len(regions)-len(c.links))...)
	for from := range regions {
		for to := len(c.links[from]); to < len(regions); to++ {
			roundTrip, _ := region.RoundTrip(regions[from].Name, regions[to].Name)
			c.links[from] = append(c.links[from], link{delay: roundTrip / 2})
		}
	}
}

// Now returns the cluster's time.
func (c *Cluster) Now() time.Duration { return c.now }

// Next returns when the next message or timer is due, and false if nothing more can be delivered.
func (c *Cluster) Next() (time.Duration, bool) {
	for len(c.due) > 0 {
		l := c.due[0]
		switch {
		case !c.Engine.Current(l.queue[0].Message):
			c.pop()
		case !l.timer && c.blocked(l):
			l.held = true
			heap.Pop(&c.due)
		default:
			return l.arrival(), true
		}
	}
	return 0, false
}

// Advance delivers what is due up to a time, and moves the clock there.
func (c *Cluster) Advance(to time.Duration) {
	for next, ok := c.Next(); ok && next <= to; next, ok = c.Next() {
		c.Step()
	}
	c.now = max(c.now, to)
}

// Step moves the clock to the next message and delivers it. It returns false if there is none.
func (c *Cluster) Step() bool {
	next, ok := c.Next()
	if !ok {
		return false
	}
	c.now = max(c.now, next)
	flight := c.pop()
	c.Engine.Deliver(c.now, flight.Message)
	if c.OnDeliver != nil && flight.Kind != engine.Timer {
		flight.Arrives = c.now
		c.OnDeliver(flight)
	}
	c.flush()
	return true
}

// InTransit reports whether a message other than a timer can still be delivered.
func (c *Cluster) InTransit() bool {
	for _, l := range c.due {
		if !l.timer && !c.blocked(l) {
			return true
		}
	}
	return false
}

// Submit starts a request, and calls done once with its response: before it returns, unless
// Strong makes the request wait. Like a hook, done must not change the cluster.
func (c *Cluster) Submit(req *engine.Request, done func(engine.Response)) {
	c.waiting[req] = done
	c.Engine.Submit(c.now, req)
	c.flush()
}

// DeleteEntry is [engine.Engine.DeleteEntry].
func (c *Cluster) DeleteEntry(entry *engine.Entry, repair []partition.Write) *partition.Error {
	defer c.flush()
	return c.Engine.DeleteEntry(c.now, entry, repair)
}

// DropContainer is [engine.Engine.DropContainer].
func (c *Cluster) DropContainer(container *engine.Container) {
	c.Engine.DropContainer(container)
	c.flush()
}

// Converged reports whether every region of the account, down or not, holds the same items
// and has none that is tentative.
func (c *Cluster) Converged() bool {
	for _, container := range c.Engine.Containers() {
		var first []item.Value
		for _, held := range container.Copies(c.Engine.Hub()) {
			first = append(first, held.Item)
		}
		for _, other := range c.Engine.Successors() {
			copies := container.Copies(other)
			if len(copies) != len(first) {
				return false
			}
			for i, held := range copies {
				if held.Tentative || held.Item != first[i] {
					return false
				}
			}
		}
	}
	return true
}

// flush carries out what the engine has asked for.
func (c *Cluster) flush() {
	c.spare = c.Engine.Take(c.spare)
	for _, m := range c.spare.Messages {
		c.send(m)
	}
	for _, conflict := range c.spare.Conflicts {
		if c.OnConflict != nil {
			c.OnConflict(conflict)
		}
	}
	for _, reply := range c.spare.Replies {
		done := c.waiting[reply.Request]
		delete(c.waiting, reply.Request)
		done(reply.Response)
	}
}
