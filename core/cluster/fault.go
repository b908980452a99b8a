package cluster

import (
	"fmt"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// FaultKind names a fault, or the end of one, as a scenario's step does.
type FaultKind string

// The kinds of fault. Each is about [Fault.Region].
const (
	Isolate      FaultKind = "isolate"      // Cut its links to every other region.
	Cut          FaultKind = "cut"          // Cut its link to Other.
	Lag          FaultKind = "lag"          // Delay its link to Other, or with no Other its slowest replica.
	Heal         FaultKind = "heal"         // End its cuts and lags. With no region, all of them.
	Outage       FaultKind = "outage"       // It stops serving.
	Recover      FaultKind = "recover"      // It returns with its data.
	Failover     FaultKind = "failover"     // It becomes the hub.
	Skew         FaultKind = "skew"         // Its clock is ahead, or behind if By is negative.
	AddRegion    FaultKind = "addRegion"    // It joins the account.
	RemoveRegion FaultKind = "removeRegion" // It leaves the account for good.
)

// Fault is a change to the network or to the account's regions.
type Fault struct {
	Kind     FaultKind
	Region   string
	Other    string
	OneWay   bool // Only from Region to Other.
	By       time.Duration
	Failover engine.FailoverKind
}

// Apply makes a fault happen, or says why the service would not let it.
func (c *Cluster) Apply(f Fault) *partition.Error {
	defer c.flush()
	if f.Kind == AddRegion {
		_, err := c.Engine.AddRegion(c.now, f.Region)
		c.connect()
		return err
	}
	const none = -1
	places := [2]int{none, none}
	for i, name := range [2]string{f.Region, f.Other} {
		place, found := c.Engine.FindRegion(name)
		if found {
			places[i] = place
		} else if name != "" || i == 0 && f.Kind != Heal || i == 1 && f.Kind == Cut {
			return &partition.Error{Status: status.BadRequest, Message: fmt.Sprintf("the account has no region %.60q", name)}
		}
	}
	region, other := places[0], places[1]
	eachLink := func(change func(*link)) {
		for from := range c.links {
			for to := range c.links {
				joins := func(a, b int) bool { return (region == none || a == region) && (other == none || b == other) }
				if from != to && (joins(from, to) || !f.OneWay && joins(to, from)) {
					change(&c.links[from][to])
				}
			}
		}
	}
	switch f.Kind {
	case Isolate, Cut:
		eachLink(func(l *link) { l.cut = true })
		c.Engine.LinksChanged(c.now)
	case Lag:
		if other == none {
			c.Engine.SetReplicaLag(region, f.By)
			return nil
		}
		eachLink(func(l *link) { l.lag = f.By })
		c.Engine.LinksChanged(c.now)
	case Heal:
		c.hold()
		eachLink(func(l *link) { l.cut, l.lag = false, 0 })
		for each := range c.links {
			if other == none && (region == none || each == region) {
				c.Engine.SetReplicaLag(each, 0)
			}
		}
		c.resume()
		c.Engine.LinksChanged(c.now)
	case Outage:
		if !c.Engine.Regions()[region].Down {
			c.downSince[region] = c.now
		}
		c.Engine.SetDown(c.now, region, true)
	case Recover:
		c.hold()
		c.Engine.SetDown(c.now, region, false)
		c.resume()
	case Failover:
		return c.Engine.Failover(c.now, region, f.Failover)
	case Skew:
		c.Engine.SetSkew(region, f.By)
	case RemoveRegion:
		return c.Engine.RemoveRegion(c.now, region)
	default:
		return &partition.Error{Status: status.BadRequest, Message: fmt.Sprintf("there is no fault %.40q", f.Kind)}
	}
	return nil
}
