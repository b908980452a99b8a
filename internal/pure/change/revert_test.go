package change_test

import (
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

func TestReverts(t *testing.T) {
	for _, c := range []struct{ name, stored, losing, result, want string }{
		{"an old status", `"s":"delivered"`, `"s":"pending"`, `"s":"pending"`, "/s"},
		{"a field that the loser lacks", `"s":1,"note":"x"`, `"s":1`, `"s":1`, "/note"},
		{"a lower number", `"n":5`, `"n":3`, `"n":3`, "/n"},
		{"a higher version of the whole item", `"s":"b","version":1`, `"s":"a","version":2`, `"s":"a","version":2`, "/s"},
		{"a higher number", `"n":3`, `"n":5`, `"n":5`, ""},
		{"a sum", `"n":5`, `"n":-3`, `"n":2`, ""},
		{"a union", `"tags":["a"]`, `"tags":["b"]`, `"tags":["a","b"]`, ""},
		{"a new field", `"s":1`, `"s":1,"t":2`, `"s":1,"t":2`, ""},
		{"a field with its own clock", `"s":"b","clocks":{"s":1},"t":1`, `"s":"a","clocks":{"s":2}`, `"s":"a","clocks":{"s":2},"t":1`, ""},
		{"a hybrid clock", `"s":"b","clocks":{"s":"1767225600000-0000-b"},"t":1`, `"s":"a","clocks":{"s":"1767225600001-0000-a"}`, `"s":"a","clocks":{"s":"1767225600001-0000-a"},"t":1`, ""},
		{"a recorded removal", `"members":[{"tag":"t1","value":"ana"},{"tag":"t2","value":"bo"}],"removed":[]`, `"members":[],"removed":["t1"]`, `"members":[{"tag":"t2","value":"bo"}],"removed":["t1"]`, ""},
		{"a removal with no record", `"members":["a","b"]`, `"members":[]`, `"members":["b"]`, "/members/0"},
		{"a whole version that only adds", `"roles":["u"],"stock":0,"version":3`, `"roles":["u","admin"],"stock":10,"version":5`, `"roles":["u","admin"],"stock":10,"version":5`, "/roles/1 /stock /version"},
		{"a field with another's clock", `"s":"b","clocks":{"t":1}`, `"s":"a","clocks":{"t":2}`, `"s":"a","clocks":{"t":2}`, "/s"},
		{"a later time", `"s":"b","sAt":"2026-01-01T00:00:00Z"`, `"s":"a","sAt":"2026-01-02T00:00:00Z"`, `"s":"a","sAt":"2026-01-02T00:00:00Z"`, ""},
	} {
		of := func(fields string) item.Value { return item.MustParse(`{"id":"a",` + fields + "}") }
		paths := change.Rules{}.Reverts(change.Repair{Before: of(c.stored), Losing: of(c.losing), After: of(c.result)})
		if got := strings.Join(paths, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}
