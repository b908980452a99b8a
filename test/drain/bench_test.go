package drain

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

type measure struct {
	Resolved, Requests int
	RU, Seconds, peak  float64
}

func (m measure) rate() float64 { return float64(m.Resolved) / m.Seconds }

// measured fills a new account's feed, slows every request by 5 ms, and has it drained.
func measured(b *testing.B, entries int, drain func(b *testing.B, a *draintest.Account) measure) (m measure) {
	b.Run(fmt.Sprint(entries), func(b *testing.B) {
		a := serve(b)
		backlog := a.Replaces(entries)
		a.Order("POST /faults", `{"delay":"5ms"}`)
		if m = drain(b, a); m.Resolved != entries || backlog.Depth() > 0 {
			b.Fatalf("%d of %d entries were resolved", m.Resolved, entries)
		}
	})
	return m
}

// withTheSDK leaves the start of Node out of the time.
func withTheSDK(b *testing.B, a *draintest.Account) (m measure) {
	cmd := exec.Command("node", "loop.mjs", a.Endpoint())
	cmd.Env, cmd.Stderr = append(os.Environ(), "TIEBREAK_KEY="+a.Key), os.Stderr
	out, err := cmd.Output()
	must(b, err)
	must(b, json.Unmarshal(out, &m))
	return m
}

// withTiebreak times the whole command, with its start, its check of the resolver and its journal.
func withTiebreak(b *testing.B, a *draintest.Account) measure {
	started := time.Now()
	p := startDrain(b, a, "plain", "union", newJournal(b))
	peak := make(chan float64)
	go func() {
		most := 0.0
		for now := peakMB(p.Process.Pid); now > 0; now = peakMB(p.Process.Pid) {
			most = now
			time.Sleep(20 * time.Millisecond)
		}
		peak <- most
	}()
	s := p.summary()
	return measure{s.Resolved, s.Requests, s.RU, time.Since(started).Seconds(), <-peak}
}

// BenchmarkBesideTheSDK is make bench-drain. It runs once, whatever b.N.
func BenchmarkBesideTheSDK(b *testing.B) {
	measured(b, 1, withTiebreak) // Fills the sandbox's cache.
	loop, small, large := measured(b, 500, withTheSDK), measured(b, 10_000, withTiebreak), measured(b, 100_000, withTiebreak)
	fmt.Printf("\nDraining lost replaces from tiebreak serve, with 5 ms added to each request\n")
	fmt.Printf("%-28s %8s %10s %8s %15s %9s %8s\n", "", "entries", "entries/s", "ratio", "requests/entry", "RU/entry", "peak MB")
	for i, m := range []measure{loop, small, large} {
		name, peak, n := "tiebreak drain", "", float64(m.Resolved)
		if i == 0 {
			name = "@azure/cosmos, one at a time"
		}
		if m.peak > 0 {
			peak = fmt.Sprintf("%.0f", m.peak)
		}
		fmt.Printf("%-28s %8d %10.0f %7.1fx %15.2f %9.1f %8s\n", name, m.Resolved, m.rate(), m.rate()/loop.rate(), float64(m.Requests)/n, m.RU/n, peak)
	}
}
