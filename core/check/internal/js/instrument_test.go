package js_test

import (
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

func TestCountersChangeNoResult(t *testing.T) {
	for _, body := range []string{
		"if (n) if (n > 1) return 1; else return 2; return 3",
		"if (n > 1) for (;;) if (n) return 1; else return 2; else return 3",
		"var x = n\n;[x] = [x + 1]\nx\n++\nx\nreturn x",
		"'use strict'; return (function () { return this })() === undefined && n",
		"return (n, 0) ? 'é' : (n) /* ) */ || /* ( */ (n + 1) * 2",
		"var o = { f() { return this === o } }; return n && (o.f)() ? o?.f() : o.g?.() ?? `${n ? '//' : /[)']/.source}`",
		"a: for (var i = 0; i < 3; i++) b: do { if (i < n) continue a; else break b } while (1); return i",
		"switch (n) { case 0: case 1: n += 10; default: { n *= 2 } } return n",
		"const f = (x) => ({ x }), g = (x) => (y) => x || y; return [f(n), g(n)(7), n ? new Array : -(n)--]",
		"function* g() { if (yield (n)) yield n ? 1 : 2 } var it = g(); return [it.next(), it.next(n)]",
		"try { if (n) throw n; return 'no' } catch (e) { return e } finally { n = 0 }",
	} {
		text := "function r(n) { " + body + "\n}"
		plain := sandboxtest.Load(t, text)
		s, err := js.Analyse(text, plain.Entry())
		if err != nil {
			t.Fatalf("%s: %v", body, err)
		}
		counting := sandboxtest.Load(t, s.Instrumented)
		for n := range int64(3) {
			call := script.Call{Args: []item.Value{item.FromInt(n)}, Hits: make([]byte, len(s.Counters))}
			want := plain.Call(call)
			if got := counting.Call(call); want.Failure != nil || got.Failure != nil || got.Returned != want.Returned || call.Hits[0] == 0 {
				t.Errorf("%s\non %d gives %s %v, and with counters %s %v", body, n, want.Returned, want.Failure, got.Returned, got.Failure)
			}
		}
	}
}
