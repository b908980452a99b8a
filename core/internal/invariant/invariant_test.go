package invariant

import (
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

func decode(t *testing.T, text string) (Set, error) {
	t.Helper()
	r := &source.Reader{File: source.File{Name: "spec.yaml", Text: text}}
	root, err := source.Parse(r.File)
	if err != nil {
		t.Fatal(err)
	}
	set := Decode(r, root.Field("fields"), root.Field("invariants"), func(name *source.Node) string { return "/* " + name.Text + " */ true" })
	return set, r.Err()
}

// values reads items separated by spaces, where - is a delete or an item that is gone.
func values(text string) []item.Value {
	var all []item.Value
	for word := range strings.FieldsSeq(text) {
		if word == "-" {
			all = append(all, item.Value{})
		} else {
			all = append(all, item.MustParse(word))
		}
	}
	return all
}

func TestCheck(t *testing.T) {
	const ranked = "fields: { /s: { values: [open, paid, void] } }\n"
	for _, c := range []struct{ spec, versions, result, want string }{
		{"invariants: [{max: /v}]", `{"v":1} {"v":2.0}`, `{"v":2}`, ""},
		{"invariants: [{max: /v}]", `{"v":9} {"v":10}`, `{"v":9}`, "the highest value written to /v is 10, and the result holds 9"},
		{"invariants: [{max: /v}]", `{"v":1} -`, `-`, ""},
		{"invariants: [{max: /v}]", `{"v":1} {"v":2}`, `-`, "the highest value written to /v is 2, and the result holds nothing"},
		{"invariants: [{max: /v}]", `{"v":"a"} {"v":"b"}`, `{"v":"b"}`, `max cannot rank "a", which was written to /v`},
		{"invariants: [{max: /n/*}]", `{"n":{"a":1}} {"n":{"b":2}}`, `{"n":{"a":1}}`, "the highest value written to /n/b is 2, and the result holds nothing"},
		{ranked + "invariants: [{max: /s}]", `{"s":"paid"} {"s":"open"}`, `{"s":"open"}`, `the highest value written to /s is "paid", and the result holds "open"`},
		{"invariants: [{keeps: /l, by: k}]", `{"l":[{"k":1,"q":1}]} {"l":[{"k":1,"q":2}]}`, `{"l":[{"k":1,"q":3}]}`, ""},
		{"invariants: [{keeps: /l, by: k}]", `{"l":[{"k":1}]} {"l":[{"k":2}]}`, `{"l":[{"k":1}]}`, "the element with k 2 was written to /l, and is missing from the result"},
		{"invariants: [{keeps: /l, name: tags}]", `{"l":["a"]} {"l":["b"]}`, `{"l":["b"]}`, `tags: "a" was written to /l, and is missing from the result`},
		{"invariants: [{deleteWins: true}]", `{"v":1} -`, `{"v":1}`, "one writer deleted the item, and it still exists"},
		{"invariants: [{deleteWins: false}]", `{"v":1} -`, `{"v":1}`, ""},
		{ranked + "invariants: [{final: /s, values: [void]}]", `{"s":"void"} {"s":"paid"}`, `{"s":"paid"}`, `/s reached the final state "void", and the result holds "paid"`},
		{ranked + "invariants: [{final: /s, values: [void]}]", `{"s":"open"} {"s":"paid"}`, `{"s":"open"}`, ""},
		{"invariants: [{predicate: 'true'}]", `{} {}`, `{}`, "the predicate was never loaded"},
	} {
		set, err := decode(t, c.spec)
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		for _, v := range set.Check(values(c.versions), values(c.result)[0]) {
			got += v.Message
		}
		if got != c.want {
			t.Errorf("%s on %s -> %s:\n got %q\nwant %q", c.spec, c.versions, c.result, got, c.want)
		}
	}
}

func TestCheckChanges(t *testing.T) {
	const all = "invariants: [{keepsChanges: true}]"
	for _, c := range []struct{ spec, items, want string }{ // The base, two versions and the result.
		{all, `{"a":1,"b":1} {"a":2,"b":1} {"a":1,"b":2} {"a":2,"b":2}`, ""},
		{all, `{"a":1,"b":1} {"a":2,"b":1} {"a":1,"b":2} {"a":2,"b":1}`, "dropped: a writer had 2 at /b, and the result holds 1"},
		{all, `{"a":"x"} {"a":"y"} {"a":"z"} {"a":"z"}`, ""},
		{all, `{"n":10} {"n":9} {"n":9} {"n":9}`, "absorbed"},
		{all, `{"v":1,"a":1,"b":1} {"v":2,"a":2,"b":1} {"v":2,"a":1,"b":2} {"v":2,"a":2,"b":2}`, ""},
		{all, `{"a":1,"k":"x"} {"a":2,"k":"x"} {"a":2,"k":"x"} {"a":3}`, `erased: a writer had "x" at /k`},
		{all, `{"a":1} {"a":2} - -`, ""},
		{"invariants: [{keepsChanges: false}]", `{"a":1} {"a":2} {"a":1} {"a":1}`, ""},
		{"invariants: [{keepsChanges: /a}]", `{"a":1,"b":1} {"a":2,"b":1} {"a":1,"b":2} {"a":2,"b":1}`, ""},
		{"invariants: [{keepsChanges: /v}]", `{"v":1,"a":1,"b":1} {"v":2,"a":2,"b":1} {"v":2,"a":1,"b":2} {"v":2,"a":2,"b":2}`, "absorbed"},
		{"invariants: [{keepsChanges: /l/*/q}]", `{"l":[{"k":"a","q":1}]} {"l":[{"k":"a","q":2}]} {"l":[{"k":"a","q":1}]} {"l":[{"k":"a","q":1}]}`, "/l/0/q"},
		{"invariants: [{keepsChanges: true}, {max: /v}]", `{"v":5} {"v":4} {"v":5} {"v":5}`, ""},
		{"invariants: [{keepsChanges: true}, {keeps: /l}]", `{"l":["a"]} {"l":[]} {"l":["a"]} {"l":["a"]}`, ""},
	} {
		set, err := decode(t, c.spec)
		if err != nil {
			t.Fatal(err)
		}
		items, got := values(c.items), ""
		for _, v := range CheckChanges(set, Meeting{Base: items[0], Versions: [2]item.Value(items[1:3]), Result: items[3]}) {
			got += v.Message
		}
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s on %s:\n got %q\nwant %q", c.spec, c.items, got, c.want)
		}
	}
}

