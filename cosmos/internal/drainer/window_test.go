package drainer

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Whatever the order of the feed, no entry may be taken while an older one is left out.
func TestAWindowIsThePrefixOfTheSortedFeed(t *testing.T) {
	large := item.FromString(strings.Repeat("x", windowBytes/5))
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		var w window
		var feed []drain.Entry
		for i := range 1 + random.IntN(30) {
			feed = append(feed, drain.Entry{ID: fmt.Sprint(i), TS: random.Int64N(8), Content: []item.Value{large, {}}[random.IntN(2)]})
			w.add(feed[i])
		}
		slices.SortStableFunc(feed, drain.Compare)
		if len(w.entries) == 0 || w.bytes > windowBytes || !slices.Equal(w.entries, feed[:len(w.entries)]) {
			t.Fatalf("a window of %d from %d entries is no prefix", len(w.entries), len(feed))
		}
	}
}

func TestLanes(t *testing.T) {
	entry := func(name, key, id, rid string, unique int) drain.Entry {
		e := drain.Entry{ID: name, ItemID: id, ResourceID: rid, Content: item.MustParse(fmt.Sprintf(`{"u":%d}`, unique))}
		e.Key, _ = item.Parse(key)
		return e
	}
	var got []string
	for _, lane := range lanes(account.Container{UniqueKeys: [][]item.Path{{{"u"}}}}, []drain.Entry{
		entry("1", "[1]", "a", "r1", 1), entry("2", "[2]", "a", "r2", 1), entry("3", "[1]", "b", "r3", 2),
		entry("4", "[1]", "a", "r4", 2), entry("5", "", "", "r3", 0), entry("6", "[1]", "c", "r6", 3),
	}) {
		got = append(got, "")
		for _, e := range lane {
			got[len(got)-1] += e.ID
		}
	}
	if fmt.Sprint(got) != "[1345 2 6]" {
		t.Error(got)
	}
}
