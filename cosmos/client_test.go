package cosmos_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/checkout"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

func TestListingThroughEmptyPagesAndSplits(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Mixed("carts", 1500)
	a.Order("POST /faults", `{"resource":"conflicts","emptyPage":true,"every":2}`)
	carts := open(t, a, "carts")
	var entries []cosmos.Conflict
	ids := map[string]bool{}
	for e, err := range carts.Conflicts(t.Context()) {
		must(t, err)
		if entries, ids[e.ID] = append(entries, e), true; len(entries)%600 == 1 {
			a.Order("POST /splits", `{"container":"carts"}`)
		}
	}
	if len(entries) != 1500 || len(ids) != 1500 {
		t.Fatalf("%d entries, %d of them distinct", len(entries), len(ids))
	}
	e := entries[slices.IndexFunc(entries, func(e cosmos.Conflict) bool { return e.Key.Defined() })]
	for _, want := range []bool{true, false} {
		if there, err := carts.HasConflict(t.Context(), e); there != want || err != nil {
			t.Error(there, err)
		}
		must(t, carts.DeleteConflict(t.Context(), e))
	}
}

func TestMistakesAreNamed(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	for _, c := range [][4]string{
		{"d3Jvbmc=", "db", "carts", "the account refused the key (401); use this account's current"},
		{a.Key, "db", "cart", `the database "db" has no container "cart"; did you mean`},
		{a.Key, "DB", "carts", `the account has no database "DB"; did you mean`},
		{a.Key, "db", "a/b", `"a/b" cannot name`},
	} {
		client, err := cosmos.NewClient(a.Endpoint(), cosmos.ClientOptions{Key: c[0]})
		must(t, err)
		if _, err := client.Container(t.Context(), c[1], c[2]); !strings.HasPrefix(fmt.Sprint(err), c[3]) {
			t.Errorf("got %v, want %s", err, c[3])
		}
	}
}

type token string

func (t token) GetToken(context.Context, policy.TokenRequestOptions) (azcore.AccessToken, error) {
	return azcore.AccessToken{Token: string(t), ExpiresOn: time.Now().Add(time.Hour)}, nil
}

// The roles are read from the Bicep, which must grant all that a drain needs.
func TestTheDeployedRolesSuffice(t *testing.T) {
	bicep, err := os.ReadFile(filepath.Join(checkout.Root(), "functions/bicep/cosmos.bicep"))
	must(t, err)
	actions := func(list string) (names []string) {
		for _, match := range regexp.MustCompile(`\}/([\w/]+)'`).FindAllSubmatch(regexp.MustCompile("var "+list+" = .*").Find(bicep), -1) {
			names = append(names, string(match[1]))
		}
		return names
	}
	a := draintest.Start(t, draintest.Scenario)
	backlog := a.Mixed("carts", 100)
	as := func(container string, roles ...string) *cosmos.Container {
		text, err := a.Server.Token(time.Now().Add(time.Hour), roles...)
		must(t, err)
		return openWith(t, a, container, cosmos.ClientOptions{Credential: token(text)})
	}
	journal, err := as("tiebreak-journal", append(actions("querying"), actions("journaling")...)...).AsJournal()
	must(t, err)
	options := cosmos.DrainOptions{Journal: journal, Concurrency: 1}
	for _, roles := range [][]string{{"reader"}, {"reader", "manageConflicts"}} {
		report, err := as("carts", roles...).Drain(t.Context(), appending(t), options)
		if e, ok := errors.AsType[*cosmos.Error](err); !ok || !strings.Contains(e.Message, "lacks a role") || report.Failed > 1 {
			t.Errorf("%v: %d failed, %v", roles, report.Failed, err)
		}
	}
	carts := as("carts", append(actions("querying"), actions("repairing")...)...)
	options.MaxEntries = 50
	if report, err := carts.Drain(t.Context(), appending(t), options); err != nil || report.Resolved != 50 || report.Stopped != cosmos.StoppedByLimit {
		t.Fatalf("%+v, %v", report, err)
	}
	// The first release's role for the journal could only upsert, and may still be deployed.
	options.Journal, err = as("tiebreak-journal", append(actions("querying"), "items/upsert")...).AsJournal()
	must(t, err)
	options.MaxEntries = 0
	drainOf(t, carts, appending(t), options)
	backlog.Verify("append")
}

// rewriter stands between the client and the account, and changes the pages of the conflicts feed.
type rewriter func(r *http.Request, entries []item.Value) []item.Value

func (f rewriter) Do(r *http.Request) (*http.Response, error) {
	response, err := http.DefaultClient.Do(r)
	if err != nil || !strings.HasSuffix(r.URL.Path, "/conflicts") {
		return response, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	page, _ := item.Parse(string(text))
	page = page.With("Conflicts", item.FromElements(f(r, slices.Collect(page.Field("Conflicts").Elements()))...))
	changed := *response
	changed.Body = io.NopCloser(bytes.NewBufferString(page.String()))
	return &changed, err
}

func TestAFeedInAnotherOrder(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	backlog := a.Mixed("carts", 200)
	backwards := rewriter(func(_ *http.Request, entries []item.Value) []item.Value { slices.Reverse(entries); return entries })
	drainOf(t, openWith(t, a, "carts", cosmos.ClientOptions{Key: a.Key, Transport: backwards}), appending(t), cosmos.DrainOptions{})
	backlog.Verify("append")
}

func TestAFeedThatLagsAndHoldsNonsense(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	lose(a, "plain", `["p"]`, `{"id":"a","pk":"p","n":1}`, `{"id":"a","pk":"p","n":2}`)
	var mu sync.Mutex
	shown, lags := map[string][]item.Value{}, 1
	lagging := rewriter(func(r *http.Request, entries []item.Value) []item.Value {
		mu.Lock()
		defer mu.Unlock()
		id := r.Header.Get("x-ms-documentdb-partitionkeyrangeid")
		if len(entries) == 0 && len(shown[id]) > 0 && lags > 0 {
			entries, lags = shown[id], lags-1
		}
		if shown[id] = entries; id != "0" {
			return entries
		}
		return append(entries, item.MustParse(`{"id":"x","resourceType":"trigger"}`), item.MustParse(`{"id":"y","resourceType":"document","operationType":"replace","content":"{"}`))
	})
	report := drainOf(t, openWith(t, a, "plain", cosmos.ClientOptions{Key: a.Key, Transport: lagging}), adding, cosmos.DrainOptions{})
	wantCounts(t, report, "seen 3 resolved 1 failed 2 depth 2")
	if got := numbers(a, hub, "plain"); got != "a=3" || lags > 0 || report.Failures[0].Reason != drain.Unsupported {
		t.Error(got, lags, report.Failures)
	}
}
