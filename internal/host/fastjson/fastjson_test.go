package fastjson_test

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario/builtin"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
)

func standard(w io.Writer, document any, indent string, escape bool) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(escape)
	encoder.SetIndent("", indent)
	return encoder.Encode(document)
}

// sameBytes holds each way of writing to what encoding/json writes.
func sameBytes(t rapid.TB, document any) {
	t.Helper()
	marshal := func(w io.Writer, document any) error {
		text, err := fastjson.Marshal(document)
		_, _ = w.Write(append(text, '\n'))
		return err
	}
	for _, way := range []struct {
		write  func(io.Writer, any) error
		indent string
		escape bool
	}{{marshal, "", true}, {fastjson.WriteLine, "", false}, {fastjson.WriteIndented, "  ", false}} {
		var got, want bytes.Buffer
		gotErr, wantErr := way.write(&got, document), standard(&want, document, way.indent, way.escape)
		if (gotErr == nil) != (wantErr == nil) || wantErr == nil && got.String() != want.String() {
			at := 0
			for at < min(got.Len(), want.Len()) && got.Bytes()[at] == want.Bytes()[at] {
				at++
			}
			from := max(at-40, 0)
			t.Errorf("indent %q, escape %t: %v, %v\n got %.120q\nwant %.120q", way.indent, way.escape, gotErr, wantErr, got.Bytes()[from:], want.Bytes()[from:])
		}
	}
}

func report(t testing.TB, name string) *tiebreak.Report {
	s, err := tiebreak.ReadScenario(name)
	if err != nil {
		t.Fatal(err)
	}
	r, err := tiebreak.Run(t.Context(), s, tiebreak.RunOptions{Timeline: true})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestReportsKeepTheirBytes(t *testing.T) {
	for _, name := range builtin.Names() {
		sameBytes(t, report(t, name))
	}
	result, err := tiebreak.Check(t.Context(), tiebreak.CheckRequest{Resolver: tiebreak.File{Text: "function f(a) { a.b < 1; }"}, Cases: 50}, tiebreak.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	sameBytes(t, result)
}

func TestAwkwardValuesKeepTheirBytes(t *testing.T) {
	const awkward = "<&> \b\f\x00\x7f\u2028\u2029 é😀 \xff\xed\xa0\x80 \"\\/"
	stored := item.MustParse("{\"<\u2028\":[{},[],1.10,12345678901234567890,\"\\ud800\\u003c\\/&\u2029\"]}")
	for _, document := range []any{
		awkward, stored, json.RawMessage(stored.String()), []float64{1e-7, 1e-6, 1e20, 1e21, 1.5e-10, math.Copysign(0, -1)}, math.NaN(),
		map[string]any{awkward: nil, "a": []int{}, "a b": []int(nil), "a!": 1, "B": struct{}{}, "\"": map[string]int{}},
		drain.Record{Note: awkward},
		struct {
			Unset item.Value `json:",omitzero"`
			Null  item.Value
			Never time.Time `json:",omitzero"`
			Then  time.Time `json:",omitzero"`
		}{Then: time.Unix(1, 0).UTC()},
	} {
		sameBytes(t, document)
	}
}

func FuzzTheBytesAreTheSame(f *testing.F) {
	f.Add("a<\n", "a", 1e-9)
	f.Fuzz(func(t *testing.T, text, other string, number float64) {
		sameBytes(t, map[string]any{text: item.FromString(other), other: []any{text, number}})
	})
}

func BenchmarkBesideEncodingJSON(b *testing.B) {
	r := report(b, "rpo-session")
	var fast, slow time.Duration
	for b.Loop() {
		start := time.Now()
		_ = fastjson.WriteIndented(io.Discard, r)
		middle := time.Now()
		_ = standard(io.Discard, r, "  ", false)
		fast, slow = fast+middle.Sub(start), slow+time.Since(middle)
	}
	b.ReportMetric(float64(slow)/float64(fast), "x-as-fast")
}
