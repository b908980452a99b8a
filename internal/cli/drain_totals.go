package cli

import (
	"cmp"
	"fmt"
	"time"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// drainTotals is the JSON document of a drain of several containers.
type drainTotals struct {
	Version    int             `json:"version"`
	DryRun     bool            `json:"dryRun"`
	Run        string          `json:"run,omitempty"`
	Seen       int             `json:"seen"`
	Resolved   int             `json:"resolved"`
	Discarded  int             `json:"discarded"`
	Merged     int             `json:"merged"`
	Failed     int             `json:"failed"`
	Depth      int             `json:"depth"`
	Counted    bool            `json:"counted"` // If not, Depth is a lower bound.
	Oldest     time.Time       `json:"oldest,omitzero"`
	Stopped    cosmos.Stop     `json:"stopped,omitempty"`
	Requests   int             `json:"requests"`
	RU         float64         `json:"ru"`
	Error      string          `json:"error,omitempty"` // Of the first container that has one, or was refused.
	Containers []drainDocument `json:"containers"`

	undrained int // Containers that had an error, or were refused.
}

func totalOf(documents []drainDocument) drainTotals {
	total := drainTotals{Version: 1, DryRun: documents[0].DryRun, Counted: true, Containers: documents}
	for _, d := range documents {
		total.Seen += d.Seen
		total.Resolved += d.Resolved
		total.Discarded += d.Discarded
		total.Merged += d.Merged
		total.Run = cmp.Or(total.Run, d.Run)
		total.Failed += d.Failed
		total.Depth += d.Depth
		total.Requests += d.Requests
		total.RU = operator.RoundRU(total.RU + d.RU)
		total.Counted = total.Counted && d.Counted
		total.Stopped = cmp.Or(total.Stopped, d.Stopped)
		if total.Oldest.IsZero() || !d.Oldest.IsZero() && d.Oldest.Before(total.Oldest) {
			total.Oldest = d.Oldest
		}
		if d.Error != "" || d.Refused {
			total.undrained++
			total.Error = cmp.Or(total.Error, fmt.Sprintf("%s/%s: %s", d.Database, d.Container, cmp.Or(d.Error, "the resolver is refused")))
		}
	}
	return total
}

func (o *drainOutput) printTotals(total drainTotals) {
	o.printCounts(english.Count(len(total.Containers), "container"), cosmos.Report{
		Resolved: total.Resolved, Failed: total.Failed, Depth: total.Depth, Counted: total.Counted, Requests: total.Requests, RU: total.RU,
	})
	if total.undrained > 0 {
		o.text.Printf("%s\n", term.Red.Of(fmt.Sprintf("%d of them could not be drained.", total.undrained)))
	}
}
