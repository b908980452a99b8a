package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// answerBytesMax is the size of the items that a run's steps may be answered with, since its report holds them all.
const answerBytesMax = 128 << 20

// step is a scenario's step in a run. One that uses another's answer, or that shares a client
// with an earlier one, waits for it.
type step struct {
	*scenario.Step
	index    int
	needs    map[string]*step
	blockers int // Its own time counts as one.
	blocks   []*step
	update   updater
	resolver conflict.Resolver

	result Step
	call   *call
}

func (s *Simulation) prepareSteps() error {
	byName, lastOf := map[string]*step{}, map[string]*step{}
	for i := range s.scenario.Steps {
		st := &step{Step: &s.scenario.Steps[i], index: i, blockers: 1, needs: byName}
		st.result = Step{Name: st.Name, Kind: st.Kind, At: millis(st.At), Line: st.Line, Caption: st.Caption}
		var err error
		if st.Drain != nil {
			st.resolver, err = s.resolver(st.Drain)
		} else if st.Request != nil && st.Request.Update != nil {
			st.update, err = s.updater(st.Request.Update)
		}
		if err != nil {
			return err
		}
		s.steps, byName[st.Name] = append(s.steps, st), st
	}
	for _, st := range slices.SortedStableFunc(slices.Values(s.steps), func(a, b *step) int { return cmp.Compare(a.At, b.At) }) {
		if r := st.Request; r != nil {
			earlier := []*step{byName[r.TokenFrom], byName[r.From], lastOf[r.Client]}
			for _, op := range r.Operations {
				earlier = append(earlier, byName[op.IfMatchStep])
			}
			for _, other := range earlier {
				if other != nil {
					st.blockers, other.blocks = st.blockers+1, append(other.blocks, st)
				}
			}
			if r.Client != "" {
				lastOf[r.Client] = st
			}
		}
		s.after(st.At, func() { s.unblock(st) })
	}
	return nil
}

func (s *Simulation) unblock(st *step) {
	if st.blockers--; st.blockers > 0 {
		return
	}
	st.result.At = millis(s.Now())
	switch {
	case st.Request != nil:
		s.startRequest(st)
	case st.Fault != nil:
		s.applyFault(st)
	case st.Drain != nil:
		s.drain(st)
	default:
		s.endStep(st, nil)
	}
}

// endStep ends a step that is not a request.
func (s *Simulation) endStep(st *step, refusal *partition.Error) {
	st.result.Status, st.result.Finished = status.OK, millis(s.Now())
	if refusal != nil {
		st.result.Status, st.result.SubStatus, st.result.Message = refusal.Status, refusal.SubStatus, refusal.Message
		s.noteRefused(st)
	}
	s.trace.numbers(int64(s.Now()), int64(st.index), int64(st.result.Status))
}

func (s *Simulation) noteRefused(st *step) {
	if st.Expect == nil {
		s.notes.add(st.Name, s.finding("refused", finding.Warning, st.Line,
			fmt.Sprintf("%s was refused with %d: %s", st.Name, st.result.Status, st.result.Message),
			fmt.Sprintf("change the step to keep within that, or if it is meant add expect: %d", st.result.Status)))
	}
}

func (s *Simulation) applyFault(st *step) {
	f := *st.Fault
	st.result.Region, st.result.Message = f.Region, describeFault(f)
	s.meter.beforeFault(s, f)
	refusal := s.cluster.Apply(f)
	if refusal == nil {
		s.meter.afterFault(s, f)
		s.timeline.fault(f, st.Name)
		s.recordFault(f)
	}
	s.endStep(st, refusal)
}

func (s *Simulation) startRequest(st *step) {
	r, box := st.Request, s.containers[st.Container]
	c := &call{client: s.client(r.Client), pinned: r.Region, done: func(c *call) { s.endRequest(st, c) }}
	c.request = engine.Request{Container: box.Container, Key: r.Key, Batch: r.Batch, Scan: r.Scan, Consistency: r.Consistency, Replica: r.Replica, Tag: st.index}
	st.result.Container, st.result.Client = box.ID, r.Client
	if r.TokenFrom != "" && st.needs[r.TokenFrom].Container == st.Container {
		c.token = st.needs[r.TokenFrom].result.SessionToken
	}
	if slices.Contains(slices.Collect(r.Key.Elements()), item.FromMembers()) {
		s.notes.add(box.ID, s.finding("no-partition-key", finding.Warning, st.Line,
			fmt.Sprintf("%s gives no value for the partition key of %s, so it works on the partition of items that have none", st.Name, box.ID),
			"add the field "+box.PartitionKey[len(box.PartitionKey)-1].String()))
	}
	for _, op := range r.Operations {
		if op.IfMatchStep != "" {
			// A step that saw no such item gives an etag that nothing has.
			op.IfMatch = cmp.Or(st.needs[op.IfMatchStep].saw(op.ID).ETag(), `"none"`)
		}
		if op.Op == engine.Patch {
			var refusal *partition.Error
			if op.Patch, refusal = partition.ParsePatch(op.Operations); refusal != nil {
				c.served, _ = s.route(c)
				c.response.Status, c.response.Message = refusal.Status, refusal.Message
				s.after(0, func() { c.done(c) })
				return
			}
		}
		c.request.Operations = append(c.request.Operations, op.Operation)
	}
	if st.update != nil {
		s.startUpdate(st, c)
		return
	}
	s.start(c)
}

