package wasm_test

import (
	"reflect"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

// Each runaway counts its progress where a limit cannot erase it, tries to catch the limit,
// and must stop at the same count in a second run.
func TestLimits(t *testing.T) {
	for _, c := range []struct{ name, body, limit string }{
		{"loop", `for (;;) tick()`, "steps"},
		{"regular expression", `/(a+)+$/.test("a".repeat(60) + "b")`, "steps"},
		{"one long built-in", `new Array(2 ** 32 - 1).indexOf(1)`, "steps"},
		{"bulk copies", `var big = new Uint8Array(8e6); for (;;) { tick(); big.slice() }`, "steps"},
		{"big integers", `for (var n = 3n ** 100000n; ; ) { tick(); n * n }`, "steps"},
		{"promises", `(function again() { tick(); Promise.resolve().then(again) })()`, "steps"},
		{"document calls", `(function again() { tick(); __.replaceDocument(a._self, a, again) })()`, "steps"},
		{"queued calls", `for (var s = "x".repeat(1e6); ; ) { tick(); __.createDocument(__.getSelfLink(), s, {disableAutomaticIdGeneration: true}) }`, "memory"},
		{"recursion", `(function again() { tick(); again() })()`, "stack"},
		{"recursion through a built-in", `(function again() { tick(); [1].forEach(again) })()`, "stack"},
		{"nested JSON", `JSON.parse("[".repeat(1e6))`, "stack"},
		{"objects", `for (var all = []; ; ) { tick(); all.push(new Array(1000).fill(0)) }`, "memory"},
		{"one huge string", `for (var s = "x"; ; ) s += s`, "memory"},
		{"one huge buffer", `new ArrayBuffer(2 ** 31 - 1)`, "memory"},
	} {
		t.Run(c.name, func(t *testing.T) {
			program := sandboxtest.Load(t, `function f(a) {
				var count = new Uint32Array(__tiebreakHits.buffer), tick = () => count[0]++;
				try { `+c.body+` } catch (e) { console.log("caught") }
			}`)
			var results [2]script.Result
			var counts [2][4]byte
			for i := range results {
				call := callOn(stored(t, `{"id":"a","pk":"p"}`))
				call.Hits = counts[i][:]
				results[i] = program.Call(call)
			}
			got := describe(results[0].Failure)
			if !strings.HasPrefix(got, "limit") || !strings.Contains(got, "out of "+c.limit) || len(results[0].Logs) > 0 {
				t.Fatalf("failure %q, logs %q", got, results[0].Logs)
			}
			if counts[0] != counts[1] || !reflect.DeepEqual(results[0], results[1]) {
				t.Errorf("the runs differ: counts %v", counts)
			}
		})
	}
}

func TestAnEndlessLoopIsBlamedOnItsLine(t *testing.T) {
	for _, loop := range []string{"for (;;) {}", "while (true) { n++ }", "do n--; while (n < 5)"} {
		result := sandboxtest.Load(t, "function f() {\nvar n = 0\n"+loop+"\nreturn n\n}").Call(script.Call{})
		if got := describe(result.Failure); !strings.HasPrefix(got, "limit line 3") || result.Steps != script.StepsMax {
			t.Errorf("%s: %s after %d steps", loop, got, result.Steps)
		}
	}
}

// All that sixteen memory bombs allocate, even if none of it were collected, is far under 512 MB.
func TestParallelMemoryBombs(t *testing.T) {
	program := sandboxtest.Load(t, `function f() { for (var all = []; ; ) all.push(new ArrayBuffer(1e6)) }`)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	var group sync.WaitGroup
	for range 16 {
		group.Go(func() {
			if got := describe(program.Call(script.Call{}).Failure); !strings.Contains(got, "out of memory") {
				t.Error(got)
			}
		})
	}
	group.Wait()
	runtime.ReadMemStats(&after)
	if allocated := (after.TotalAlloc - before.TotalAlloc) >> 20; allocated > 256 {
		t.Errorf("%d MiB were allocated", allocated)
	}
}
