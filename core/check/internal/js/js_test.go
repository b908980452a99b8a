package js

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

func mustAnalyse(t *testing.T, body string) *Script {
	t.Helper()
	s, err := Analyse("function r(a, b, tombstone, rivals) { "+body+"\n}", script.Entry{Name: "r"})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// outline writes a usage as name:kind, with its literals and what is under it.
func outline(u *Usage) string {
	text := u.Name + ":" + [...]string{"?", "null", "bool", "number", "string", "list", "object"}[u.Kind()]
	if len(u.Literals) > 0 {
		text += fmt.Sprint(u.Literals)
	}
	var under []string
	for _, field := range u.Fields {
		under = append(under, outline(field))
	}
	if u.Each != nil && u.Kind() >= item.Array {
		under = append(under, outline(u.Each))
	}
	if len(under) > 0 {
		text += "{" + strings.Join(under, " ") + "}"
	}
	return text
}

func TestUsage(t *testing.T) {
	for body, want := range map[string]string{
		`return a.n > b.n && rivals[0].s === "x"`:                                `n:number s:string["x"]`,
		`var { m: { at }, big = 0 } = a; return big >= 10 * 100 || new Date(at)`: `m:object{at:string} big:number[1000]`,
		`return a.n >= -5`: `n:number[-5]`,
		`a.out = 1; delete b.gone; if (a.flag) return`:                                       `flag:bool`,
		`for (const l of [...a.lines, ...b.lines]) l.qty++`:                                  `lines:list{:object{qty:number}}`,
		`Object.keys(a.by).forEach((k) => Math.max(a.by[k], 0))`:                             `by:object{:number}`,
		`return { lo: 1, hi: 2 }[Object.assign({}, a).s]`:                                    `s:string["lo" "hi"]`,
		`["x", "y"].map((name) => JSON.parse(JSON.stringify(a))[name].trim())`:               `x:string y:string`,
		`const same = (v) => v; same(a.n).toFixed(); same(a.s).trim()`:                       `n:number s:string`,
		`function t(v) { return Array.isArray(v) ? v.map(t) : v } t(a.n); return a.n - 1`:    `n:number`,
		`new Promise((done) => __.readDocument("", (e, it) => done(it))).then((c) => c.n*2)`: `n:number`,
	} {
		if got := strings.TrimSuffix(strings.TrimPrefix(outline(mustAnalyse(t, body).Item), ":object{"), "}"); got != want {
			t.Errorf("%s\n got %s\nwant %s", body, got, want)
		}
	}
}

func TestSwallowed(t *testing.T) {
	for callback, want := range map[string]bool{
		`function () {}`:                       true,
		`function (err) { if (err) return; }`:  true,
		`(err) => { if (!err) next(); }`:       true,
		`(e) => e && console.log(String(e))`:   true,
		`function (err) { if (err) throw 1; }`: false,
		`(err) => (err ? no(err) : yes())`:     false,
		`(err) => { if (err) retry(); }`:       false,
		`(err) => { failure = err; }`:          false,
		`(...all) => done(...all)`:             false,
		`{}`:                                   false,
	} {
		if got := len(mustAnalyse(t, "var cb = "+callback+"; __.deleteDocument(a._self, cb);").Swallowed) > 0; got != want {
			t.Errorf("%s swallows: %v", callback, got)
		}
	}
}

func TestNewSyntax(t *testing.T) {
	for _, body := range []string{"a?.b", "a ?? b", "a ||= b", "a ** b", "1n", "1_000", "({ ...a })", "var { x, ...y } = a", "try {} catch {}",
		"(class { x = 1 })", "/(?<=a)b/", "a.flat()", "async function* g() {}",
		"Object.values(a)", "a.padStart(2)", "[1].includes(a)", "globalThis.x", "structuredClone(a)", "new WeakRef(a)"} {
		if found := mustAnalyse(t, body).NewSyntax; len(found) != 1 {
			t.Errorf("%s: %v", body, found)
		}
	}
	if found := mustAnalyse(t, "const f = async ({ x }, ...r) => `${await x}${'ab'.includes(x)}`; class C { m() {} } function structuredClone() {} structuredClone(); new Map().values()").NewSyntax; len(found) > 0 {
		t.Error(found)
	}
}

func TestLimits(t *testing.T) {
	for source, want := range map[string]string{
		strings.Repeat(" ", bytesMax+1):                                  "larger than",
		"function r() { return 1" + strings.Repeat("+1", depthMax) + "}": "nested deeper",
		"function r() {" + strings.Repeat("a;", script.HitsMax+1) + "}":  "more than 8192",
		"function r() { return " + strings.Repeat("(", 200_000) + "1; }": "beyond the analyser",
	} {
		if _, err := Analyse(source, script.Entry{Name: "r"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Counters must leave a script that parses, with every line where it was.
func FuzzInstrument(f *testing.F) {
	f.Add("function r(a) { if ((a) /* ) */ && (a + 1) * 2) (a)(); else do a++\nwhile (a) // (\nreturn`${a ? '//' : /[(]/}` }")
	f.Add("function (a) { x: for (;;) switch (a) { case 1: default: continue x } }")
	f.Add("var r = async (a) => (a?.b ?? new (a.c)) ? await (a) : ({ m() { return new.target || (a)++ } })")
	f.Fuzz(func(t *testing.T, source string) {
		s, err := Analyse(source, script.Entry{})
		if err != nil {
			return
		}
		if _, _, err := parse(s.Instrumented); err != nil || strings.Count(s.Instrumented, "\n") != strings.Count(source, "\n") {
			t.Errorf("%s\nbecame\n%s\n%v", source, s.Instrumented, err)
		}
	})
}
