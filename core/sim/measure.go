package sim

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Measurements are what a run's requests experienced.
type Measurements struct {
	Regions      []RegionMeasure `json:"regions"`
	Lag          []Lag           `json:"lag"`
	Series       Series          `json:"series"`
	Outages      []Outage        `json:"outages"`
	Freshness    []Freshness     `json:"freshness"`
	RequestUnits float64         `json:"requestUnits"`
}

// RegionMeasure is about the clients that run in a region, wherever their requests went.
// RequestUnits and Throttled alone are about the requests that the region itself served.
type RegionMeasure struct {
	Region       string      `json:"region"`
	Requests     int         `json:"requests"`
	Failed       int         `json:"failed"`       // The service could not answer: see docs/scenarios.md.
	Availability float64     `json:"availability"` // From 0 to 1.
	Read         Percentiles `json:"read"`         // Latency of those that did not fail, retries included.
	Write        Percentiles `json:"write"`
	RequestUnits float64     `json:"requestUnits"`
	Throttled    int         `json:"throttled"` // Answers of 429, retried or not.
}

// Percentiles summarise some times, by nearest rank.
type Percentiles struct {
	Count int    `json:"count"`
	P50   Millis `json:"p50"`
	P95   Millis `json:"p95"`
	P99   Millis `json:"p99"`
	Max   Millis `json:"max"`
}

// Lag is the time from a write in one region until another has the hub's ruling on it.
type Lag struct {
	From string `json:"from"`
	To   string `json:"to"`
	Percentiles
}

// Series count events in equal spans of time. FeedDepth is the depth at the end of each.
type Series struct {
	Width     Millis `json:"width"`
	Requests  []int  `json:"requests"`
	Failed    []int  `json:"failed"`
	Conflicts []int  `json:"conflicts"`
	FeedDepth []int  `json:"feedDepth"`
}

// Outage is what one region's outage cost.
type Outage struct {
	Region string  `json:"region"`
	From   Millis  `json:"from"`
	To     *Millis `json:"to"` // Null if it never returned.

	// RPO is the acknowledged writes that no other region had, and the age of the oldest when the
	// outage began, or when bounded staleness stopped writes. They are lost unless the region returned.
	RPOWrites  int     `json:"rpoWrites"`
	RPOSeconds float64 `json:"rpoSeconds"`

	// RTO is the time until writes worked again, for the clients that waited longest. It is 0 if
	// no write failed or was retried, and null if they never worked again.
	RTO *Millis `json:"rto"`
}

// Freshness is the probability that a read has an item's last acknowledged write, among the
// reads that began up to Within after it and later than the entry before. The last has no end.
type Freshness struct {
	Within      *Millis `json:"within"`
	Reads       int     `json:"reads"`
	Fresh       int     `json:"fresh"`
	Probability float64 `json:"probability"`
}

func freshnessBounds() [13]time.Duration {
	const ms = time.Millisecond
	return [...]time.Duration{ms, 2 * ms, 5 * ms, 10 * ms, 20 * ms, 50 * ms, 100 * ms, 200 * ms, 500 * ms, 1000 * ms, 10_000 * ms, 60_000 * ms, 600_000 * ms}
}

// meter collects the measurements.
type meter struct {
	regions   []*regionMeter
	lags      map[[2]int][]time.Duration
	latest    map[itemKey]acknowledgement
	freshness [14]struct{ reads, fresh int }
	outages   []*outage

	requests, failures, drains []time.Duration
	conflicts                  []conflictTime
}

type conflictTime struct {
	at     time.Duration
	toFeed bool
	undone *bool // Only for one in the feed, since it keeps the conflict alive.
}

type regionMeter struct {
	RegionMeasure
	reads, writes []time.Duration
	centiRU       int64
}

type itemKey struct {
	container *engine.Container
	key       item.Value
	id        string
}

type acknowledgement struct {
	write *engine.Write
	at    time.Duration
}

func (m *meter) region(name string) *regionMeter {
	for _, r := range m.regions {
		if r.Region == name {
			return r
		}
	}
	m.regions = append(m.regions, &regionMeter{RegionMeasure: RegionMeasure{Region: name}})
	return m.regions[len(m.regions)-1]
}

func (m *meter) started(c *call) {
	if c.request.Reads() && !c.request.Scan {
		latest := m.latest[itemKey{c.request.Container, c.request.Key, c.request.Operations[0].ID}]
		c.latest, c.latestAt = latest.write, latest.at
	}
}

func (m *meter) answered(region string, response engine.Response) {
	r := m.region(region)
	if r.centiRU += int64(math.Round(response.Charge * 100)); response.Status == status.Throttled {
		r.Throttled++
	}
}

// failed tells the service's failures from answers such as 404, 409 and 412, which are its job.
func failed(r engine.Response) bool {
	return r.Status >= status.InternalError || r.Status == status.Forbidden || r.Status == status.Timeout || r.Status == status.Throttled || r.Status == status.NotFound && r.SubStatus == status.SubSessionNotCaught
}

