package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/region"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
)

// notes are findings, with one for each cause however often it strikes.
type notes struct {
	findings  []finding.Finding
	times     []int
	places    map[string]int
	undecided bool
}

func (n *notes) add(cause string, f finding.Finding) {
	cause = f.Rule + " " + cause
	if place, seen := n.places[cause]; seen {
		n.times[place]++
		return
	}
	if n.places == nil {
		n.places = map[string]int{}
	}
	n.places[cause], n.findings, n.times = len(n.findings), append(n.findings, f), append(n.times, 1)
}

func (n *notes) list() []finding.Finding {
	findings := slices.Clone(n.findings)
	for i, times := range n.times {
		if times > 1 {
			findings[i].Message += fmt.Sprintf(" (and %s)", english.Count(times-1, "more time"))
		}
	}
	return findings
}

func (s *Simulation) finding(rule string, severity finding.Severity, line int, message, fix string) finding.Finding {
	return finding.Finding{Rule: rule, Severity: severity, Message: message, Fix: fix, File: s.scenario.File, Line: line}
}

// noteConflict flags what is left to chance in a last-writer-wins comparison.
func (s *Simulation) noteConflict(c *engine.Conflict) {
	box, k := s.containerOf(c.Incoming.Container()), c.Comparison
	cause, line := box.ID, box.settings.Line
	if tag := c.Incoming.Tag; tag >= 0 {
		cause, line = s.steps[tag].Name, s.steps[tag].Line
	}
	if k.Tie {
		s.notes.add(cause, s.finding("lww-tie", finding.Warning, line,
			fmt.Sprintf("%s and %s tie on %s, so the service may keep either", s.who(c.Incoming), s.committedSide(c), k.Path),
			"use a resolver, or a value that two writers never share"))
	}
	if k.Missing {
		s.notes.add(box.ID, s.finding("lww-value", finding.Warning, line,
			fmt.Sprintf("%s or %s has no number at %s, and the service does not say how that compares", s.who(c.Incoming), s.committedSide(c), box.Policy.Path),
			"give every write a number at "+box.Policy.Path))
	}
	ours, _ := k.Incoming.Float()
	if theirs, _ := k.Committed.Float(); ours != theirs && math.Trunc(ours) == math.Trunc(theirs) {
		s.notes.add(box.ID, s.finding("lww-fraction", finding.Warning, line,
			fmt.Sprintf("%s and %s differ only in their fractions, and the .NET SDK calls the value at %s an integer", k.Incoming, k.Committed, k.Path),
			"use whole numbers"))
	}
	if errors.Is(c.Err, engine.ErrNoProcedure) {
		s.notes.add(box.ID, s.finding("resolver-missing", finding.Warning, box.settings.Line,
			"the policy of "+box.ID+" names a procedure that does not exist, so its conflicts go to the feed", "give the policy a resolver"))
	}
}

// judge fills in the findings and the verdict, gravest first.
func (s *Simulation) judge(r *Report, judged *notes) {
	_, running := s.Next()
	s.checkHistory(r, judged)
	if !running && !s.halted() {
		s.checkExpectations(r, judged)
		s.checkInvariants(judged)
		s.noteEnd(r, judged)
	}
	s.noteSettings(judged)
	r.Findings = append(append([]finding.Finding{}, s.notes.list()...), judged.list()...)
	order := []finding.Severity{finding.Error, finding.Warning, finding.Info}
	slices.SortStableFunc(r.Findings, func(a, b finding.Finding) int {
		return slices.Index(order, a.Severity) - slices.Index(order, b.Severity)
	})
	// What followed a script that could not be run is not what the service would do, and proves no failure.
	switch fails := finding.AnyFails(r.Findings, false); {
	case fails && !s.notes.undecided:
		r.Verdict = Fail
	case running || s.notes.undecided || judged.undecided:
		r.Verdict = Unknown
	default:
		r.Verdict = Pass
	}
}

func (s *Simulation) noteEnd(r *Report, n *notes) {
	for _, c := range s.containers {
		if depth := len(r.Feed[c.ID]); depth > 0 {
			n.add(c.ID, s.finding("feed-not-drained", finding.Warning, c.settings.Line,
				fmt.Sprintf("the conflicts feed of %s holds %s, and no read shows what is in it", c.ID, english.Count(depth, "entry")),
				"drain it: with a drain step here, and with tiebreak drain in production"))
		}
	}
	if !r.Converged {
		n.add("", s.finding("not-converged", finding.Info, 0,
			"the regions hold different items, because a fault still stands at the end of the run", "end with heal: all, and recover each region that is down"))
	}
}

func (s *Simulation) noteSettings(n *notes) {
	a := s.scenario.Account
	if prefix, seconds := a.MinimumBounds(); a.Consistency == account.BoundedStaleness && (a.MaxStalenessPrefix < prefix || a.MaxIntervalInSeconds < seconds) {
		n.add("", s.finding("small-bounds", finding.Info, 0,
			fmt.Sprintf("the bounds, %d writes and %d s, are for teaching: the least that the service accepts here is %d and %d s", a.MaxStalenessPrefix, a.MaxIntervalInSeconds, prefix, seconds), ""))
	}
	for _, from := range s.engine.Regions() {
		for _, to := range s.engine.Regions() {
			if _, published := region.RoundTrip(from.Name, to.Name); !published {
				n.add("", s.finding("estimated-delay", finding.Info, 0,
					fmt.Sprintf("Tiebreak has no published round trip for some links, such as %s to %s, and estimates them from distance", from.Name, to.Name), ""))
				return
			}
		}
	}
}

