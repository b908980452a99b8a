package check_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

func run(t *testing.T, request check.Request) check.Result {
	t.Helper()
	result, err := tiebreak.Check(t.Context(), request, tiebreak.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func describe(result check.Result) string {
	text := result.Reason
	for _, f := range result.Findings {
		text += fmt.Sprintf("\n%s, line %d: %s", f.Rule, f.Line, f.Message)
		if f.Example != nil {
			text += fmt.Sprintf("\n  %v", *f.Example)
		}
	}
	return text
}

func simulate(t *testing.T, document item.Value) *sim.Report {
	t.Helper()
	s, err := scenario.Parse(source.File{Name: "replay.json", Text: document.String()}, nil)
	if err != nil {
		t.Fatalf("%v\n%s", err, document)
	}
	report, err := sim.Run(t.Context(), s, sim.Options{Engine: sandboxtest.Engine(t)})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// replay runs a finding's scenario. It must fail, and leave the very items that the example shows.
func replay(t *testing.T, f check.Finding) {
	t.Helper()
	report := simulate(t, f.Scenario)
	if !finding.AnyFails(report.Findings, false) || len(report.Conflicts) == 0 {
		t.Errorf("the scenario of the %s finding does not fail: %v\n%s", f.Rule, report.Findings, f.Scenario)
	}
	agree(t, f, report)
}

// agree requires that the simulator accepted every write, and stored what the checker did.
func agree(t *testing.T, f check.Finding, report *sim.Report) {
	t.Helper()
	for _, step := range report.Steps {
		if step.Status >= 300 {
			t.Errorf("the scenario of the %s finding makes a write that is refused with %d", f.Rule, step.Status)
		}
	}
	if f.Rule == "nondeterministic" || strings.Contains(f.Scenario.String(), "Date.now()") || strings.Contains(f.Scenario.String(), "Math.random()") {
		return
	}
	canonical := func(items []item.Value) []string {
		texts := []string{}
		for _, it := range items {
			texts = append(texts, it.Content().Canonical().String())
		}
		slices.Sort(texts)
		return texts
	}
	for i, outcome := range f.Example.Outcomes {
		untouched := func(it item.Value) bool {
			return slices.ContainsFunc(f.Example.Neighbours, func(n item.Value) bool { return item.Equal(n, it.Content()) })
		}
		stored := slices.DeleteFunc(slices.Clone(report.Final["East US 2"][[]string{"first", "second"}[i]]), untouched)
		if got, want := canonical(stored), canonical(slices.DeleteFunc(slices.Clone(outcome.Items), untouched)); !slices.Equal(got, want) {
			t.Errorf("%s, %s: the simulator stores %v, and the checker %v", f.Rule, outcome.When, got, want)
		}
	}
}
