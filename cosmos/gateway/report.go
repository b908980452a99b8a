package gateway

import (
	"cmp"
	"encoding/json"
	"slices"
	"sync"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Request is a request that a region answered.
type Request struct {
	Number     int    `json:"number"`     // From 1, in the order of arrival.
	ActivityID string `json:"activityId"` // The reply's x-ms-activity-id, which SDKs expose.
	Region     string `json:"region"`
	Resource   string `json:"resource"`  // As in [Fault].
	Operation  string `json:"operation"` // As in [Fault].

	// Database, Container and ID are the parts of its link, by name or by resource id.
	Database  string `json:"database,omitempty"`
	Container string `json:"container,omitempty"`
	ID        string `json:"id,omitempty"`

	Status    int  `json:"status"`
	SubStatus int  `json:"subStatus"`
	Injected  bool `json:"injected"` // A [Fault] touched it.
}

const requestsKept = 10_000

type requestLog struct {
	mu    sync.Mutex
	ring  []Request
	total int
}

func (l *requestLog) add(r Request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.ring) < requestsKept {
		l.ring = append(l.ring, r)
	} else {
		l.ring[l.total%requestsKept] = r
	}
	l.total++
}

// Requests returns the latest 10,000 requests that the regions answered, and how many there were in all.
func (s *Server) Requests() (latest []Request, total int) {
	s.requests.mu.Lock()
	latest, total = append([]Request{}, s.requests.ring...), s.requests.total
	s.requests.mu.Unlock()
	slices.SortFunc(latest, func(a, b Request) int { return cmp.Compare(a.Number, b.Number) })
	return latest, total
}

// Write is what one request stored under one id, and what has become of it so far.
type Write struct {
	Request      int             `json:"request"` // The [Request.Number].
	ActivityID   string          `json:"activityId"`
	Region       string          `json:"region"`
	Database     string          `json:"database"`
	Container    string          `json:"container"`
	ID           string          `json:"id"`
	PartitionKey json.RawMessage `json:"partitionKey"` // A list, as in ["p1"].
	Operation    engine.Op       `json:"operation"`    // Its net effect: create, replace, patch or delete.
	Fate         engine.Fate     `json:"fate"`
	Reason       engine.Reason   `json:"reason,omitempty"` // Why it was lost.

	// ResolverError says why the container's resolver left it to the conflicts feed.
	ResolverError string `json:"resolverError,omitempty"`
}

// LostChange is one thing that a write did to an item, and that is gone although nobody meant it to be.
type LostChange struct {
	// The write that made it. These are left out for what was there from the start.
	Request    int    `json:"request,omitempty"`
	ActivityID string `json:"activityId,omitempty"`
	Region     string `json:"region,omitempty"`

	Database     string          `json:"database"`
	Container    string          `json:"container"`
	ID           string          `json:"id"`
	PartitionKey json.RawMessage `json:"partitionKey"`
	Path         string          `json:"path"`             // A JSON pointer, which is empty for a whole item.
	Kind         string          `json:"kind"`             // dropped, absorbed or erased.
	Wrote        json.RawMessage `json:"wrote,omitempty"`  // Empty if the write removed it.
	Stored       json.RawMessage `json:"stored,omitempty"` // Empty if nothing is.
}

// WriteReport says what has become of the writes that the account took. Nothing has been lost,
// nor waits to be judged, when Lost, LostChanges, Pending and InFeed are all 0.
type WriteReport struct {
	// The counts are of every write since the start.
	Total   int `json:"total"`
	Lost    int `json:"lost"`
	Pending int `json:"pending"`
	InFeed  int `json:"feed"`

	// Writes lists, oldest first, every write whose fate can still change, the latest 10,000
	// others (or 16 MB of them), and the latest 10,000 lost ones before those.
	Writes []Write `json:"writes"`

	// LostChanges counts every lost change since the start. Changes lists those of the writes that
	// are listed, and the latest 10,000 before those.
	LostChanges int          `json:"lostChanges"`
	Changes     []LostChange `json:"changes"`
}

// Writes reports each write's fate, and each lost change. Settle first for a verdict on those still on their way.
func (s *Server) Writes() (report WriteReport) {
	s.service.Do(func() {
		records, changes, totals := s.service.Journal.Report()
		report = WriteReport{
			Total: totals.Acknowledged, Lost: totals.Lost, Pending: totals.Pending, InFeed: totals.Feed, LostChanges: totals.LostChanges,
			Writes: make([]Write, len(records)), Changes: make([]LostChange, len(changes)),
		}
		for i, r := range records {
			report.Writes[i] = Write{r.Request, activityID(r.Request), r.Region, r.Database, r.Container, r.ID, raw(r.Key), r.Op, r.Fate, r.Reason, r.ResolverError}
		}
		for i, c := range changes {
			report.Changes[i] = LostChange{c.Request, "", c.Region, c.Database, c.Container, c.ID, raw(c.Key), c.Path, c.Kind, raw(c.Wrote), raw(c.Stored)}
			if c.Request != 0 {
				report.Changes[i].ActivityID = activityID(c.Request)
			}
		}
	})
	return report
}

func raw(v item.Value) json.RawMessage { return json.RawMessage(v.String()) }