func (s *Simulation) checkExpectations(r *Report, n *notes) {
	e := s.scenario.Expect
	fail := func(line int, format string, args ...any) {
		message := fmt.Sprintf(format, args...)
		n.add(message, s.finding("expect", finding.Error, line, message, "change the design, or correct the expectation"))
	}
	if e.Converged != nil && *e.Converged != r.Converged {
		fail(e.Lines["converged"], "expected converged to be %t, and it is %t", *e.Converged, r.Converged)
	}
	counts := map[string]int{"lostWrites": r.Fates.Lost, "lostChanges": r.LostChangeCount, "conflicts": r.ConflictCount, "resolverErrors": s.scripts.errors}
	for _, c := range s.containers {
		counts["feed"] += len(r.Feed[c.ID])
	}
	for _, c := range e.Counts {
		switch got := counts[c.Of]; {
		case c.Min == c.Max && got != c.Min:
			fail(e.Lines[c.Of], "expected %s to be %d, and it is %d", c.Of, c.Min, got)
		case got < c.Min:
			fail(e.Lines[c.Of], "expected %s to be at least %d, and it is %d", c.Of, c.Min, got)
		case got > c.Max:
			fail(e.Lines[c.Of], "expected %s to be at most %d, and it is %d", c.Of, c.Max, got)
		}
	}
	held := r.Final[r.Account.Hub]
	for _, c := range s.containers {
		if want, ok := e.Items[c.ID]; ok {
			if difference := c.compareItems(want, held[c.ID]); difference != "" {
				fail(e.Lines["items"], "%s does not hold the expected items: %s", c.ID, difference)
			}
		}
		if slices.Index(e.Same, c.ID) > 0 {
			if difference := c.compareItems(held[e.Same[0]], held[c.ID]); difference != "" {
				fail(e.Lines["same"], "%s does not hold the same items as %s: %s", c.ID, e.Same[0], difference)
			}
		}
	}
	if seen := anomalyKinds(r.Anomalies); e.Anomalies != nil && !slices.Equal(seen, slices.Compact(slices.Sorted(slices.Values(e.Anomalies)))) {
		fail(e.Lines["anomalies"], "expected the anomalies %v, and clients saw %v", e.Anomalies, seen)
	}
	writesOf := map[string][]WriteFate{}
	for _, w := range r.Writes {
		writesOf[w.Step] = append(writesOf[w.Step], w)
	}
	for _, st := range s.steps {
		if difference := cmp.Or(st.unmet(), st.unmetFate(writesOf[st.Name])); difference != "" {
			fail(st.Expect.Line, "%s was expected to %s", st.Name, difference)
		}
	}
}

// unmetFate describes how the fates of a step's writes differ from the one expected, or returns "".
func (st *step) unmetFate(writes []WriteFate) string {
	if st.Expect == nil || st.Expect.Fate == "" {
		return ""
	}
	if len(writes) == 0 {
		return fmt.Sprintf("have the fate %s, and it wrote nothing: it answered %d", st.Expect.Fate, st.result.Status)
	}
	for _, w := range writes {
		if w.Fate != string(st.Expect.Fate) {
			return fmt.Sprintf("have the fate %s, and its write to %s has the fate %s", st.Expect.Fate, w.ID, w.Fate)
		}
	}
	return ""
}

// compareItems describes the first difference between two sets of items, or returns "".
func (c *container) compareItems(want, got []item.Value) string {
	place := func(it item.Value) string { return c.KeyOf(it).String() + it.Field("id").Text() }
	unmatched := map[string]item.Value{}
	for _, it := range got {
		unmatched[place(it)] = it
	}
	for _, wanted := range want {
		id, found := wanted.Field("id").Text(), unmatched[place(wanted)]
		if !found.Defined() {
			return id + " is missing"
		}
		if changes := item.Diff(c.invariants.Normal(wanted), c.invariants.Normal(found)); len(changes) > 0 {
			return fmt.Sprintf("in %s, %s is %s and not %s", id, changes[0].Path, shown(changes[0].After), shown(changes[0].Before))
		}
		delete(unmatched, place(wanted))
	}
	for _, it := range got {
		if unmatched[place(it)].Defined() {
			return it.Field("id").Text() + " is there too"
		}
	}
	return ""
}

// unmet describes how a step's answer falls short of its expectation, or returns "".
func (st *step) unmet() string {
	e, got := st.Expect, st.result
	switch {
	case e == nil:
		return ""
	case e.Status != 0 && e.Status != got.Status:
		return fmt.Sprintf("answer %d, and answered %d", e.Status, got.Status)
	case e.SubStatus != nil && *e.SubStatus != got.SubStatus:
		return fmt.Sprintf("answer with the substatus %d, and answered %d/%d", *e.SubStatus, got.Status, got.SubStatus)
	case e.Item.Defined() && !got.Item.Defined():
		return fmt.Sprintf("answer with an item, and answered %d with none", got.Status)
	}
	for name, want := range e.Item.Members() {
		if found := got.Item.Field(name); !item.Equal(want, found) {
			return fmt.Sprintf("answer with %s %s, and that is %s", name, shown(want), shown(found))
		}
	}
	return ""
}
