package parallel

import (
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestEachNumberIsTakenOnceByAtMostSoManyWorkers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls, start := make([]int, 12), time.Now()
		Times(3, len(calls), func(i int) {
			calls[i]++
			time.Sleep(time.Second)
		})
		if took := time.Since(start); took != 4*time.Second || !slices.Equal(calls, slices.Repeat([]int{1}, 12)) {
			t.Errorf("%v in %s", calls, took)
		}
	})
}

func TestNoCallStartsAfterARefusal(t *testing.T) {
	var calls atomic.Int64
	While(1, 1_000_000_000, func(i int) bool {
		calls.Add(1)
		return i < 4
	})
	if calls.Load() != 5 {
		t.Errorf("%d calls", calls.Load())
	}
}
