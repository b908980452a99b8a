package journal

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

func plan(fingerprint string, size int) drain.Record {
	losing := item.MustParse(`{"id":"<é>\u0041","n":12345678901234567890,"f":1.10,"pad":"` + strings.Repeat("x", size) + `"}`)
	return drain.Record{Step: drain.Planned, Fingerprint: fingerprint, Attempt: "a", Losing: losing, Changes: []drain.Change{{ID: "a", Written: true, After: losing}}}
}

func fileWith(t testing.TB, text string) string {
	path := filepath.Join(t.TempDir(), "journal.jsonl")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func open(t *testing.T, path string) drain.Journal {
	f, err := OpenFile(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = f.Close() })
	return f.For(Origin{Database: "db", Container: "c"})
}

func add(t *testing.T, j drain.Journal, r drain.Record) {
	if err := j.Append(r); err != nil {
		t.Error(err)
	}
}

func holds(t *testing.T, j drain.Journal, want ...drain.Record) {
	t.Helper()
	if got, err := j.Records(want[0].Fingerprint); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %.300v, %v\nwant %.300v", fmt.Sprint(got), err, fmt.Sprint(want))
	}
}

func TestTwoWritersSeeEachOther(t *testing.T) {
	path := fileWith(t, "")
	journals := []drain.Journal{open(t, path), open(t, path)}
	var group sync.WaitGroup
	for i := range 40 {
		group.Go(func() {
			r := plan(fmt.Sprint(i), i*5000)
			add(t, journals[i%2], r)
			holds(t, journals[1-i%2], r)
		})
	}
	group.Wait()
	committed := drain.Record{Step: drain.Committed, Fingerprint: "1", Attempt: "a", Stored: `r "e"`, MovedAt: 7}
	add(t, journals[0], committed)
	closed := drain.Record{Step: drain.Closed, Fingerprint: "1"}
	add(t, journals[0], closed)
	for _, j := range append(journals, open(t, path)) {
		holds(t, j, plan("1", 5000), committed, closed)
		if movedAt, err := j.MovedAt(`r "e"`); movedAt != 7 {
			t.Error(movedAt, err)
		}
	}
}

func TestALineCutShortAtEveryByte(t *testing.T) {
	text, _ := encode(Origin{}, plan("whole", 0))
	for cut := range len(text) {
		path := fileWith(t, string(text)+string(text[:cut]))
		j, next := open(t, path), drain.Record{Step: drain.Refused, Fingerprint: "next"}
		add(t, j, next)
		for _, j := range []drain.Journal{j, open(t, path)} {
			holds(t, j, plan("whole", 0))
			holds(t, j, next)
		}
	}
}

func TestAsAnEditorOrAPowerCutLeavesIt(t *testing.T) {
	text, _ := encode(Origin{}, plan("a", 0))
	j := open(t, fileWith(t, "\ufeff"+strings.TrimSpace(string(text))+"\r\n\r\n"+strings.Repeat("\x00", 512)))
	add(t, j, plan("b", 0))
	holds(t, j, plan("a", 0))
	holds(t, j, plan("b", 0))
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	for text, want := range map[string]string{
		"function resolver() {}":                 ":1: this is not a line of a Tiebreak journal",
		"\n{\"id\":\"a\"}\n":                     ":2: this is not a line",
		`{"version":1,"id":"a"}`:                 ":1: this is not a line",
		"{\n  \"version\": 1\n}\n":               ":2: this is not a line",
		"\xff\xfe{\x00\"\x00v\x00":               ":1: this is not a line",
		`{"version":2,"fingerprint":"a"}` + "\n": "record of version 2, and this Tiebreak reads version 1; upgrade",
	} {
		path := fileWith(t, text)
		_, err := OpenFile(path)
		if after, _ := os.ReadFile(path); !strings.Contains(fmt.Sprint(err), want) || string(after) != text {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestAJournalEmptiedWhileInUseStopsTheDrain(t *testing.T) {
	path := fileWith(t, "")
	j := open(t, path)
	add(t, j, plan("a", 5000))
	if err := os.Truncate(path, 0); err != nil {
		t.Fatal(err)
	}
	if err := j.Append(plan("b", 0)); !strings.Contains(fmt.Sprint(err), "cut short") {
		t.Error(err)
	}
}

func FuzzFile(f *testing.F) {
	text, _ := encode(Origin{}, plan("a", 0))
	f.Add(string(text) + string(text[:30]))
	f.Add("\ufeff{\"vers\x00\x00\x00\x00")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := OpenFile(fileWith(t, text))
		if err != nil {
			return
		}
		defer file.Close()
		next := drain.Record{Step: drain.Refused, Fingerprint: "fresh-0f3a"}
		if file.append(Origin{}, next) == nil {
			holds(t, file.For(Origin{}), next)
		}
	})
}
