package gateway

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// The change feed's history is swept every 10,000 writes or so, so the heap rises and falls.
// Its low points must not rise.
func TestMemoryIsBoundedOnAFixedSetOfItems(t *testing.T) {
	const items, growthMax = 10, 2 << 20
	rounds := short.Or(20, 600) // Few rounds show only a large leak.
	for name, round := range map[string]func(f fixture){
		"conflicts": func(f fixture) { f.collide(items) },
		"patches": func(f fixture) {
			for n := range 2 * items {
				f.expect(f.send(n%2, "PATCH", fmt.Sprint(c, "/docs/i", n/2), fmt.Sprintf(`[{"op":"incr","path":"/n%d","value":1}]`, n%2), keyOf(n/2)), "200")
			}
			f.Settle()
		},
		"deletes": func(f fixture) {
			for n := range items {
				f.expect(f.send(far, "DELETE", fmt.Sprint(c, "/docs/i", n), "", keyOf(n)), "204")
				f.put(far, n)
			}
			f.Settle()
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, twoRegions+"containers: [{ id: c, partitionKey: /pk, partitions: 1 }]", Options{})
			f.collide(items)
			lowPoint := func() int64 {
				low := int64(1 << 62)
				for i := range 2 * rounds {
					if round(f); i%40 == 0 {
						low = min(low, liveHeap())
					}
				}
				return low
			}
			lowPoint() // The report's lists fill up first.
			lowPoint()
			before, after := lowPoint(), lowPoint()
			t.Logf("%d KB, and %d KB after %d more writes", before>>10, after>>10, 4*rounds*items)
			if after-before > growthMax {
				t.Errorf("the heap grew by %d KB", (after-before)>>10)
			}
		})
	}
}

func TestMemoryIsBoundedWhenTheItemIsLarge(t *testing.T) {
	f := start(t, withFeed, Options{})
	before, body := liveHeap(), `{"id":"a","pk":"p","text":"`+strings.Repeat("x", 1<<20)+`"}`
	for range 120 {
		f.send(far, "POST", c+"/docs", body, inP, upsert, "Prefer: return=minimal")
		f.Settle()
	}
	if held := (liveHeap() - before) >> 20; held > 70 || f.Writes().Total != 120 {
		t.Errorf("%d writes of 1 MB hold %d MB", f.Writes().Total, held)
	}
}

func TestAWriteIsReportedLostHoweverLongAgoItWasMade(t *testing.T) {
	const many = 10_500
	f := start(t, twoRegions+"containers: [{ id: c, partitionKey: /pk }]", Options{})
	f.collide(1)
	f.fault(cluster.Isolate, "East US 2")
	for n := range many {
		f.put(hub, 1+n)
	}
	f.expect(f.Writes().Lost, "1")
	f.fault(cluster.Outage, "East US 2")
	report := f.Writes()
	f.expect([]int{report.Total, report.Lost}, fmt.Sprint([]int{many + 2, many + 1}))
}
