package cosmos_test

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/checkout"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

func drainCarts(ctx context.Context, endpoint, key string) (cosmos.Report, error) {
	client, err := cosmos.NewClient(endpoint, cosmos.ClientOptions{Key: key})
	if err != nil {
		return cosmos.Report{}, err
	}
	carts, err := client.Container(ctx, "db", "carts")
	if err != nil {
		return cosmos.Report{}, err
	}
	journal, err := cosmos.OpenJournal("tiebreak-journal.jsonl")
	if err != nil {
		return cosmos.Report{}, err
	}
	defer journal.Close()

	highestVersion := cosmos.Merge(func(losing, current item.Value) (item.Value, error) {
		if !losing.Defined() || !current.Defined() {
			return item.Value{}, nil // A delete wins.
		}
		a, _ := losing.Field("version").Float()
		b, _ := current.Field("version").Float()
		if a > b {
			return losing, nil
		}
		return current, nil
	})
	return carts.Drain(ctx, highestVersion, cosmos.DrainOptions{Journal: journal})
}

func TestTheExampleInTheManual(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(checkout.Root(), "docs/drain.md"))
	must(t, err)
	here, err := os.ReadFile("example_test.go")
	must(t, err)
	if block := regexp.MustCompile("(?s)```go\n(.*?)```").FindSubmatch(manual); block == nil || !strings.Contains(string(here), string(block[1])) {
		t.Error("the manual's example is not the function above")
	}
	a := draintest.Start(t, draintest.Scenario)
	lose(a, "carts", `["p"]`, `{"id":"a","pk":"p","version":1,"n":1}`, `{"id":"a","pk":"p","version":2,"n":2}`)
	t.Chdir(t.TempDir())
	_, err = drainCarts(t.Context(), a.Endpoint(), a.Key)
	if got := numbers(a, hub, "carts"); got != "a=2" || err != nil {
		t.Error(got, err)
	}
}
