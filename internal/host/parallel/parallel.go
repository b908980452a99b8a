// Package parallel is the one worker loop. The checker, the search for faults and the drainer all
// spread their work with it.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// While calls do with each number from 0 to n-1, lowest first, on at most so many goroutines, and
// waits for them. Once a call has returned false, no further one starts. Zero workers means one for
// each core.
func While(workers, n int, do func(i int) bool) {
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	var next atomic.Int64
	var stopped atomic.Bool
	var running sync.WaitGroup
	for range min(workers, n) {
		running.Go(func() {
			for !stopped.Load() {
				i := next.Add(1) - 1
				if i >= int64(n) {
					return
				}
				if !do(int(i)) {
					stopped.Store(true)
				}
			}
		})
	}
	running.Wait()
}

// Times is [While] for work that is never cut short.
func Times(workers, n int, do func(i int)) {
	While(workers, n, func(i int) bool {
		do(i)
		return true
	})
}

// Each is [Times] for the elements of a list.
func Each[T any](workers int, elements []T, do func(T)) {
	Times(workers, len(elements), func(i int) { do(elements[i]) })
}