func (m *meter) finished(c *call, now time.Duration) {
	r, reads := m.region(c.location), c.request.Reads()
	r.Requests++
	m.requests = append(m.requests, now)
	switch {
	case failed(c.response):
		r.Failed++
		m.failures = append(m.failures, now)
	case reads:
		r.reads = append(r.reads, now-c.start)
		if c.latest != nil {
			bounds := freshnessBounds()
			bucket, _ := slices.BinarySearch(bounds[:], c.start-c.latestAt)
			if m.freshness[bucket].reads++; c.response.Reflects(c.latest) {
				m.freshness[bucket].fresh++
			}
		}
	default:
		r.writes = append(r.writes, now-c.start)
		if m.latest == nil {
			m.latest = map[itemKey]acknowledgement{}
		}
		for _, w := range c.response.Writes {
			m.latest[itemKey{w.Container(), w.Key(), w.ID()}] = acknowledgement{w, now}
		}
	}
	for _, o := range m.outages {
		if !reads {
			o.wrote(c, now)
		}
	}
}

func (m *meter) delivered(f cluster.Flight) {
	if writes := f.Writes(); len(writes) > 0 && writes[0].Region != f.To {
		if m.lags == nil {
			m.lags = map[[2]int][]time.Duration{}
		}
		pair := [2]int{writes[0].Region, f.To}
		m.lags[pair] = append(m.lags[pair], f.Arrives-writes[0].At)
	}
}

func (m *meter) conflicted(c *engine.Conflict) {
	t := conflictTime{at: c.At, toFeed: c.Resolution == engine.SentToFeed}
	if t.toFeed {
		t.undone = &c.Undone
	}
	m.conflicts = append(m.conflicts, t)
}

func (m *meter) drained(now time.Duration) { m.drains = append(m.drains, now) }

func percentiles(times []time.Duration) Percentiles {
	if len(times) == 0 {
		return Percentiles{}
	}
	slices.Sort(times)
	rank := func(percent int) Millis { return millis(times[(len(times)*percent+99)/100-1]) }
	return Percentiles{len(times), rank(50), rank(95), rank(99), rank(100)}
}

func share(part, whole int) float64 { return math.Floor(float64(part)*1e5/float64(whole)) / 1e5 }

func (s *Simulation) measurements() Measurements {
	m := &s.meter
	out := Measurements{Regions: []RegionMeasure{}, Lag: []Lag{}, Outages: []Outage{}, Freshness: []Freshness{}, Series: m.series(s.Now())}
	var centiRU int64
	for _, r := range m.regions {
		measure := r.RegionMeasure
		measure.Read, measure.Write = percentiles(r.reads), percentiles(r.writes)
		measure.Availability, measure.RequestUnits = share(max(r.Requests, 1)-r.Failed, max(r.Requests, 1)), float64(r.centiRU)/100
		out.Regions, centiRU = append(out.Regions, measure), centiRU+r.centiRU
	}
	out.RequestUnits = float64(centiRU) / 100
	place := func(r RegionMeasure) int {
		if i, found := s.engine.FindRegion(r.Region); found {
			return i
		}
		return math.MaxInt
	}
	slices.SortStableFunc(out.Regions, func(a, b RegionMeasure) int { return cmp.Compare(place(a), place(b)) })
	for from := range s.engine.Regions() {
		for to := range s.engine.Regions() {
			if lags := m.lags[[2]int{from, to}]; len(lags) > 0 {
				out.Lag = append(out.Lag, Lag{s.regionName(from), s.regionName(to), percentiles(lags)})
			}
		}
	}
	bounds := freshnessBounds()
	for i, bucket := range m.freshness {
		if bucket.reads > 0 {
			f := Freshness{Reads: bucket.reads, Fresh: bucket.fresh, Probability: share(bucket.fresh, bucket.reads)}
			if i < len(bounds) {
				f.Within = new(millis(bounds[i]))
			}
			out.Freshness = append(out.Freshness, f)
		}
	}
	for _, o := range m.outages {
		out.Outages = append(out.Outages, o.report(s))
	}
	return out
}

// series uses the shortest round span that divides the run into at most 60.
func (m *meter) series(end time.Duration) Series {
	const spansMax = 60
	width := 10 * time.Millisecond
	for i := 0; end/width >= spansMax; i++ {
		width = width * [3]time.Duration{4, 5, 4}[i%3] / 2
	}
	tally := func(times []time.Duration) []int {
		counts := make([]int, end/width+1)
		for _, at := range times {
			counts[at/width]++
		}
		return counts
	}
	out := Series{millis(width), tally(m.requests), tally(m.failures), tally(nil), tally(nil)}
	for _, c := range m.conflicts {
		if out.Conflicts[c.at/width]++; c.toFeed && !*c.undone {
			out.FeedDepth[c.at/width]++
		}
	}
	depth := 0
	for i, drained := range tally(m.drains) {
		depth += out.FeedDepth[i] - drained
		out.FeedDepth[i] = max(depth, 0)
	}
	return out
}
