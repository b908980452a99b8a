// Command explore measures a search: its seeds a second, what it costs beside plain runs of the
// same scenario, and how it grows with cores.
package main

import (
	"context"
	"fmt"
	"log"
	"runtime"
	"time"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/explore"
	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx, cores := context.Background(), runtime.GOMAXPROCS(0)
	must(0, sandbox.Start()) // So that it is not timed.
	for _, c := range []struct {
		name  string
		seeds int
	}{{"payments-workload", 2000}, {"five-levels", 200}} {
		s := must(builtin.Parse(c.name))
		var report *explore.Report
		search := func(workers int) float64 {
			start := time.Now()
			report = must(tiebreak.Explore(ctx, s, tiebreak.ExploreOptions{Seeds: c.seeds, Workers: workers}))
			return time.Since(start).Seconds()
		}
		start := time.Now()
		for seed := range uint64(c.seeds) {
			must(tiebreak.Run(ctx, s, tiebreak.RunOptions{Seed: &seed}))
		}
		plain, one, all := time.Since(start).Seconds(), search(1), search(cores)
		fmt.Printf("explore: %s, %d requests a seed: %.0f seeds and %.0f requests a second on %d cores, shrinking included\n",
			c.name, report.Requests/c.seeds, float64(c.seeds)/all, float64(report.Requests)/all, cores)
		fmt.Printf("explore: that is %.2f times the speed of one worker, which takes %.2f times as long as plain runs with no faults\n", one/all, one/plain)
	}
}
