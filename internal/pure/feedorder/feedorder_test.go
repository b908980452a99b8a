package feedorder

import (
	"strings"
	"testing"
)

// An entry is written as its operation, its item's id and its _rid's number. One with a mark is of a later moment.
func TestMend(t *testing.T) {
	for listed, want := range map[string]string{
		"replace:a1 delete:a1 create:a1":   "create:a1 replace:a1 delete:a1",
		"replace:a1 replace:b2 create:a1+": "create:a1+ replace:a1 replace:b2",
		"create:a2 replace:a2 delete:a1":   "delete:a1 create:a2 replace:a2",
		"create:a2 delete:a1+":             "create:a2 delete:a1+",
		"create:a1 delete:a1 create:b2":    "create:a1 delete:a1 create:b2",
	} {
		entries := strings.Fields(listed)
		Mend(entries, func(e string) Write {
			operation, name, _ := strings.Cut(e, ":")
			return Write{Operation: operation, Item: name[:1], RID: name[:2], Moment: [2]int64{int64(strings.Count(e, "+"))}}
		})
		if got := strings.Join(entries, " "); got != want {
			t.Errorf("%s: got %s, want %s", listed, got, want)
		}
	}
}
