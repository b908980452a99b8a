package drain

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// The regions of [twoRegions]. The first is the hub until a test fails over.
const (
	us = draintest.Hub
	eu = draintest.West
)

// twoRegions returns a scenario with some switches, given as the members of assume.
// The container "by-id" has no room for a receipt beside an item.
func twoRegions(assume string) string {
	return `
version: 1
account: { regions: [East US 2, West Europe], multiWrite: true, consistency: Session }
assume: { ` + assume + ` }
containers:
  - { id: plain, partitionKey: /pk, policy: { mode: Custom }, partitions: 1 }
  - { id: by-id, partitionKey: /id, policy: { mode: Custom }, partitions: 1 }
  - { id: last-writer, partitionKey: /pk, policy: { mode: LastWriterWins, path: /version }, partitions: 1 }
  - { id: tiebreak-journal, partitionKey: /fingerprint }
`
}

// startTwoRegions also keeps the default journal out of the real home.
func startTwoRegions(t *testing.T, assume string) *draintest.Account {
	t.Setenv("XDG_STATE_HOME", t.TempDir())
	return draintest.Start(t, twoRegions(assume))
}

// keyA is the partition key of the item "a", in each container of [twoRegions].
const keyA = `["a"]`

// putA stores the item "a", with some more members.
func putA(a *draintest.Account, region int, container, members string) {
	a.Batch(region, container, keyA, draintest.Upsert(`{"id":"a","pk":"a",`+members+`}`))
}

// loseReplace leaves one entry: both regions replace the item "a", and the hub's version stays.
func loseReplace(a *draintest.Account, container, stays, loses string) {
	putA(a, us, container, `"new":true`)
	a.Step("isolate", eu)
	putA(a, us, container, stays)
	putA(a, eu, container, loses)
	a.Step("heal", -1)
}

// loseTag is [loseReplace] for the resolver "append", which shows each time that it is applied.
func loseTag(a *draintest.Account, container string) {
	loseReplace(a, container, `"tags":["hub"]`, `"tags":["west"]`)
}

// appliedOnce is the item "a" when the entry of [loseTag] has been resolved.
const appliedOnce = `{"id":"a","pk":"a","tags":["hub","west"]}`

// failOver takes the hub down, so that the other region takes over without its latest writes.
func failOver(a *draintest.Account, from, to int) {
	a.Step("outage", from)
	a.Step("failover", to)
}

func bringBack(a *draintest.Account, region int) {
	a.Step("recover", region)
	a.Step("heal", -1)
}

// drainer returns a function that starts one drain, each time in a new folder and with the same flags.
func drainer(t *testing.T, a *draintest.Account, container, resolver string, flags ...string) func() *process {
	args := []string{"drain", "--database", "db", "--container", container, "--resolver", resolver, "--skip-check", "--format", "json"}
	return func() *process { return command(t, a, slices.Concat(args, flags)...) }
}

// ends waits for a drain, whatever its status, so that the account is judged before what the drain says of it.
func (p *process) ends() *process {
	_ = p.Wait()
	return p
}

// wantItems requires a region to hold just these items, so a receipt that was left behind fails too.
func wantItems(t *testing.T, a *draintest.Account, region int, container string, want ...string) {
	t.Helper()
	a.Order("POST /settle", "")
	var got []string
	for _, it := range a.List(region, container, "docs") {
		got = append(got, it.Content().String())
	}
	slices.Sort(got)
	if want = slices.Sorted(slices.Values(want)); !slices.Equal(got, want) {
		t.Errorf("%s has the items %.500s, not %.500s", a.Regions[region].Name, fmt.Sprint(got), fmt.Sprint(want))
	}
}

// wantEmptyFeed requires that a drain left no entry, and said so.
func wantEmptyFeed(t *testing.T, a *draintest.Account, region int, container string, p *process) {
	t.Helper()
	if left := a.List(region, container, "conflicts"); len(left) > 0 {
		t.Errorf("%d entries are left, such as %.500s", len(left), left[0])
	}
	p.exits(0)
}

// wantHeld requires a feed to have so many entries, and a drain to have listed each with a reason.
// It returns the drain's report.
func wantHeld(t *testing.T, a *draintest.Account, region int, container string, entries int, reason string, p *process) item.Value {
	t.Helper()
	feed := a.List(region, container, "conflicts")
	if len(feed) != entries {
		t.Errorf("the feed has %d entries, not %d", len(feed), entries)
	}
	report := p.exits(1)
	reasons := reasonsByEntry(report)
	for _, entry := range feed {
		if id := entry.Field("id").Text(); reasons[id] != reason {
			t.Errorf("the entry %s is held as %q, not as %q", id, reasons[id], reason)
		}
	}
	return report
}

// wantReportedAsHeld requires a drain to list each entry that it left, for a reason that takes an operator's decision.
func wantReportedAsHeld(t *testing.T, feed []item.Value, p *process) {
	t.Helper()
	report := p.exits(min(len(feed), 1))
	reasons := reasonsByEntry(report)
	for _, entry := range feed {
		id := entry.Field("id").Text()
		if reason := reasons[id]; reason != "in-doubt" && reason != "stale" && reason != "behind" {
			t.Fatalf("the entry %s is in the feed, and is reported as %q", id, reason)
		}
	}
}

func reasonsByEntry(report item.Value) map[string]string {
	reasons := map[string]string{}
	for failure := range report.Field("failures").Elements() {
		reasons[failure.Field("entry").Text()] = failure.Field("reason").Text()
	}
	return reasons
}

// wantMessage requires the first failure of a report to say something.
func wantMessage(t *testing.T, report item.Value, part string) {
	t.Helper()
	if message := report.At(item.Path{"failures", "0", "message"}).Text(); !strings.Contains(message, part) {
		t.Errorf("the message %q does not have %q", message, part)
	}
}
