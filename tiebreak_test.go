package tiebreak_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak"
)

func TestAScenarioFromTextFindsItsScriptsBesideItsName(t *testing.T) {
	text, err := os.ReadFile("resolvers/cart-lines.scenario.yaml")
	if err != nil {
		t.Fatal(err)
	}
	s, err := tiebreak.ParseScenario(tiebreak.File{Name: filepath.Join("resolvers", "mine.yaml"), Text: string(text)})
	if err != nil {
		t.Fatal(err)
	}
	if report, err := tiebreak.Run(t.Context(), s, tiebreak.RunOptions{}); err != nil || report.Verdict != tiebreak.Pass {
		t.Errorf("%+v, %v", report, err)
	}
}

func TestASearchWithNothingToRunIsRefused(t *testing.T) {
	s, err := tiebreak.ReadScenario("payments-workload")
	if err != nil {
		t.Fatal(err)
	}
	for want, options := range map[string]tiebreak.ExploreOptions{
		"no shard 5 of 4":  {Shard: 5, Shards: 4},
		"no shard -1 of 1": {Shard: -1},
		"3 seeds leave":    {Seeds: 3, Shard: 4, Shards: 4},
		"-1 seeds leave":   {Seeds: -1},
	} {
		_, err := tiebreak.Explore(t.Context(), s, options)
		if input, ok := errors.AsType[*tiebreak.Error](err); !ok || !strings.Contains(input.Message, want) {
			t.Errorf("%+v: %v", options, err)
		}
	}
}
