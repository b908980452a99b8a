package check_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

func treatments(result check.Result) string {
	var rows []string
	for _, field := range result.Fields {
		rows = append(rows, field.Path+" "+field.Treatment)
	}
	return strings.Join(rows, ", ")
}

func TestTheTableSaysWhatBecomesOfEachField(t *testing.T) {
	const spec = `
samples: [{ id: a, version: 3, first: "2025-01-01", tags: [a, b], size: 2, coupon: x, gift: y, name: n, nameAt: 4, shop: s }]
fields: { /shop: { constant: true } }`
	result := run(t, request(framed(t, `function merge(a, b) {
		var tags = Array.from(new Set(a.tags.concat(b.tags))).sort(), won = a.version > b.version || a.version === b.version && a.coupon > b.coupon ? a : b;
		var named = a.nameAt > b.nameAt || a.nameAt === b.nameAt && a.name > b.name ? a : b;
		return Object.assign({}, won, { first: a.first < b.first ? a.first : b.first, tags: tags, size: tags.length, gift: undefined, name: named.name, nameAt: named.nameAt });
	}`), spec))
	const want = "/version highest, /first lowest, /tags merged, /size recomputed, /coupon follows-winner, /gift erased, /name merged, /nameAt highest, /shop unchanged"
	if got := treatments(result); got != want || result.PicksWholeVersion {
		t.Errorf("picks a whole version: %v\n got %s\nwant %s", result.PicksWholeVersion, got, want)
	}
}

func TestPickingOneVersionPassesAndIsSaid(t *testing.T) {
	r := request(framed(t, byVersion), sample)
	r.Strict = true
	result := run(t, r)
	if got := treatments(result); result.Verdict != check.Pass || !result.PicksWholeVersion || got != "/version highest, /note follows-winner" {
		t.Errorf("got %s, %v, %s", result.Verdict, result.PicksWholeVersion, got)
	}
	namesUniqueKeys := func(note string) bool { return strings.Contains(note, "unique key") }
	if !slices.ContainsFunc(result.NotTried, namesUniqueKeys) {
		t.Errorf("it does not say that unique keys were not tried: %q", result.NotTried)
	}
	r.Spec.Text += "uniqueKeys: [[/note]]"
	if notTried := run(t, r).NotTried; slices.ContainsFunc(notTried, namesUniqueKeys) {
		t.Errorf("unique keys were tried: %q", notTried)
	}
}

func TestWhatIsDroppedOnPurposeIsNoError(t *testing.T) {
	for name, c := range map[string]struct{ spec, script, want string }{
		"a list with a cap": {"samples: [{ id: a, top: [1, 2] }]", `function merge(a, b) {
			return { id: a.id, top: Array.from(new Set(a.top.concat(b.top))).sort((x, y) => x - y).slice(-3) }; }`, "[dropped-change]"},
		"a record of removals": {"samples: [{ id: a, tags: [t1, t2], removed: [t3] }]", `function merge(a, b) {
			var union = (x, y) => Array.from(new Set(x.concat(y))).sort(), removed = union(a.removed, b.removed);
			return { id: a.id, removed, tags: union(a.tags, b.tags).filter((tag) => removed.indexOf(tag) < 0) }; }`, "[]"},
		"a watermark": {"samples: [{ id: a, clearedAt: 2, hits: [5, 6] }]", `function merge(a, b) {
			var clearedAt = Math.max(a.clearedAt, b.clearedAt);
			return { id: a.id, clearedAt, hits: Array.from(new Set(a.hits.concat(b.hits))).filter((at) => at > clearedAt).sort((x, y) => x - y) }; }`, "[dropped-change]"},
		"a window": {"samples: [{ id: a, hits: [5000, 6000] }]", `function merge(a, b) {
			var all = Array.from(new Set(a.hits.concat(b.hits))).sort((x, y) => x - y);
			return { id: a.id, hits: all.filter((at) => all[all.length - 1] - at <= 3600) }; }`, "[dropped-change]"},
		"a counter that takes the higher": {"samples: [{ id: a, views: 3 }]\nfields: { /views: { counter: true } }",
			`function merge(a, b) { return { id: a.id, views: Math.max(a.views, b.views) }; }`, "[dropped-change]"},
		"a field that is renamed": {"samples: [{ id: a, version: 1, mail: ana }, { id: b, version: 2, email: bo }]", `function merge(a, b) {
			var renamed = (it) => ({ id: it.id, version: it.version, email: it.email || it.mail });
			return best(renamed(a), renamed(b)); }`, "[dropped-change]"},
		"a lock that closing clears": {"samples: [{ id: a, closed: false, lock: l1 }, { id: b, closed: true }]", `function merge(a, b) {
			var closed = a.closed || b.closed;
			return { id: a.id, closed, lock: closed ? undefined : [a.lock, b.lock].filter(Boolean).sort().pop() }; }`, "[dropped-change]"},
	} {
		result := run(t, request(framed(t, c.script), c.spec))
		if got := fmt.Sprint(slices.Compact(rules(result.Findings, finding.Info))); result.Verdict != check.Pass || got != c.want {
			t.Errorf("%s: got %s %s, want pass %s%s", name, result.Verdict, got, c.want, describe(result))
		}
	}
}

