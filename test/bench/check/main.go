// Command check measures isolated resolver calls a second: in tiebreak check from start to exit,
// in fast-check with a fresh node:vm context for each call, and in the bare sandbox.
// Run it from the root with the path of the tiebreak command.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/host/parallel"
	"github.com/tiebreak-sim/tiebreak/wasm"
)

const (
	resolver = "test/bench/check/testdata/resolver.js"
	sample   = "test/bench/check/testdata/sample.json"
)

// measure is some calls and what they took.
type measure struct {
	calls     int
	wall, cpu time.Duration
}

func (m measure) rate() float64 { return float64(m.calls) / m.wall.Seconds() }

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: go run ./test/bench/check bin/tiebreak")
	}
	cache := must(os.MkdirTemp("", "tiebreak-bench"))
	defer os.RemoveAll(cache)
	cold, warm := runCheck(cache), runCheck(cache)
	ours, peer := runCheck(cache, "--cases", "60000"), runPeer()
	cores := runtime.GOMAXPROCS(0)
	peers := make([]measure, cores)
	start := time.Now()
	parallel.Times(0, cores, func(i int) { peers[i] = runPeer() })
	spread := measure{calls: cores * peer.calls, wall: time.Since(start)}

	fmt.Printf("Isolated resolver calls a second, on %d cores\n", cores)
	row := func(name string, m measure) {
		fmt.Printf("  %-44s %8.0f  %5.1f x", name, m.rate(), m.rate()/peer.rate())
		if m.cpu > 0 {
			fmt.Printf("  %6.1f µs of CPU a call", float64(m.cpu.Microseconds())/float64(m.calls))
		}
		fmt.Println()
	}
	row("fast-check, a fresh node:vm context a call", peer)
	row("the same, one process a core", spread)
	row("tiebreak check, start to exit", ours)
	row("the bare sandbox, which is the limit", runSandbox())
	fmt.Printf("A default check (%d calls): %.2f s with a cold cache, %.2f s with a warm one\n", cold.calls, cold.wall.Seconds(), warm.wall.Seconds())
}

func timed(cmd *exec.Cmd) ([]byte, measure) {
	cmd.Stderr = os.Stderr
	start := time.Now()
	out := must(cmd.Output())
	return out, measure{wall: time.Since(start), cpu: cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()}
}

func runCheck(cache string, flags ...string) measure {
	cmd := exec.Command(os.Args[1], append([]string{"check", resolver, "--sample", sample, "--strict", "--format", "json"}, flags...)...)
	cmd.Env = append(os.Environ(), "TIEBREAK_CACHE="+cache)
	out, m := timed(cmd)
	var report check.Report
	m.calls = must(&report, json.Unmarshal(out, &report)).Results[0].Invocations
	return m
}

func runPeer() measure {
	out, m := timed(exec.Command("node", "test/bench/check/peer.js", resolver, "3000"))
	must(fmt.Sscan(string(out), &m.calls))
	return m
}

// runSandbox has the incoming item win every other call, as it does in a check.
func runSandbox() measure {
	const calls = 200_000
	sandbox := must(wasm.NewSandbox(context.Background()))
	defer sandbox.Close()
	program := must(sandbox.Load(must(files.Read(resolver))))
	scope := partition.NewScope(account.Container{Database: "db", ID: "c", PartitionKey: []item.Path{{"pk"}}}, 1, 1)
	body := must(item.Parse(must(files.Read(sample)).Text))
	key := scope.KeyOf(body)
	stored, _ := partition.Begin(scope, key, partition.List{}, &partition.Mint{}).Create(body)
	var args [2][]item.Value
	for i := range args {
		args[i] = script.MergeArgs(conflict.Arguments{Incoming: stored.With("version", item.FromInt(int64(2*i))), Existing: stored})
	}
	start := time.Now()
	parallel.Times(0, calls, func(i int) {
		tx := partition.Begin(scope, key, partition.List{stored}, &partition.Mint{})
		if failure := program.Call(script.Call{Args: args[i%2], Tx: tx}).Failure; failure != nil {
			log.Fatal(failure)
		}
	})
	return measure{calls: calls, wall: time.Since(start)}
}
