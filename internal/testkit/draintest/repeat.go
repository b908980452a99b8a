package draintest

import (
	"math/rand/v2"
	"sync"
	"testing"
	"time"
)

// Repeat takes a step after each pause, with seeded chance, until it is stopped or the test ends.
// Stopping waits for a step that is under way.
func Repeat(t testing.TB, pause time.Duration, step func(*rand.Rand)) (stop func()) {
	done := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		random := rand.New(rand.NewPCG(1, 1))
		for {
			select {
			case <-done:
				return
			case <-time.After(pause):
				step(random)
			}
		}
	})
	stop = sync.OnceFunc(func() { close(done); running.Wait() })
	t.Cleanup(stop)
	return stop
}
