package quickjs

import (
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

func FuzzEntry(f *testing.F) {
	for _, seed := range []string{"function (a) { return `${/[/]/}` }", "const f = async a =>\n1\n(function(){})", "x=>", "'\\", "}`${", "var", "(() => a => 1)()", "function(){}()"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		showsArity(text)
		var entry script.Entry
		valid, name, _ := nameEntry(text, &entry)
		if lines := strings.Count(text, "\n"); strings.Count(valid, "\n") != lines || entry.Line > lines+1 || !strings.Contains(valid, name) {
			t.Errorf("%q became %q, with the entry %+v", text, valid, entry)
		}
	})
}

// What the packer takes comes back equal. A script that broke QuickJS could send any bytes at all.
func FuzzPack(f *testing.F) {
	f.Add(`{"a":[1,-1.5,null,true,{"a":"é\n"}],"€":""}`)
	f.Add("\x1a\xff\xff\xff\xff\x01\x00\x09\x00\x00\x00\x08\xff\xff\x7f\x02")
	f.Fuzz(func(t *testing.T, text string) {
		var p packer
		var u unpacker
		u.unpack(text, []string{"", "a"})
		value, err := item.Parse(text)
		if err != nil || strings.ContainsAny(text, "eE") && strings.Contains(value.Canonical().String(), "e") {
			return
		}
		if json, ok := u.unpack(string(p.pack(value.String())), nil); ok && !item.Equal(item.MustParse(json), value) {
			t.Errorf("%s came back as %s", value, json)
		}
	})
}
