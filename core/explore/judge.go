package explore

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
)

// failure is something that went wrong in a run.
type failure struct {
	finding.Finding
	id        string // The same for one cause, in any run.
	outcome   bool   // It is about what these very requests come to, so none of them may be left out.
	asWritten bool

	// Of the many writes that a search loses, some show the loss better than others.
	harm    int    // How much of the write is missing from what was stored.
	outdone bool   // It lost to a region that had done less to the item.
	texts   string // The strings that were lost, such as a status.
}

func (f failure) rank() int {
	if f.outdone {
		return 2*f.harm + 1
	}
	return 2 * f.harm
}

// judge lists what went wrong in a healed run.
func (e *Explorer) judge(r result, s *scenario.Scenario) []failure {
	var failures []failure
	for _, f := range r.report.Findings {
		id := fmt.Sprint(f.Rule, " ", f.File, ":", f.Line)
		switch {
		case r.report.Verdict == sim.Unknown && f.Rule != "no-verdict":
			// What followed a script that could not be run is not what the service would do.
		case f.Rule == "feed-not-drained" && e.bounds.Field("feed").Defined():
			// The scenario says how many entries it accepts.
		case f.Rule == "expect":
			failures = append(failures, e.unmet(f, r)...)
		case f.Rule == "broken-promise":
			kind, _, _ := strings.Cut(f.Message, ":")
			failures = append(failures, failure{Finding: f, id: f.Rule + " " + kind})
		case f.Rule == "invariant":
			// A write that is dropped and one that waits in the feed have different fixes.
			failures = append(failures, failure{Finding: f, id: id + f.Fix})
		case f.Rule == "update-failed", strings.HasPrefix(f.Rule, "drain-"):
			failures = append(failures, failure{Finding: f, id: f.Rule})
		case f.Severity == finding.Error, f.Rule == "no-verdict", f.Rule == "history-partial", f.Rule == "feed-not-drained", strings.HasPrefix(f.Rule, "resolver-"):
			failures = append(failures, failure{Finding: f, id: id})
		}
	}
	if r.report.Verdict != sim.Unknown && e.lostWritesMax <= 0 {
		failures = append(failures, e.losses(r, s)...)
	}
	if r.report.Verdict != sim.Unknown && e.lostChangesMax <= 0 {
		failures = append(failures, e.lostChanges(r, s)...)
	}
	return failures
}

// unmet turns a failed expectation into what it means under faults.
func (e *Explorer) unmet(f finding.Finding, r result) []failure {
	l := e.labels[f.Line]
	f.Line = e.lineOf(l)
	switch id := fmt.Sprint("expect ", l); {
	case l.ofStep || l.name == "items" || l.name == "same":
		for _, region := range r.report.Measurements.Regions {
			if region.Failed > 0 {
				return nil
			}
		}
		return []failure{{Finding: f, id: id, outcome: true}}
	case l.name == "lostWrites" && e.lostWritesMax <= 0, l.name == "lostChanges" && e.lostChangesMax <= 0:
		return nil // Each is a finding of its own.
	case l.name == "converged":
		f.Rule, f.Message = "not-converged", "the regions hold different items after every fault has ended"
		f.Fix = "this is a fault in Tiebreak, and not in the scenario: report it, with the scenario"
		return []failure{{Finding: f, id: id}}
	case l.name == "anomalies":
		var failures []failure
		for _, a := range r.report.Anomalies {
			f.Rule, f.Message = "anomaly", fmt.Sprintf("%s: %s %s", a.Kind, a.Message, a.Reason)
			f.Fix = "docs/consistency.md says which level rules this out"
			failures = append(failures, failure{Finding: f, id: "anomaly " + a.Kind})
		}
		return failures
	default:
		if l.name == "feed" {
			f.Fix = "drain the feed: with a drain step here, and with tiebreak drain in production"
		}
		return []failure{{Finding: f, id: id}}
	}
}

