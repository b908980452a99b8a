package drain

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

// A query for receipts that were left behind is charged for every item that it scans.
func TestALimitOnRequestUnitsHoldsInALargeContainer(t *testing.T) {
	a := startTwoRegions(t, "")
	for n := range short.Or(4, 40) {
		a.Batch(us, "plain", `["k"]`, draintest.Upsert(fmt.Sprintf(`{"id":"large-%d","pk":"k","text":"%s"}`, n, strings.Repeat("x", 1<<20))))
	}
	r := startRelay(t, a)
	drain := drainer(t, r.front, "plain", draintest.Resolver("append"), "--journal", newJournal(t), "--max-ru", "100")
	drainWithinTheLimit := func(feed string) {
		var mu sync.Mutex
		charged := 0.0
		r.handle(func(_ request, forward func() answer) answer {
			reply := forward()
			units, _ := strconv.ParseFloat(reply.header.Get("x-ms-request-charge"), 64)
			mu.Lock()
			defer mu.Unlock()
			charged += units
			return reply
		})
		wantEmptyFeed(t, a, us, "plain", drain().ends())
		mu.Lock()
		defer mu.Unlock()
		if charged == 0 || charged > 100 {
			t.Errorf("%s: the account charged %.0f RU", feed, charged)
		}
	}
	drainWithinTheLimit("an empty feed")
	loseTag(a, "plain")
	drainWithinTheLimit("one entry")
}

// copying writes two items, each of which fits although the two together need not.
const copying = `function resolver(incoming, existing) {
  var collection = getContext().getCollection();
  collection.createDocument(collection.getSelfLink(), { id: "copy", pk: incoming.pk, tags: incoming.tags });
  existing.copied = true;
  collection.replaceDocument(existing._self, existing);
}`

// The reason "unavailable" would have an operator wait for an outage to end, and a drain send the repair again.
func TestARepairOverTwoMegabytesIsHeldAsTheResolversFault(t *testing.T) {
	tags := func(letter string) string { return `"tags":["` + strings.Repeat(letter, 1200<<10) + `"]` }
	for name, resolver := range map[string]string{"one item": draintest.Resolver("append"), "two items": writeResolver(t, copying, "")} {
		t.Run(name, func(t *testing.T) {
			a := startTwoRegions(t, "")
			loseReplace(a, "plain", tags("h"), tags("w"))
			r := startRelay(t, a)
			var repairs atomic.Int64
			r.handle(func(sent request, forward func() answer) answer {
				if sent.isRepair() {
					repairs.Add(1)
				}
				return forward()
			})

			p := drainer(t, r.front, "plain", resolver, "--journal", newJournal(t))().ends()
			wantItems(t, a, us, "plain", `{"id":"a","pk":"a",`+tags("h")+`}`)
			wantHeld(t, a, us, "plain", 1, "resolver", p)
			if n := repairs.Load(); n > 1 {
				t.Errorf("the repair was sent %d times", n)
			}
		})
	}
}

// The lowest bit of the header says that a client can follow a merge of partitions.
func TestAnAccountWithPartitionMergeCanBeDrained(t *testing.T) {
	a := startTwoRegions(t, "")
	loseTag(a, "plain")
	r := startRelay(t, a)
	r.handle(func(sent request, forward func() answer) answer {
		if capabilities, _ := strconv.Atoi(sent.Header.Get("x-ms-cosmos-sdk-supportedcapabilities")); capabilities&1 == 0 {
			t.Errorf("%s %s does not say that it can follow a merge", sent.Method, sent.URL.Path)
			return answer{status: http.StatusBadRequest, body: `{"message":"this client does not support partition merge"}`}
		}
		return forward()
	})

	p := drainer(t, r.front, "plain", draintest.Resolver("append"), "--journal-container", "tiebreak-journal")().ends()
	wantItems(t, a, us, "plain", appliedOnce)
	wantEmptyFeed(t, a, us, "plain", p)
}
