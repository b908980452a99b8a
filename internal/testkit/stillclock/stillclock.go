// Package stillclock runs a test on a clock that moves only while everything waits for it. Work and
// the network take no time on it, so a wait that the test measures is one that the code asked for,
// however slow the machine.
package stillclock

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

// Run runs a test on such a clock, set to the real time so that signatures are accepted.
// Start servers before it: a goroutine that listens on the network would stop the clock for good.
func Run(t *testing.T, test func(t *testing.T)) {
	now := time.Now()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(now))
		test(t)
	})
}

// Client returns an HTTP client that keeps no connection open, for the same reason.
func Client() *http.Client { return &http.Client{Transport: &http.Transport{DisableKeepAlives: true}} }