// startUpdate reads an item, unless another step has, and writes it back changed. After its
// own read it sends that read's etag.
func (s *Simulation) startUpdate(st *step, read *call) {
	end, op := read.done, read.request.Operations[0]
	writeBack := func(current item.Value, etag string) {
		read.done = end
		if current.Defined() {
			if changed := st.update(current, read); changed.Defined() {
				s.start(read.writeBack(changed, op.ID, cmp.Or(op.IfMatch, etag)))
				return
			}
		}
		s.after(0, func() { end(read) })
	}
	if from := st.Request.From; from != "" {
		read.served, _ = s.route(read)
		current := st.needs[from].saw(op.ID)
		if read.response.Status, read.response.Item = status.OK, current; !current.Defined() {
			read.response.Status, read.response.Message = status.NotFound, from+" saw no such item"
		}
		ended := end
		end = func(c *call) {
			if len(c.response.Writes) > 0 {
				s.accounts.HandOver(current.ETag(), c.response.Writes[0])
			}
			ended(c)
		}
		writeBack(current, "")
		return
	}
	read.request.Operations[0].IfMatch = ""
	read.done = func(*call) { writeBack(read.response.Item, read.response.Item.ETag()) }
	s.start(read)
}

// saw returns the version of an item that a step was answered with. A step with one item
// gives that one, whatever its id.
func (st *step) saw(id string) item.Value {
	for _, it := range slices.Backward(st.call.items()) {
		if it.Field("id").Text() == id {
			return it
		}
	}
	return st.call.response.Item
}

func (s *Simulation) endRequest(st *step, c *call) {
	r, out := c.response, &st.result
	st.call = c
	out.Status, out.SubStatus, out.Message, out.Item, out.Items = r.Status, r.SubStatus, r.Message, r.Item, r.Items
	out.Region, out.Finished = cmp.Or(c.pinned, s.regionName(c.served)), millis(s.Now())
	out.SessionToken, out.Charge, out.Attempts, out.RetryAfter = r.Token, c.charge, c.attempts, millis(r.RetryAfter)
	if len(c.request.Operations) == 1 && !c.request.Batch {
		out.ID = c.request.Operations[0].ID
	}
	for _, result := range r.Results {
		out.Results = append(out.Results, OperationResult{result.Status, result.Item})
	}
	if r.Status == status.BadRequest || r.Status == status.TooLarge {
		s.noteRefused(st)
	}
	s.weighAnswer(st)
	for _, blocked := range st.blocks {
		s.unblock(blocked)
	}
}

func (s *Simulation) weighAnswer(st *step) {
	s.answerBytes += len(st.result.Item.String())
	for _, it := range st.call.items() {
		s.answerBytes += len(it.String())
	}
	if s.halted() {
		s.notes.undecided = true
		s.notes.add("answers", s.finding("no-verdict", finding.Warning, st.Line,
			fmt.Sprintf("the run was stopped at %s, because its steps had been answered with more than %d MB of items", st.Name, answerBytesMax>>20),
			"use smaller items or fewer steps, or a workload"))
	}
}

func (s *Simulation) halted() bool { return s.answerBytes > answerBytesMax }

func describeFault(f cluster.Fault) string {
	link := "between " + f.Region + " and " + f.Other
	if f.OneWay {
		link = "from " + f.Region + " to " + f.Other
	}
	switch {
	case f.Kind == cluster.Isolate:
		return f.Region + " is cut off from the other regions"
	case f.Kind == cluster.Cut:
		return "the link " + link + " is cut"
	case f.Kind == cluster.Lag && f.Other == "":
		return "the slowest replica in " + f.Region + " lags by " + spell(f.By)
	case f.Kind == cluster.Lag:
		return "the link " + link + " lags by " + spell(f.By)
	case f.Kind == cluster.Heal && f.Region == "":
		return "every link is mended"
	case f.Kind == cluster.Heal && f.Other == "":
		return "the links of " + f.Region + " are mended"
	case f.Kind == cluster.Heal:
		return "the link " + link + " is mended"
	case f.Kind == cluster.Skew && f.By < 0:
		return "the clock in " + f.Region + " is " + spell(-f.By) + " behind"
	case f.Kind == cluster.Skew:
		return "the clock in " + f.Region + " is " + spell(f.By) + " ahead"
	}
	return f.Region + map[cluster.FaultKind]string{
		cluster.Outage: " goes down", cluster.Recover: " returns", cluster.Failover: " takes over",
		cluster.AddRegion: " joins the account", cluster.RemoveRegion: " leaves the account",
	}[f.Kind]
}

func spell(d time.Duration) string { return millis(d).String() }
