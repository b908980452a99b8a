package operator

import (
	"math"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos"
)

// Summary is one drain of one container, as JSON gives it.
type Summary struct {
	Database  string      `json:"database"`
	Container string      `json:"container"`
	DryRun    bool        `json:"dryRun"`
	Run       string      `json:"run,omitempty"` // For drain --undo. A dry run has none.
	Seen      int         `json:"seen"`
	Resolved  int         `json:"resolved"`
	Failed    int         `json:"failed"`
	Depth     int         `json:"depth"`
	Counted   bool        `json:"counted"` // If not, Depth is a lower bound.
	Oldest    time.Time   `json:"oldest,omitzero"`
	Stopped   cosmos.Stop `json:"stopped,omitempty"`
	Requests  int         `json:"requests"`
	RU        float64     `json:"ru"`
	Discarded int         `json:"discarded"` // Those resolved of which nothing was kept.
	Merged    int         `json:"merged"`    // The rest of those resolved.
	Failures  []Failure   `json:"failures"`
	Refused   bool        `json:"refused,omitempty"` // The resolver failed its check, so the feed was only counted.
	Error     string      `json:"error,omitempty"`
}

// Subject names an entry and its item.
type Subject struct {
	Entry     string     `json:"entry"`
	Operation string     `json:"operation"`
	Key       item.Value `json:"partitionKey"` // Null if it is not known.
	ItemID    string     `json:"itemId"`
}

// Failure is an entry that stays in the feed.
type Failure struct {
	Subject
	Reason  drain.Reason `json:"reason"`
	Message string       `json:"message"` // Why it stays, and the Commands.

	Why      string   `json:"-"`
	Commands []string `json:"commands,omitempty"` // Any one of them settles it.
}

// SubjectOf names an entry.
func SubjectOf(e cosmos.Conflict) Subject { return Subject{e.ID, e.Operation, e.Key, e.ItemID} }

// RoundRU rounds request units to the hundredths in which they are charged.
func RoundRU(units float64) float64 { return math.Round(units*100) / 100 }

// Summarize describes a drain. The error may be nil.
func Summarize(of Invocation, dryRun bool, r cosmos.Report, err error) Summary {
	s := Summary{
		Database: of.Database, Container: of.Container, DryRun: dryRun,
		Seen: r.Seen, Resolved: r.Resolved, Discarded: r.Discarded, Merged: r.Resolved - r.Discarded, Failed: r.Failed,
		Depth: r.Depth, Counted: r.Counted, Oldest: r.Oldest, Stopped: r.Stopped, Requests: r.Requests, RU: RoundRU(r.RU), Failures: []Failure{},
	}
	if !dryRun {
		s.Run = r.Run
	}
	for _, o := range r.Failures {
		s.Failures = append(s.Failures, of.FailureOf(o))
	}
	if err != nil {
		s.Error = err.Error()
	}
	return s
}
