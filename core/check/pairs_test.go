package check_test

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

// pair is a resolver with one planted fault and without it: see testdata/pairs.txtar.
type pair struct {
	name           string
	faulty, mended check.Request
	rule, says     string
}

func pairs(t *testing.T) []pair {
	t.Helper()
	const pairCases = 600
	choice := regexp.MustCompile(`(?s)«(.*?)¦(.*?)»`)
	names, texts := archive(t, "pairs")
	var all []pair
	for _, name := range names {
		header, rest, _ := strings.Cut(texts[name], "\n")
		spec, script, _ := strings.Cut(rest, "---\n")
		p := pair{name: name}
		p.rule, p.says, _ = strings.Cut(header, " ")
		p.mended = request(framed(t, choice.ReplaceAllString(script, "$1")), spec)
		p.faulty = request(framed(t, choice.ReplaceAllString(script, "$2")), spec)
		if *cases == 0 {
			p.mended.Cases, p.faulty.Cases = 0, 0
		} else {
			p.mended.Cases, p.faulty.Cases = pairCases, pairCases
		}
		all = append(all, p)
	}
	return all
}

func TestOneEditTurnsAPassIntoAFinding(t *testing.T) {
	for _, p := range short.Sample(3, pairs(t)) {
		t.Run(p.name, func(t *testing.T) {
			for seed := range uint64(*seeds) {
				p.mended.Seed, p.faulty.Seed = seed+1, seed+1
				p.hold(t)
			}
		})
	}
}

func (p pair) hold(t *testing.T) {
	hasRule := func(f check.Finding) bool { return f.Rule == p.rule }
	if result := run(t, p.mended); result.Verdict != check.Pass || slices.ContainsFunc(result.Findings, hasRule) {
		t.Errorf("seed %d: a false alarm: %s %s", p.mended.Seed, result.Verdict, describe(result))
	}
	result := run(t, p.faulty)
	i := slices.IndexFunc(result.Findings, func(f check.Finding) bool { return hasRule(f) && strings.Contains(f.Message+" "+f.Fix, p.says) })
	if i < 0 {
		t.Fatalf("seed %d: want %s that says %q, got %s %s", p.faulty.Seed, p.rule, p.says, result.Verdict, describe(result))
	}
	found := result.Findings[i]
	if found.Example == nil {
		return
	}
	replay(t, found)
	saved := found.Scenario
	for container := range found.Example.Outcomes {
		saved = saved.WithAt(item.Path{"containers", strconv.Itoa(container), "policy", "resolver", "source"}, item.FromString(p.mended.Resolver.Text))
	}
	if report := simulate(t, saved); finding.AnyFails(report.Findings, false) {
		t.Errorf("seed %d: the saved example fails with the mended file too: %v\n%s", p.faulty.Seed, report.Findings, describe(result))
	}
}