// losses gives each lost write a finding. Unless the scenario expects none, one that its own
// resolver dropped is only a warning: that may be the resolver's purpose, and invariants say what it must keep.
func (e *Explorer) losses(r result, s *scenario.Scenario) []failure {
	if len(r.report.LostWrites) == 0 {
		return nil
	}
	before := writesBefore(r)
	var failures []failure
	for _, lost := range r.report.LostWrites {
		box := containerOf(s, lost.Container)
		f := failure{Finding: finding.Finding{Rule: "lost-write", Severity: finding.Error, Message: lost.Explanation, Fix: lost.Fix, File: s.File, Line: box.Line}}
		reason := engine.Reason(lost.Reason)
		if reason == engine.Resolver && e.lostWritesMax < 0 {
			f.Severity = finding.Warning
		} else if reason == engine.LostTie {
			reason = engine.LowerValue
		}
		f.id = fmt.Sprint("lost-write ", reason, " ", box.ID)
		f.weigh(lost.Diff)
		f.outdone = f.harm > 0 && lost.BeatenBy != nil && before(lost.Write) > before(*lost.BeatenBy)
		failures = append(failures, f)
	}
	return failures
}

func containerOf(s *scenario.Scenario, id string) scenario.Container {
	return s.Containers[slices.IndexFunc(s.Containers, func(c scenario.Container) bool { return c.ID == id })]
}

// lostChanges gives each lost change a finding: a warning, unless the scenario expects none.
// A write that last writer wins or an outage took is an error already, and its changes need no warning.
func (e *Explorer) lostChanges(r result, s *scenario.Scenario) []failure {
	type write struct{ step, id string }
	severity, told := finding.Error, map[write]bool{}
	if e.lostChangesMax < 0 {
		severity = finding.Warning
		for _, lost := range r.report.LostWrites {
			told[write{lost.Step, lost.ID}] = engine.Reason(lost.Reason) != engine.Resolver
		}
	}
	var failures []failure
	for _, lost := range r.report.LostChanges {
		if told[write{lost.Step, lost.ID}] {
			continue
		}
		box := containerOf(s, lost.Container)
		failures = append(failures, failure{
			Finding: finding.Finding{Rule: "lost-change", Severity: severity, Message: lost.Explanation, Fix: lost.Fix, File: s.File, Line: box.Line},
			id:      fmt.Sprint("lost-change ", lost.Kind, " ", box.ID),
		})
	}
	return failures
}

// weigh notes what a write lost, and says so.
func (f *failure) weigh(diff []sim.Difference) {
	const harmMax, shownMax = 3, 3
	if slices.ContainsFunc(diff, func(d sim.Difference) bool { return d.Path == "/id" }) {
		return // The write was a delete, or lost to one, and the explanation says so.
	}
	var shown []string
	for _, d := range diff {
		if !d.Before.Defined() || d.Path == "/writer" { // A workload signs its writes, so that field always differs.
			continue
		}
		if f.harm++; !d.After.Defined() {
			f.harm++
		}
		if d.Before.Kind() == item.String {
			f.texts += d.Path + d.Before.String()
		}
		shown = append(shown, fmt.Sprintf("%s %.60s", d.Path, d.Before))
	}
	if f.harm = min(f.harm, harmMax); len(shown) > 0 {
		f.Message += " Gone with it: " + strings.Join(shown[:min(len(shown), shownMax)], ", ") + "."
	}
}

// writesBefore returns a count of the writes that a write's region had made to its item by then.
func writesBefore(r result) func(sim.Write) int {
	type place struct {
		container, id, region string
		key                   item.Value
	}
	starts := map[place][]time.Duration{}
	for _, op := range r.history.Ops {
		for _, a := range op.Accesses {
			if at := (place{op.Container, a.ID, op.Region, op.Key}); a.Op != "read" && op.Status/100 == 2 {
				starts[at] = append(starts[at], op.Start)
			}
		}
	}
	return func(w sim.Write) int {
		n, _ := slices.BinarySearch(starts[place{w.Container, w.ID, w.Region, w.Key}], time.Duration(w.At*1000+2)*time.Microsecond)
		return n
	}
}

// asWritten runs the scenario itself, so that a search never passes what tiebreak run fails.
func (e *Explorer) asWritten(ctx context.Context) ([]failure, error) {
	report, err := sim.Run(ctx, e.base, sim.Options{Engine: e.engine})
	if err != nil {
		return nil, err
	}
	var failures []failure
	for _, f := range report.Findings {
		if f.Fails(false) && report.Verdict == sim.Fail {
			f.Message = "as written, " + f.Message
			failures = append(failures, failure{Finding: f, id: f.Message, asWritten: true})
		}
	}
	return failures, nil
}
