package drain

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// With no version to compare, highest-version.js goes by the text, in which "pending" is above "delivered".
func TestAnOldLoserDoesNotUndoALaterWrite(t *testing.T) {
	a := startTwoRegions(t, "")
	loseReplace(a, "plain", `"status":"paid"`, `"status":"pending"`)
	a.Order("POST /steps", `{"skew":{"region":"East US 2","by":"1m"}}`) // A _ts is in whole seconds.
	putA(a, us, "plain", `"status":"delivered"`)

	p := drainJSON(t, a, "--container", "plain", "--resolver", highestVersion()).ends()
	wantItems(t, a, us, "plain", `{"id":"a","pk":"a","status":"delivered"}`)
	wantMessage(t, wantHeld(t, a, us, "plain", 1, "stale", p), "/status")
	if !strings.Contains(p.out.String(), missingVersion) {
		t.Errorf("the check did not warn of the missing version: %s", &p.out)
	}
}

func TestAWriteInTheSecondOfTheConflictIsNotUndoneEither(t *testing.T) {
	for _, isWrittenAgain := range []bool{true, false} {
		a := startTwoRegions(t, "")
		loseReplace(a, "plain", `"status":"paid"`, `"status":"pending"`)
		recorded := a.List(us, "plain", "conflicts")[0].Field("_ts")
		if isWrittenAgain {
			putA(a, us, "plain", `"status":"delivered"`)
		}
		t.Logf("recorded at %s, and last written at %s", recorded, a.List(us, "plain", "docs")[0].Field("_ts"))
		p := drainer(t, a, "plain", highestVersion())().ends()
		if isWrittenAgain {
			wantItems(t, a, us, "plain", `{"id":"a","pk":"a","status":"delivered"}`)
			wantHeld(t, a, us, "plain", 1, "stale", p)
		} else {
			wantItems(t, a, us, "plain", `{"id":"a","pk":"a","status":"pending"}`)
			wantEmptyFeed(t, a, us, "plain", p)
		}
	}
}

// The replace names a _rid that the hub never had. Until its insert has been seen, it looks like a write to a deleted item.
func TestAReplaceThatIsListedBeforeItsLostInsertIsKept(t *testing.T) {
	// A drain takes up to 499 entries at a time, so the larger feed parts some replaces from their inserts.
	for _, items := range []int{1, 300} {
		t.Run(fmt.Sprint(2*items, " entries"), func(t *testing.T) {
			// Only for a region that returns does serve record such a write as a replace, and not as another insert.
			a := startTwoRegions(t, "stranded: feed")
			tagged := func(tags string) (bodies []string) {
				for n := range items {
					bodies = append(bodies, fmt.Sprintf(`{"id":"cart-%d","pk":"k","tags":[%s]}`, n, tags))
				}
				return bodies
			}
			put := func(region int, tag string) {
				for _, body := range tagged(tag) {
					a.Batch(region, "plain", `["k"]`, draintest.Upsert(body))
				}
			}
			a.Step("isolate", eu)
			put(us, `"hub"`)
			put(eu, `"inserted"`)
			put(eu, `"replaced"`)
			a.Step("outage", eu)
			bringBack(a, eu)
			feed := a.List(us, "plain", "conflicts")
			holds(t, feed[0], `/operationType="create"`)
			holds(t, feed[len(feed)-1], `/operationType="replace"`)
			r := startRelay(t, a)
			r.handle(listBackwards(feed[0].Field("_ts")))

			p := drainer(t, r.front, "plain", draintest.Resolver("append"), "--journal", newJournal(t))().ends()
			wantItems(t, a, us, "plain", tagged(`"hub","inserted","replaced"`)...)
			wantEmptyFeed(t, a, us, "plain", p)
		})
	}
}

// listBackwards lists a feed newest first, with every entry in one second and nothing else to sort by.
func listBackwards(second item.Value) handler {
	return func(sent request, forward func() answer) answer {
		if !strings.HasSuffix(sent.URL.Path, "/conflicts") {
			return forward()
		}
		sent.Header.Set("x-ms-max-item-count", "1000") // One page must hold all that is to be turned round.
		return forward().withList("Conflicts", func(entries []item.Value) []item.Value {
			for i, entry := range entries {
				entries[i] = entry.With("_ts", second).With("conflict_lsn", item.Value{})
			}
			slices.Reverse(entries)
			return entries
		})
	}
}
