package drain

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// A counter is an item that counts each write under an id of its own, so that a loss and a double
// cannot cancel out:
//
//	{"id": "counter-3", "writes": {"w7": 1, "w9": 1}, "last": "w7", "added": "w9"}
//
// "last" is the application's write that made the version. A repair leaves that alone and sets
// "added", so every version, and so every entry, stands for exactly one write.

// counting adds the losing write, and none of the earlier ones that its version also holds.
const counting = `function resolver(incoming, existing) {
  existing.writes[incoming.last] = (existing.writes[incoming.last] || 0) + 1;
  existing.added = incoming.last;
  getContext().getCollection().replaceDocument(existing._self, existing);
}`

// counters is an application that writes to counters, and remembers which writes were acknowledged.
type counters struct {
	t         *testing.T
	account   *draintest.Account
	container string
	serial    atomic.Int64

	writing sync.Mutex // Held for each write of keepWriting.
	first   int        // The first of the counters that it writes to.
	regions []int      // Where it writes.

	mu           sync.Mutex
	acknowledged []string
}

func counterID(n int) string { return fmt.Sprint("counter-", n) }

func counterKey(n int) string { return `["` + counterID(n) + `"]` }

// createCounters stores them all beforehand, since an insert that a failover strands is rightly held.
func createCounters(t *testing.T, a *draintest.Account, container string, count int) *counters {
	for n := range count {
		a.Batch(us, container, counterKey(n), draintest.Upsert(fmt.Sprintf(`{"id":%q,"pk":%[1]q,"writes":{}}`, counterID(n))))
	}
	a.Order("POST /settle", "")
	return &counters{t: t, account: a, container: container, regions: []int{us, eu}}
}

func (c *counters) increment(region, n int) error {
	id := fmt.Sprint("w", c.serial.Add(1))
	err := c.account.TryUpdate(region, c.container, counterKey(n), counterID(n), func(it item.Value) item.Value {
		return it.WithAt(item.Path{"writes", id}, item.FromInt(1)).With("last", item.FromString(id)).With("added", item.Value{})
	})
	if err == nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.acknowledged = append(c.acknowledged, id)
	}
	return err
}

// moveTo says where keepWriting writes from now on, and waits for a write that is under way.
func (c *counters) moveTo(first int, regions ...int) {
	c.writing.Lock()
	defer c.writing.Unlock()
	c.first, c.regions = first, regions
}

// keepWriting writes to so many counters at random, until it is stopped.
func (c *counters) keepWriting(spread int) (stop func()) {
	return draintest.Repeat(c.t, 15*time.Millisecond, func(random *rand.Rand) {
		c.writing.Lock()
		defer c.writing.Unlock()
		// A region may be down, or a repair may have come between the read and the write.
		_ = c.increment(c.regions[random.IntN(len(c.regions))], c.first+random.IntN(spread))
	})
}

// tally says what became of the application's writes.
type tally struct {
	stored  int      // Acknowledged, and in an item.
	waiting int      // Acknowledged, in no item, and in an entry.
	lost    []string // Acknowledged, and in neither.
	doubled []string // In an item more than once, whether acknowledged or not.
}

// tally looks at a region's items and at some entries. The application must have stopped.
func (c *counters) tally(region int, entries []item.Value) (result tally) {
	counts, inFeed := map[string]int{}, map[string]bool{}
	for _, it := range c.account.List(region, c.container, "docs") {
		for id, count := range it.Field("writes").Members() {
			n, err := strconv.Atoi(count.String())
			must(c.t, err)
			if counts[id] += n; counts[id] > 1 {
				result.doubled = append(result.doubled, id+" of "+it.Field("id").Text())
			}
		}
	}
	for _, entry := range entries {
		version := item.MustParse(entry.Field("content").Text())
		inFeed[cmp.Or(version.Field("added").Text(), version.Field("last").Text())] = true
	}
	for _, id := range c.acknowledged {
		switch {
		case counts[id] > 0:
			result.stored++
		case inFeed[id]:
			result.waiting++
		default:
			result.lost = append(result.lost, id)
		}
	}
	return result
}
