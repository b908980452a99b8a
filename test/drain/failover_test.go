package drain

import (
	"fmt"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// An insert with no rival looks just like one whose rival has been deleted since. It must not be taken for that.
func TestInsertsThatAFailoverStrandedAreNotDropped(t *testing.T) {
	for _, container := range []string{"plain", "last-writer"} {
		t.Run(container, func(t *testing.T) {
			a := startTwoRegions(t, "stranded: feed")
			a.Step("isolate", us)
			var stranded []string
			for n := range 5 {
				stranded = append(stranded, fmt.Sprintf(`{"id":"order-%d","pk":"k","version":1}`, n))
				a.Batch(us, container, `["k"]`, draintest.Upsert(stranded[n]))
			}
			failOver(a, us, eu)
			bringBack(a, us)

			journal := newJournal(t)
			wantHeld(t, a, eu, container, 5, "stale", drainer(t, a, container, highestVersion(), "--journal", journal)().ends())
			wantItems(t, a, eu, container)

			p := drainer(t, a, container, highestVersion(), "--journal", journal, "--stale", "apply")().ends()
			wantItems(t, a, eu, container, stranded...)
			wantEmptyFeed(t, a, eu, container, p)
		})
	}
}

func TestAnEntryIsDeletedOnlyWhereItsRepairIs(t *testing.T) {
	for _, stranded := range []string{"feed", "policy"} {
		t.Run("stranded writes go to the "+stranded, func(t *testing.T) {
			a := startTwoRegions(t, "stranded: "+stranded)
			loseTag(a, "plain")
			r := startRelay(t, a)
			drain := drainer(t, r.front, "plain", draintest.Resolver("append"), "--journal", newJournal(t))

			a.Step("isolate", us)
			a.Order("POST /faults", `{"region":"East US 2","resource":"conflicts","operation":"delete","status":503}`)
			p, resume := r.holdAt(beforeTheDelete, drain)
			failOver(a, us, eu)
			resume()
			p.ends()
			// This is judged while the old hub is down, since it may never return.
			wantItems(t, a, eu, "plain", appliedOnce)
			wantEmptyFeed(t, a, eu, "plain", p)

			bringBack(a, us)
			p = drain().ends()
			wantItems(t, a, eu, "plain", appliedOnce)
			wantEmptyFeed(t, a, eu, "plain", p)
		})
	}
}

// The delete goes to the address that took the repair, so the address alone does not show that the repair is gone.
func TestAHubThatMovesAwayAndBackBeforeTheDeleteLosesNothing(t *testing.T) {
	a := startTwoRegions(t, "stranded: feed")
	loseTag(a, "plain")
	r := startRelay(t, a)
	drain := drainer(t, r.front, "plain", draintest.Resolver("append"), "--journal", newJournal(t))

	a.Step("isolate", us)
	p, resume := r.holdAt(beforeTheDelete, drain)
	failOver(a, us, eu)
	bringBack(a, us)
	a.Step("failover", us)
	resume()
	p.ends()

	p = drain().ends()
	wantItems(t, a, us, "plain", appliedOnce)
	wantEmptyFeed(t, a, us, "plain", p)
}

func TestARepairThatAFailoverSendsBackIsNotResolvedAgain(t *testing.T) {
	for _, container := range []string{"plain", "by-id"} {
		t.Run(container, func(t *testing.T) {
			a := startTwoRegions(t, "stranded: feed")
			loseTag(a, container)
			drain := drainer(t, a, container, draintest.Resolver("append"), "--journal", newJournal(t))

			a.Step("isolate", us)
			drain().exits(0)
			failOver(a, us, eu)
			drain().exits(0)
			bringBack(a, us)
			if len(a.List(eu, container, "conflicts")) == 0 {
				t.Fatal("the first repair has not come back as an entry")
			}

			p := drain().ends()
			wantItems(t, a, eu, container, appliedOnce)
			wantEmptyFeed(t, a, eu, container, p)
		})
	}
}
