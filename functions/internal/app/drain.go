package app

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/parallel"
)

const (
	containersAtOnce = 4

	// messageLife is how long a message is worth acting on. While a backlog lasts the timer
	// sends fresh ones, and old ones would only set several instances on one range.
	messageLife = 5 * time.Minute
)

// message asks for one range to be drained. docs/schemas/functions-message.schema.json describes it.
type message struct {
	Version   int          `json:"version"`
	Database  string       `json:"database"`
	Container string       `json:"container"`
	Range     cosmos.Range `json:"range"`
	Of        int          `json:"of"`   // How many were sent together. They share the RU allowance.
	Sent      int64        `json:"sent"` // In seconds since 1970.
}

// outcome is one container's part of a run.
type outcome struct {
	target   *target
	report   cosmos.Report
	noted    int
	warnings []finding.Finding
	err      error
}

func (f *fleet) attempt(ctx context.Context, t *target, limit time.Duration, options cosmos.DrainOptions) outcome {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	noted := 0
	options.OnResolved = func(resolved drain.Outcome) {
		if resolved.Note != "" {
			noted++
		}
	}
	o := f.drain(ctx, t, options)
	o.noted = noted
	return o
}

// drainAll is the timer's function. Each container gets an equal share of the time,
// so that a deep feed cannot starve the others.
func (a *app) drainAll(ctx context.Context) (runLine, []message) {
	line := newLine("drain")
	f, err := a.fleet()
	if err != nil {
		return line.failed(err), nil
	}
	options, deadline := f.options, time.Now().Add(f.timeLimit)
	options.Concurrency = max(1, options.Concurrency/min(len(f.targets), containersAtOnce))
	options.Run = cosmos.NewRun()
	groups := slices.Collect(slices.Chunk(f.targets, containersAtOnce))
	var messages []message
	for n, group := range groups {
		outcomes := make([]outcome, len(group))
		limit := time.Until(deadline) / time.Duration(len(groups)-n)
		parallel.Times(len(group), len(group), func(i int) { outcomes[i] = f.attempt(ctx, group[i], limit, options) })
		for _, o := range outcomes {
			line.add(o, options.DryRun)
			// A feed that could not even be counted in time has outgrown one instance too.
			outgrown := o.report.Stopped == cosmos.HandedOff || o.report.Stopped == cosmos.StoppedByContext && !o.report.Counted
			if o.err != nil || !outgrown || options.HandOffAbove == 0 {
				continue
			}
			for _, r := range o.report.Ranges {
				messages = append(messages, message{1, o.target.database, o.target.container, r, len(o.report.Ranges), time.Now().Unix()})
			}
		}
	}
	line.Queued = len(messages)
	return line, messages
}

// drainRange is the queue's function. A message can name only a container that the settings list.
func (a *app) drainRange(ctx context.Context, body item.Value) runLine {
	line := newLine("drain-range")
	f, err := a.fleet()
	if err != nil {
		return line.failed(err)
	}
	var m message
	if json.Unmarshal([]byte(body.String()), &m) != nil || m.Version != 1 || m.Range.Min >= m.Range.Max {
		return line.failed(errors.New("the message is not one that version 1 of the drain function sends; keep other senders off the queue"))
	}
	line.Range = m.Range.ID
	i := slices.IndexFunc(f.targets, func(t *target) bool { return t.database == m.Database && t.container == m.Container })
	if i < 0 {
		return line.failed(fmt.Errorf("the message is for %.80q in %.80q, which TIEBREAK_CONTAINERS does not list", m.Container, m.Database))
	}
	line.Expired = m.Sent > 0 && time.Since(time.Unix(m.Sent, 0)) > messageLife
	if line.Expired {
		return line
	}
	options := f.options
	options.Ranges, options.HandOffAbove = []cosmos.Range{m.Range}, 0
	if options.RUPerSecond > 0 {
		options.RUPerSecond = max(1, options.RUPerSecond/float64(max(m.Of, 1)))
	}
	line.add(f.attempt(ctx, f.targets[i], f.timeLimit, options), options.DryRun)
	return line
}
