package sim

import (
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/engine"
)

// outage measures the RPO and RTO of one region's outage.
type outage struct {
	region   int
	from, to time.Duration
	ended    bool
	atBounds bool     // Bounded staleness had stopped its writes before it went down.
	exposed  exposure // As it stood when the region returned.

	// troubled lists the places whose clients had a write fail, or be retried, during the
	// outage. A place has the time at which a write of theirs next worked, or 0.
	troubled map[string]time.Duration
}

// exposure is the acknowledged writes that only one region has.
type exposure struct {
	writes         int
	oldest, newest time.Duration
}

func (m *meter) beforeFault(s *Simulation, f cluster.Fault) {
	if o := m.ongoing(s, f.Region); o != nil && f.Kind == cluster.Recover {
		o.exposed = o.exposure(s)
	}
}

func (m *meter) afterFault(s *Simulation, f cluster.Fault) {
	region, _ := s.engine.FindRegion(f.Region)
	switch o := m.ongoing(s, f.Region); {
	case f.Kind == cluster.Outage && o == nil && s.engine.Regions()[region].Down:
		m.outages = append(m.outages, &outage{region: region, from: s.Now(), atBounds: s.engine.AtBounds(s.Now(), region), troubled: map[string]time.Duration{}})
	case f.Kind == cluster.Recover && o != nil && !s.engine.Regions()[region].Down:
		o.to, o.ended = s.Now(), true
	}
}

func (m *meter) ongoing(s *Simulation, name string) *outage {
	for _, o := range m.outages {
		if !o.ended && s.regionName(o.region) == name {
			return o
		}
	}
	return nil
}

func (o *outage) exposure(s *Simulation) exposure {
	e := exposure{oldest: o.from}
	for w := range s.accounts.Held {
		if w.Region == o.region && s.engine.Fate(w).Reason == engine.RegionLoss {
			e.writes, e.oldest, e.newest = e.writes+1, min(e.oldest, w.At), max(e.newest, w.At)
		}
	}
	return e
}

// wrote notes how a write ended. Under Strong an outage can show as a long wait and no failure.
func (o *outage) wrote(c *call, now time.Duration) {
	const slow = time.Second
	worked, troubled := o.troubled[c.location]
	during := !o.ended || c.start < o.to
	switch {
	case failed(c.response) && during:
		o.troubled[c.location] = 0
	case failed(c.response) || worked != 0:
	case troubled, during && (c.attempts > 1 || now-c.start >= slow):
		o.troubled[c.location] = now
	}
}

func (o *outage) report(s *Simulation) Outage {
	out, exposed := Outage{Region: s.regionName(o.region), From: millis(o.from)}, o.exposed
	if o.ended {
		out.To = new(millis(o.to))
	} else {
		exposed = o.exposure(s)
	}
	until := o.from
	if o.atBounds && exposed.writes > 0 {
		until = exposed.newest
	}
	out.RPOWrites, out.RPOSeconds = exposed.writes, float64((until-exposed.oldest).Milliseconds())/1000
	last := o.from
	for _, worked := range o.troubled {
		if worked == 0 {
			return out
		}
		last = max(last, worked)
	}
	out.RTO = new(millis(last - o.from))
	return out
}