func TestTheWordsOfAnErrorDecideNothing(t *testing.T) {
	var verdicts []string
	for _, thrown := range []string{`new Error("no")`, `new TypeError("x is null")`, `new Error("'id' of undefined")`, `"ReferenceError: y is not defined"`} {
		result := run(t, request(framed(t, `function pick(a, b) { if (a.kind !== "order") throw `+thrown+`; return a.version - b.version; }`), ""))
		verdicts = append(verdicts, fmt.Sprint(result.Verdict, rules(result.Findings, finding.Info)))
	}
	if len(slices.Compact(slices.Clone(verdicts))) != 1 {
		t.Errorf("the verdicts differ: %q", verdicts)
	}
}

func TestAnEntryWithOnlyARuleAcceptsOneError(t *testing.T) {
	script := framed(t, "function pick(a, b) {\nif (a.version === 7) throw new Error('7');\nif (a.version === 9) throw new Error('9');\nreturn 0; }")
	for accept, want := range map[string]string{
		"[{ rule: throws, reason: x }]":                                       "fail [throws] [throws]",
		"[{ rule: throws, reason: x }, { rule: throws, line: 8, reason: y }]": "pass [] [throws throws]",
	} {
		result := run(t, request(script, sample+"accept: "+accept))
		if got := fmt.Sprint(result.Verdict, " ", rules(result.Findings, finding.Info), rules(result.Accepted, finding.Info)); got != want {
			t.Errorf("%s: got %s, want %s%s", accept, got, want, describe(result))
		}
	}
}

func TestAnAcceptedErrorHidesNoneInAnotherFieldOfItsLine(t *testing.T) {
	for rule, body := range map[string]string{
		"order-dependent": `{ id: a.id, n: Math.max(a.n, b.n), log: Array.from(new Set(a.log.concat(b.log))), owner: a.owner }`,
		"erases-data":     `{ id: a.id, n: Math.max(a.n, b.n) }`,
	} {
		spec := "samples: [{ id: a, n: 1, log: [x], owner: ana }]\naccept: [{ rule: " + rule + ", reason: x }]"
		result := run(t, request(framed(t, "function merge(a, b) { return "+body+"; }"), spec))
		got := fmt.Sprint(result.Verdict, " ", rules(result.Findings, finding.Error), rules(result.Accepted, finding.Error))
		if want := fmt.Sprintf("fail [%s] [%[1]s]", rule); got != want {
			t.Errorf("got %s, want %s%s", got, want, describe(result))
		}
	}
}

func TestTheFilesThatASpecNamesTravelWithTheRequest(t *testing.T) {
	files := map[string]string{
		"item.schema.json": "\ufeff{\r\n\"type\": \"object\", \"properties\": {\"id\": {\"type\": \"string\"}, \"version\": {\"type\": \"integer\"}}}",
		"lowest.js":        "// The lowest wins.\nfunction lowest(versions, result) {\n  return !result || versions.every((v) => !v || v.version >= result.version);\n}\n",
	}
	spec := source.File{Name: "spec.yaml", Text: "schema: item.schema.json\ninvariants: [{ predicate: lowest.js }]"}
	r, err := request(framed(t, byVersion), "").WithSpec(spec, func(name string) (source.File, error) { return source.File{Name: name, Text: files[name]}, nil })
	if err != nil {
		t.Fatal(err)
	}
	sent, _ := r.MarshalJSON()
	if r, err = check.ParseRequest(source.File{Text: string(sent)}); err != nil {
		t.Fatal(err)
	}
	result := run(t, r)
	if got := rules(result.Findings, finding.Info); !slices.Equal(got, []string{"invariant"}) || result.Samples != 1 {
		t.Fatalf("got %v from %d samples", got, result.Samples)
	}
	replay(t, result.Findings[0])
}
