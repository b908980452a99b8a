package check_test

import (
	"flag"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

var (
	seeds = flag.Int("seeds", 1, "how many seeds to try on each resolver of the corpus")
	cases = flag.Int("cases", 100, "how many cases to run on each resolver of the corpus, and a tenth of those for a needle; 0 for the default")
)

// specimen is one resolver of the corpus: see testdata/faulty.txtar.
type specimen struct {
	request check.Request
	rules   []string
	line    int
	bare    bool // It can be judged with no samples.
}

func archive(t *testing.T, name string) (names []string, texts map[string]string) {
	t.Helper()
	a, err := txtar.ParseFile("testdata/" + name + ".txtar")
	if err != nil {
		t.Fatal(err)
	}
	texts = map[string]string{}
	for _, file := range a.Files {
		names, texts[file.Name] = append(names, file.Name), string(file.Data)
	}
	return names, texts
}

// framed completes a resolver that is only a merge() or a pick().
func framed(t *testing.T, text string) string {
	t.Helper()
	_, frames := archive(t, "frames")
	for _, frame := range []string{"merge", "pick"} {
		if strings.HasPrefix(text, "function "+frame+"(") {
			text = strings.Replace(frames[frame], "BODY", text, 1)
		}
	}
	return strings.Replace(text, "TEXT", frames["TEXT"], 1)
}

func corpus(t *testing.T, name string) []specimen {
	t.Helper()
	names, texts := archive(t, name)
	var all []specimen
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, ".js") }) {
		header, text, _ := strings.Cut(texts[name], "\n")
		header, needsSamples := strings.CutSuffix(header, "needs samples")
		text = framed(t, text)
		spec, own := texts[check.SpecName(name)]
		if !own {
			spec = texts["default.check.yaml"]
		}
		s := specimen{rules: strings.Fields(header)[1:], bare: !own && !needsSamples}
		s.request = check.Request{Resolver: source.File{Name: name, Text: text}, Spec: source.File{Name: "spec.yaml", Text: spec}}
		if s.request.Cases = *cases; strings.HasPrefix(name, "needle") && *cases > 0 {
			s.request.Cases = 10 * *cases
		}
		if before, _, marked := strings.Cut(text, "// here"); marked {
			s.line = 1 + strings.Count(before, "\n")
		}
		all = append(all, s)
	}
	return all
}

func rules(findings []check.Finding, least finding.Severity) []string {
	names := []string{}
	for _, f := range findings {
		if least != finding.Error || f.Severity == finding.Error {
			names = append(names, f.Rule)
		}
	}
	return names
}

func (s specimen) hold(t *testing.T, verdict check.Verdict, least finding.Severity) {
	for seed := range uint64(*seeds) {
		s.request.Seed = seed + 1
		result := run(t, s.request)
		if got := rules(result.Findings, least); result.Verdict != verdict || !slices.Equal(got, s.rules) {
			t.Fatalf("seed %d: got %s %v, want %s %v\n%s", seed+1, result.Verdict, got, verdict, s.rules, describe(result))
		}
		if s.line > 0 && result.Findings[0].Line != s.line {
			t.Errorf("seed %d: blames line %d, want %d: %s", seed+1, result.Findings[0].Line, s.line, result.Findings[0].Source)
		}
		for _, f := range result.Findings {
			if f.Scenario.Kind() == item.Object {
				replay(t, f)
			} else if f.Severity == finding.Error && f.Rule != "syntax" {
				t.Errorf("the %s finding has no scenario", f.Rule)
			}
		}
		if !s.bare || slices.Contains(s.rules, "limit") {
			continue
		}
		result = run(t, check.Request{Resolver: s.request.Resolver, Seed: seed + 1, Cases: s.request.Cases})
		want := s.rules
		if verdict == check.Pass {
			want = nil
		}
		if got := rules(result.Findings, finding.Error); result.Verdict != verdict || !slices.Equal(got, want) {
			t.Fatalf("seed %d, with no samples: got %s %v, want %s %v\n%s", seed+1, result.Verdict, got, verdict, want, describe(result))
		}
	}
}

func TestFaultyResolversAreCaughtAndReplayed(t *testing.T) {
	for _, s := range short.Sample(6, corpus(t, "faulty")) {
		t.Run(s.request.Resolver.Name, func(t *testing.T) { s.hold(t, check.Fail, finding.Error) })
	}
}

func TestCorrectResolversGetNoError(t *testing.T) {
	for _, s := range short.Sample(6, corpus(t, "correct")) {
		t.Run(s.request.Resolver.Name, func(t *testing.T) { s.hold(t, check.Pass, finding.Info) })
	}
}