func TestAPredicateMayNameAFile(t *testing.T) {
	for written, want := range map[string]string{"rules/paid.js": "/* rules/paid.js */ true", "result.js": "result.js", "r => r.js": "r => r.js"} {
		set, err := decode(t, "invariants: [{predicate: '"+written+"'}]")
		if err != nil || set.Invariants[0].Source != want || set.Invariants[0].Written.Field("predicate").Text() != want {
			t.Errorf("%s: got %+v, %v", written, set.Invariants, err)
		}
	}
}

func TestNormal(t *testing.T) {
	set, err := decode(t, "fields: { /tags: {set: true}, /at: {ignore: true}, /lines/*/seen: {ignore: true} }")
	if err != nil {
		t.Fatal(err)
	}
	got := set.Normal(item.MustParse(`{"tags":["b","a"],"at":1,"_ts":2,"lines":[{"seen":1,"k":2.0},{"k":1}]}`))
	if want := `{"lines":[{"k":2},{"k":1}],"tags":["a","b"]}`; got.String() != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestBadDeclarations(t *testing.T) {
	for text, want := range map[string]string{
		"invariants: [{maks: /v}]":                                            `unknown key "maks"`,
		"invariants: [{max: /v, keeps: /l}]":                                  "exactly one of",
		"invariants: [{max: v}]":                                              "write it as /v",
		"invariants: [{max: /v, by: k}]":                                      `unknown key "by" in a max invariant`,
		"invariants: [{final: /s}]":                                           "has no values",
		"fields: {/s: {values: [a, a]}}":                                      "listed twice",
		"fields: {/n: {range: [2, 1]}}":                                       "lowest number and then the highest",
		"fields: {/s: {values: [a]}}\ninvariants: [{final: /s, values: [b]}]": "not among the values",
	} {
		if _, err := decode(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
