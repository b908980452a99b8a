package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/region"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// The SDKs' defaults.
const (
	throttledRetriesMax = 9
	throttledWaitMax    = 30 * time.Second
	avoidFor            = 5 * time.Minute // A region that failed is tried last for this long.
)

// client is an SDK: its choice of regions, and its session.
type client struct {
	name     string // Empty for the client of a step that names none, which keeps no session.
	settings scenario.Client
	tokens   map[tokenKey]string
	session  int
	avoids   map[int]time.Duration // Until when.

	preferred []int // Among the account's first known regions.
	known     int
}

type tokenKey struct {
	container *engine.Container
	rangeID   string
}

func newClient(settings scenario.Client) *client {
	return &client{name: settings.Name, settings: settings, tokens: map[tokenKey]string{}, avoids: map[int]time.Duration{}}
}

func (s *Simulation) client(name string) *client {
	if c := s.clients[name]; c != nil {
		return c
	}
	c := newClient(scenario.Client{Name: name})
	if i := slices.IndexFunc(s.scenario.Clients, func(c scenario.Client) bool { return c.Name == name }); i >= 0 {
		c = newClient(s.scenario.Clients[i])
	}
	if name != "" {
		s.clients[name] = c
	}
	return c
}

// preferences lists the regions that a client would use, best first.
func (s *Simulation) preferences(c *client) []int {
	regions := s.engine.Regions()
	if c.known == len(regions) {
		return c.preferred
	}
	c.known, c.preferred = len(regions), nil
	for _, name := range c.settings.Preferred {
		if place, found := s.engine.FindRegion(name); found {
			c.preferred = append(c.preferred, place)
		}
	}
	if c.settings.Home != "" {
		for place := range regions {
			c.preferred = append(c.preferred, place)
		}
		distance := func(place int) time.Duration {
			roundTrip, _ := region.RoundTrip(c.settings.Home, regions[place].Name)
			return roundTrip
		}
		slices.SortStableFunc(c.preferred, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
	}
	return c.preferred
}

// call is one request, from its first attempt to its last answer.
type call struct {
	client  *client
	request engine.Request
	pinned  string // The only region to use, if any.
	token   string // Passed on from another request.
	done    func(*call)

	location  string
	start     time.Duration
	attempts  int
	tried     []int
	throttled int
	waited    time.Duration
	charge    float64
	latest    *engine.Write // The last write to its item that was acknowledged before it began.
	latestAt  time.Duration
	recorded  int // Its place in the history, from 1.

	served   int
	response engine.Response
}

// start sends a request, and goes on as an SDK would until it has an answer to give.
func (s *Simulation) start(c *call) {
	c.start = s.Now()
	first, ok := s.route(c)
	c.location = cmp.Or(c.pinned, c.client.settings.Location, c.client.settings.Home, s.regionName(first))
	if preferred := c.client.settings.Preferred; len(preferred) > 0 {
		c.location = cmp.Or(c.pinned, c.client.settings.Location, preferred[0])
	}
	s.meter.started(c)
	s.recordStart(c)
	if !ok {
		s.refuse(c, &partition.Error{Status: status.Forbidden, SubStatus: status.SubRegionRemoved, Message: c.pinned + " is not one of the account's regions yet"})
		return
	}
	s.attempt(c, first)
}

// refuse ends a request that never reaches a region.
func (s *Simulation) refuse(c *call, err *partition.Error) {
	c.response = engine.Response{Result: engine.Result{Status: err.Status, SubStatus: err.SubStatus, Message: err.Message}}
	s.after(0, func() { s.finish(c) })
}

// route picks the next region to try. With one write region, a write goes there, and so does
// a read that another region was too far behind to serve.
func (s *Simulation) route(c *call) (region int, ok bool) {
	hub, multiWrite := s.engine.Hub(), s.scenario.Account.MultiWrite
	if c.pinned != "" {
		region, ok = s.engine.FindRegion(c.pinned)
		return region, ok && c.attempts == 0
	}
	fresh := func(region int) bool { return !slices.Contains(c.tried, region) && !s.engine.Regions()[region].Removed }
	if !multiWrite && (!c.request.Reads() || c.response.SubStatus == status.SubSessionNotCaught) {
		return hub, fresh(hub)
	}
	preferred := s.preferences(c.client)
	for _, avoiding := range []bool{true, false} {
		for _, region := range preferred {
			if fresh(region) && (!avoiding || c.client.avoids[region] <= s.Now()) {
				return region, true
			}
		}
	}
	return hub, fresh(hub)
}

func (s *Simulation) attempt(c *call, region int) {
	c.attempts++
	c.served, c.tried = region, append(c.tried, region)
	c.request.Region, c.request.Token = region, c.token
	if own := c.client.tokens[c.tokenKey()]; own != "" && c.token != "" {
		c.request.Token += "," + own
	} else if own != "" {
		c.request.Token = own
	}
	way := s.wayTo(c.location, s.regionName(region))
	submit := func() {
		s.cluster.Submit(&c.request, func(response engine.Response) {
			c.response = response
			s.accounts.wrote(response)
			s.after(response.Latency+way, func() { s.answered(c) })
		})
	}
	if way == 0 {
		submit()
	} else {
		s.after(way, submit)
	}
}

// wayTo draws a client's one-way delay. Clients do not use the links between regions, so no fault touches it.
func (s *Simulation) wayTo(from, to string) time.Duration {
	if from == to {
		return 0
	}
	roundTrip, _ := region.RoundTrip(from, to)
	return random.Between(&s.chance, roundTrip/2-roundTrip/40, roundTrip/2+roundTrip/40)
}

func (c *call) tokenKey() tokenKey {
	return tokenKey{c.request.Container, c.request.Container.RangeOf(c.request.Key).ID}
}

func (s *Simulation) answered(c *call) {
	r := c.response
	c.charge += r.Charge
	s.meter.answered(s.regionName(c.served), r)
	if r.Token != "" && c.client.name != "" {
		c.client.tokens[c.tokenKey()] = engine.MergeTokens(c.client.tokens[c.tokenKey()], r.Token)
	}
	unavailable := r.Status == status.Unavailable || r.Status == status.Forbidden && r.SubStatus == status.SubRegionRemoved
	if unavailable && c.pinned == "" {
		c.client.avoids[c.served] = s.Now() + avoidFor
	}
	switch {
	case c.pinned != "" || len(r.Writes) > 0: // No SDK repeats a write that may have been made.
	case r.Status == status.Throttled && c.throttled < throttledRetriesMax && c.waited+r.RetryAfter <= throttledWaitMax:
		c.throttled, c.waited = c.throttled+1, c.waited+r.RetryAfter
		s.after(r.RetryAfter, func() { s.attempt(c, c.served) })
		return
	case unavailable, r.Status == status.Forbidden && r.SubStatus == status.SubWriteForbidden, r.Status == status.NotFound && r.SubStatus == status.SubSessionNotCaught:
		if next, ok := s.route(c); ok {
			s.attempt(c, next)
			return
		}
	}
	s.finish(c)
}

func (s *Simulation) finish(c *call) {
	r := c.response
	s.trace.numbers(int64(s.Now()), int64(c.request.Tag), int64(c.served), int64(r.Status), int64(r.SubStatus))
	s.trace.text(r.Item.String())
	s.trace.text(r.Token)
	for _, it := range c.items() {
		s.trace.text(it.String())
	}
	s.meter.finished(c, s.Now())
	s.recordEnd(c)
	// An SDK whose retries run out gives up its token. One that kept it would be stuck for as long
	// as the region that has its write is down.
	if gaveUp := r.SubStatus == status.SubSessionNotCaught && c.pinned == ""; (gaveUp || r.DeadToken) && c.client.name != "" && c.token == "" {
		delete(c.client.tokens, c.tokenKey())
		c.client.session++
	}
	c.done(c)
}

// items lists what a batch or a scan answered with.
func (c *call) items() []item.Value {
	items := c.response.Items
	for _, result := range c.response.Results {
		items = append(items, result.Item)
	}
	return items
}

// writeBack returns the replace that ends a read-modify-write.
func (c *call) writeBack(body item.Value, id, etag string) *call {
	request := engine.Request{Container: c.request.Container, Key: c.request.Key, Tag: c.request.Tag,
		Operations: []engine.Operation{{Op: engine.Replace, ID: id, Item: body, IfMatch: etag}}}
	return &call{client: c.client, request: request, pinned: c.pinned, token: c.token, done: c.done}
}
