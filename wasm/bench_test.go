package wasm_test

import (
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

// BenchmarkSandbox measures calls with nothing around them, which is the limit on check's rate.
func BenchmarkSandbox(b *testing.B) {
	const resolver = `function resolve(incoming, existing, isTombstone, conflicting) {
		var collection = getContext().getCollection();
		if (!incoming || !existing) return;
		if (incoming.version > existing.version) collection.replaceDocument(existing._self, incoming`
	existing := stored(b, `{"id":"a","pk":"p","version":1,"status":"open"}`)
	incoming := existing[0].With("version", item.FromInt(2))
	for _, c := range []struct {
		name, text string
		lines      bool
	}{
		{"empty", `function f() {}`, false},
		{"write", resolver + `) }`, false},
		{"write+callback", resolver + `, function (err) { if (err) throw err }) }`, false},
		{"write+lines", resolver + `) }`, true},
	} {
		b.Run(c.name, func(b *testing.B) {
			program := sandboxtest.Load(b, c.text)
			b.ReportAllocs()
			for b.Loop() {
				call := callOn(existing)
				call.Args, call.Lines = []item.Value{incoming, existing[0], item.FromBool(false), item.FromElements()}, c.lines
				var result script.Result
				if result = program.Call(call); result.Failure != nil {
					b.Fatal(result.Failure)
				}
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "calls/s")
		})
	}
}
