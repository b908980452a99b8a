package keypath

import (
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Names are joined by |, and an error is empty.
var cases = []struct{ text, service, written string }{
	{`/a/b`, `a|b`, `a|b`},
	{`/'a b'`, `a b`, `a b`},
	{`/"a/b"/'c'/d`, `a/b|c|d`, `a/b|c|d`},
	{`/"a/"`, `a/`, `a/`},
	{`/"'a'"`, `'a'`, `'a'`},
	{`/"a\"b"`, `a\"b`, `a\"b`},
	{`/it's`, `it's`, `it's`},
	{`/a~1b~01`, `a~1b~01`, `a/b~1`},
	{`/"a~1b"`, `a~1b`, `a/b`},
	{`/ a /" b "`, `a| b `, ` a | b `},
	{`/a/`, `a`, ``},
	{`/'tis`, ``, `'tis`},
	{`/"a"b`, ``, `"a"b`},
	{`/`, ``, ``},
	{`/a//b`, ``, ``},
	{`a`, ``, ``},
	{``, ``, ``},
}

func TestBothForms(t *testing.T) {
	for _, c := range cases {
		if path, err := Parse(c.text); strings.Join(path, "|") != c.service || (err != nil) != (c.service == "") {
			t.Errorf("Parse(%s) = %q, %v", c.text, path, err)
		}
		if path, err := ParseWritten(c.text); strings.Join(path, "|") != c.written || (err != nil) != (c.written == "") {
			t.Errorf("ParseWritten(%s) = %q, %v", c.text, path, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range cases {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !strings.Contains(text, `/"`) && !strings.Contains(text, "/'") {
			want, _ := item.ParsePath(text)
			if got, _ := ParseWritten(text); !slices.Equal(got, want) {
				t.Errorf("a path without quotes is %q as a key, and %q elsewhere", got, want)
			}
		}
		path, err := Parse(text)
		if err != nil {
			return
		}
		again, _ := Parse(Format(path))
		written, _ := ParseWritten(FormatWritten(path))
		if !slices.Equal(again, path) || !slices.Equal(written, path) {
			t.Errorf("%q comes back as %q and %q", path, again, written)
		}
	})
}
