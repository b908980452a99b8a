package app

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/internal/operator"
)

const (
	// recordBytes is the most that a line may take. Application Insights keeps 32,768 characters of
	// a trace. A line that is cut is no longer JSON, and no alert could read it.
	recordBytes = 32_000

	failuresShown = 3 // For each container.

	// The most characters of an error, and of any other text.
	errorLength  = 1000
	detailLength = 300
)

// runLine is the line that every run prints. docs/schemas/functions-line.schema.json describes it.
type runLine struct {
	Version    int    `json:"version"`
	Event      string `json:"event"`
	Function   string `json:"function"`
	Invocation string `json:"invocation,omitempty"`
	Range      string `json:"range,omitempty"`

	Depth     int  `json:"depth"`
	Counted   bool `json:"counted"` // If not, Depth is a lower bound.
	OldestAge int  `json:"oldestAgeSeconds"`
	Seen      int  `json:"seen"`
	Resolved  int  `json:"resolved"`
	Failed    int  `json:"failed"`
	Noted     int  `json:"noted"` // Repairs with a note in the journal, such as one that brought an item back.
	Queued    int  `json:"queued"`
	Discarded int  `json:"discarded"` // Those resolved of which nothing was kept.
	Warned    int  `json:"warned"`    // Warnings from the checks of the resolvers.

	Shortened  bool            `json:"shortened,omitempty"`
	Omitted    int             `json:"omitted,omitempty"` // Containers that did not fit.
	Expired    bool            `json:"expired,omitempty"`
	Error      string          `json:"error,omitempty"`
	Containers []containerPart `json:"containers"`
}

// containerPart is what a line says of one container.
type containerPart struct {
	operator.Summary
	Warnings []warning `json:"warnings,omitempty"`
}

type warning struct {
	Rule    string `json:"rule"`
	File    string `json:"file"`
	Line    int    `json:"line"`
	Message string `json:"message,omitempty"`
	Fix     string `json:"fix,omitempty"`
}

func newLine(function string) runLine {
	return runLine{Version: 1, Event: "tiebreak-drain", Function: function, Containers: []containerPart{}}
}

func (l runLine) failed(err error) runLine {
	l.Error = err.Error()
	return l
}

func clip(text string, characters int) string { return fmt.Sprintf("%.*s", characters, text) }

func partOf(o outcome, dryRun bool) containerPart {
	part := containerPart{Summary: operator.Summarize(o.target.invocation, dryRun, o.report, o.err)}
	part.Error = clip(part.Error, errorLength)
	part.Failures = part.Failures[:min(len(part.Failures), failuresShown)]
	for i, failure := range part.Failures {
		part.Failures[i] = failure.Because(clip(failure.Why, detailLength))
		part.Failures[i].Commands = nil // The message has them, and room is short.
	}
	for _, w := range o.warnings {
		part.Warnings = append(part.Warnings, warning{w.Rule, w.File, w.Line, clip(w.Message, detailLength), clip(w.Fix, detailLength)})
	}
	return part
}

func (l *runLine) add(o outcome, dryRun bool) {
	part := partOf(o, dryRun)
	l.Counted = part.Counted && (l.Counted || len(l.Containers) == 0)
	l.Depth += part.Depth
	l.Seen += part.Seen
	l.Resolved += part.Resolved
	l.Failed += part.Failed
	l.Noted += o.noted
	l.Discarded += part.Discarded
	l.Warned += len(part.Warnings)
	if !part.Oldest.IsZero() {
		l.OldestAge = max(l.OldestAge, int(time.Since(part.Oldest).Seconds()))
	}
	if o.err != nil {
		l.Error = cmp.Or(l.Error, fmt.Sprintf("%s/%s: %s", part.Database, part.Container, part.Error))
	}
	l.Containers = append(l.Containers, part)
}

// record returns the line as JSON that fits in one log record. It gives up the containers' details
// first, and their figures last, because the alerts read those. The totals always stay.
func (l runLine) record() []byte {
	l.Invocation = clip(l.Invocation, detailLength)
	l.Range = clip(l.Range, detailLength)
	l.Error = clip(l.Error, errorLength)
	l.Containers = slices.Clone(l.Containers)
	text := encode(l)
	if len(text) <= recordBytes {
		return text
	}

	l.Shortened = true
	for _, shorten := range []func(containerPart) containerPart{withFewDetails, withNoDetails} {
		for i, part := range l.Containers {
			l.Containers[i] = shorten(part)
		}
		text = encode(l)
		if len(text) <= recordBytes {
			return text
		}
	}

	slices.SortStableFunc(l.Containers, mostUrgentFirst)
	for len(text) > recordBytes && len(l.Containers) > 0 {
		l.Containers = l.Containers[:len(l.Containers)-1]
		l.Omitted++
		text = encode(l)
	}
	return text
}

// withFewDetails keeps one failure, and the rule and place of each warning.
func withFewDetails(part containerPart) containerPart {
	part.Failures = part.Failures[:min(len(part.Failures), 1)]
	part.Warnings = slices.Clone(part.Warnings)
	for i := range part.Warnings {
		part.Warnings[i].Message, part.Warnings[i].Fix = "", ""
	}
	return part
}

// withNoDetails keeps the figures, and the start of an error.
func withNoDetails(part containerPart) containerPart {
	part.Failures = part.Failures[:0]
	part.Warnings = nil
	part.Error = clip(part.Error, 80)
	return part
}

// mostUrgentFirst puts discarded entries first, since only this line tells of them. An entry that
// stays in the feed is counted again by the next run.
func mostUrgentFirst(a, b containerPart) int {
	return cmp.Or(
		cmp.Compare(b.Discarded, a.Discarded),
		cmp.Compare(b.Failed, a.Failed),
		cmp.Compare(b.Depth, a.Depth),
		cmp.Compare(len(b.Error), len(a.Error)),
	)
}
