package resolvers_test

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/resolvers"
)

var every = flag.Int("every", 10, "try one mutant in so many")

const frameStart = "  // The rest is the same"

func checkStrictly(t *testing.T, script, spec source.File, cases int) check.Result {
	t.Helper()
	result, err := tiebreak.Check(t.Context(), check.Request{Resolver: script, Spec: spec, Cases: cases, Strict: true},
		tiebreak.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestEachPassesStrictlyAndItsScenarioHolds(t *testing.T) {
	_, frame, _ := strings.Cut(resolvers.All()[0].Script.Text, frameStart)
	for _, r := range resolvers.All() {
		t.Run(r.Name, func(t *testing.T) {
			if result := checkStrictly(t, r.Script, r.Spec, 200); result.Verdict != check.Pass || len(result.Findings) > 0 {
				t.Errorf("got %s %s %v", result.Verdict, result.Reason, result.Findings)
			}
			if frame == "" || !strings.HasSuffix(r.Script.Text, frame) {
				t.Error("its second half is not the same as the others'")
			}
			simulate(t, r.Scenario, r.Script)
		})
	}
}

func TestTheHighestRankKeepsAUniqueKey(t *testing.T) {
	const text = `
account: { regions: [East US 2, West Europe], multiWrite: true }
containers: [{ id: users, partitionKey: /t, uniqueKeys: [[/email], [/phone]], policy: { mode: Custom, resolver: r.js } }]
steps:
  - { at: 0s, isolate: West Europe }
  - { at: 1s, region: East US 2, create: { id: low, t: t, version: 1, email: a, phone: 1 } }
  - { at: 1s, region: East US 2, create: { id: high, t: t, version: 5, email: b, phone: 2 } }
  - { at: 1s, region: West Europe, create: { id: both, t: t, version: %d, email: a, phone: 2 } }
  - { at: 2s, heal: all }
expect: { feed: 0 }`
	for version, want := range map[int]int{0: 2, 3: 2, 9: 1} {
		report := simulate(t, source.File{Text: fmt.Sprintf(text, version)}, resolvers.All()[0].Script)
		if items := report.Final["East US 2"]["users"]; len(items) != want {
			t.Errorf("a rival of version %d leaves %v", version, items)
		}
	}
}

// simulate runs a scenario that must have a conflict, and pass.
func simulate(t *testing.T, file, script source.File) *sim.Report {
	t.Helper()
	s, err := scenario.Parse(file, func(string) (source.File, error) { return script, nil })
	if err != nil {
		t.Fatal(err)
	}
	report, err := sim.Run(t.Context(), s, sim.Options{Engine: sandboxtest.Engine(t)})
	if err != nil || report.Verdict != sim.Pass || len(report.Conflicts) == 0 {
		t.Fatalf("%v, %+v", err, report)
	}
	return report
}

// mutant is a resolver with one line changed.
type mutant struct{ name, text string }

// mutants flips each comparison and drops each guard. The shared half is mutated in one resolver.
func mutants(r resolvers.Resolver, withFrame bool) []mutant {
	changes := [][2]string{
		{` > `, " < "}, {` < `, " > "}, {` >= `, " < "}, {` === `, " !== "}, {` !== `, " === "}, {`Math\.max`, "Math.min"}, {`\.every\(`, ".some("},
		{`order\(([^,]+), ([^,]+?)\)( \|\||;)`, "order($2, $1)$3"},
		{` \|\| order\((text|others)\(\w+\), \w+\(\w+\)\)`, ""},
		{`\.sort\((\(x, y\) => order\([^)]*\))?\)`, ""},
		{`if \(.*\) (return|continue|throw)\b.*;$`, ""},
		{`^( +)if \(.*?\) (\w+[.(\[].*;)$`, "$1$2"},
		{`\(!(\w)`, "($1"},
		{` && `, " || "},
	}
	var all []mutant
	lines := strings.Split(r.Script.Text, "\n")
	for n, line := range lines {
		if strings.HasPrefix(line, frameStart) && !withFrame {
			break
		}
		for _, change := range changes {
			pattern := regexp.MustCompile(change[0])
			for _, at := range pattern.FindAllStringSubmatchIndex(line, -1) {
				if strings.HasPrefix(strings.TrimSpace(line), "/") {
					continue
				}
				changed := line[:at[0]] + string(pattern.ExpandString(nil, change[1], line, at)) + line[at[1]:]
				lines[n] = changed
				name := strings.TrimSpace(changed)
				if name == "" {
					name = "without " + strings.TrimSpace(line)
				}
				all = append(all, mutant{r.Name + ": " + name, strings.Join(lines, "\n")})
			}
		}
		lines[n] = line
	}
	return all
}

// A mutant must fail its resolver's own spec, or be listed with the reason why it does not.
func TestMutants(t *testing.T) {
	survivors, err := os.ReadFile("testdata/survivors.txt")
	if err != nil {
		t.Fatal(err)
	}
	tried, caught, n := 0, 0, 0
	for i, r := range resolvers.All() {
		for _, m := range mutants(r, i == 0) {
			if n++; n%*every != 0 {
				continue
			}
			script := source.File{Name: r.Script.Name, Text: m.text}
			result := checkStrictly(t, script, r.Spec, 60)
			listed := strings.Contains(string(survivors), "\n"+m.name+"\n")
			if result.Verdict != check.Fail && (!listed || *every == 1) {
				result = checkStrictly(t, script, r.Spec, 600)
			}
			failed := result.Verdict == check.Fail
			if failed && result.Findings[0].Rule == "syntax" {
				continue
			}
			if tried++; failed {
				caught++
			}
			if failed == listed {
				t.Errorf("%s, and listed as a survivor: %v\n%s", result.Verdict, listed, m.name)
			}
		}
	}
	t.Logf("%d mutants: %d caught (%d%%), %d listed in testdata/survivors.txt", tried, caught, 100*caught/tried, tried-caught)
}
