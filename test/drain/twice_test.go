package drain

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// Items that are partitioned by id leave no room for a receipt, so only the journal can keep the second drainer out.
func TestAJournalThatIsReadFromBehindLetsNoSecondRepairIn(t *testing.T) {
	for name, catchesUp := range map[string]bool{"the replica catches up": true, "the replica stays behind": false} {
		t.Run(name, func(t *testing.T) {
			a := startTwoRegions(t, "")
			loseTag(a, "by-id")
			r := startRelay(t, a)
			drain := drainer(t, r.front, "by-id", draintest.Resolver("append"), "--journal-container", "tiebreak-journal")
			first, resume := r.holdAt(beforeTheDelete, drain)

			var wrote, missed atomic.Bool
			r.handle(func(sent request, forward func() answer) answer {
				reply := forward()
				switch {
				case !strings.Contains(sent.URL.Path, "/tiebreak-journal/docs"), catchesUp && wrote.Load():
					return reply
				case sent.Method == http.MethodGet:
					return answer{status: http.StatusNotFound, body: "{}"}
				case sent.Header.Get("x-ms-documentdb-isquery") == "":
					wrote.Store(true)
					return reply
				}
				return reply.withList("Documents", func(records []item.Value) []item.Value {
					missed.CompareAndSwap(false, len(records) > 0)
					return nil
				})
			})
			second := drain().ends()
			wantItems(t, a, us, "by-id", appliedOnce)
			if !missed.Load() {
				t.Error("the second drainer was never kept from seeing a record")
			}
			if catchesUp {
				wantEmptyFeed(t, a, us, "by-id", second)
			} else {
				wantHeld(t, a, us, "by-id", 1, "contended", second)
			}

			r.handle(passOn)
			resume()
			first.ends()
			wantItems(t, a, us, "by-id", appliedOnce)
			wantEmptyFeed(t, a, us, "by-id", first)
		})
	}
}

// selling changes nothing when it is run again on a stock of 0, and does on any other.
const selling = `function resolver(incoming, existing) {
  existing.stock = Math.max(0, existing.stock - incoming.sold);
  getContext().getCollection().replaceDocument(existing._self, existing);
}`

func TestARepairThatLooksSafeToRepeatIsNotRepeated(t *testing.T) {
	for _, container := range []string{"plain", "by-id"} {
		t.Run(container, func(t *testing.T) {
			a := startTwoRegions(t, "")
			loseReplace(a, container, `"stock":3`, `"sold":5`)
			r := startRelay(t, a)
			drain := drainer(t, r.front, container, writeResolver(t, selling, ""), "--journal", newJournal(t))
			r.killAt(afterTheCommit, drain)
			putA(a, us, container, `"stock":4`)

			p := drain().ends()
			wantItems(t, a, us, container, `{"id":"a","pk":"a","stock":4}`)
			if container == "by-id" {
				wantHeld(t, a, us, container, 1, "in-doubt", p) // With no receipt, nothing shows that the sale was taken off.
			} else {
				wantEmptyFeed(t, a, us, container, p)
			}
		})
	}
}

// There is no receipt here, so the second drain has only the journal to go by.
func TestTheDefaultJournalIsTheSameFromAnyFolder(t *testing.T) {
	a := startTwoRegions(t, "")
	loseTag(a, "by-id")
	r := startRelay(t, a)
	drain := drainer(t, r.front, "by-id", draintest.Resolver("append"))
	r.killAt(beforeTheDelete, drain)

	p := drain().ends()
	wantItems(t, a, us, "by-id", appliedOnce)
	wantEmptyFeed(t, a, us, "by-id", p)
}
