package engine

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// The engine's behaviour is tested through scenarios in package sim, and at random in test/properties.

func oneRegion(t testing.TB) (*Engine, *Container) {
	e, err := New(Config{Account: account.Account{Regions: []string{"East US"}}, Instant: true})
	if err != nil {
		t.Fatal(err)
	}
	c, _ := e.CreateContainer(account.Container{Database: "db", ID: "c", PartitionKey: []item.Path{{"id"}}})
	return e, c
}

func submit(e *Engine, req Request) Response {
	e.Submit(time.Second, &req)
	return e.Take(Output{}).Replies[0].Response
}

func upsert(e *Engine, c *Container, text string) {
	body := item.MustParse(text)
	submit(e, Request{Container: c, Key: c.KeyOf(body), Operations: []Operation{{Op: Upsert, Item: body}}})
}

func TestMergeTokens(t *testing.T) {
	for _, c := range [][3]string{
		{"0:1#120#2=14#3=9", "0:1#118#2=15#3=2", "0:1#120#2=15#3=9"},
		{"0:1#120#2=14#3=9", "0:2#100#1=4#3=2", "0:2#100#1=4#3=9"},
		{"", "0:-1#7", "0:-1#7"},
	} {
		if MergeTokens(c[0], c[1]) != c[2] || MergeTokens(c[1], c[0]) != c[2] {
			t.Errorf("%s and %s give %s", c[0], c[1], MergeTokens(c[0], c[1]))
		}
	}
}

func FuzzToken(f *testing.F) {
	f.Add("0:1#120#2=14#3=9,1:-1#5")
	f.Add("0:-1#0#0=1#65535=1")
	e, c := oneRegion(f)
	f.Fuzz(func(t *testing.T, text string) {
		if parsed, ok := parseToken(text, new(tokenRoom)); ok && MergeTokens(parsed.String(), "") != parsed.String() {
			t.Fatalf("%s does not read back", parsed)
		}
		if r := submit(e, Request{Container: c, Scan: true, Range: "0", Token: text}); r.Status != 200 && r.Status != 400 && r.SubStatus != 1002 {
			t.Fatalf("answered %d", r.Status)
		}
	})
}

func TestASplitKeepsItemsAndTokens(t *testing.T) {
	e, c := oneRegion(t)
	for i := range 40 {
		upsert(e, c, fmt.Sprintf(`{"id":"i%d"}`, i))
	}
	if err := c.Split("0"); err != nil {
		t.Fatal(err)
	}
	scan := func(id, token string) Response {
		return submit(e, Request{Container: c, Scan: true, Range: id, Token: token})
	}
	low, high := len(scan("1", "0:-1#40").Items), len(scan("2", "").Items)
	if low == 0 || high == 0 || low+high != 40 || scan("0", "").Status != 410 || scan("1", "0:-1#41").SubStatus != 1002 || scan("1", "2:-1#41").Status != 200 {
		t.Errorf("the halves hold %d and %d items, or a token was misread", low, high)
	}
}

func TestCharges(t *testing.T) {
	for bytes, want := range map[int][2]centiRU{200: {100, 550}, 4 << 10: {130, 700}, 64 << 10: {1000, 4800}} {
		body := item.FromString(strings.Repeat("x", bytes-2))
		if got := [2]centiRU{readCharge(bytes), writeCharge(item.Value{}, body)}; got != want || writeCharge(body, body) != 2*want[1] {
			t.Errorf("%d bytes cost %v, want %v", bytes, got, want)
		}
	}
}

func TestWhatIsKeptOfOneItemIsBounded(t *testing.T) {
	for size, writes := range map[int]int{10: 3 * changesKept, 1 << 20: 100} {
		e, c := oneRegion(t)
		upsert(e, c, `{"id":"still"}`)
		text := fmt.Sprintf(`{"id":"a","text":%q}`, strings.Repeat("x", size))
		for range writes {
			upsert(e, c, text)
		}
		s := c.shards[0]
		if latest, _ := c.ranges[0].Changes(ChangeQuery{}); len(s.changes.records) > writes*2/3+2 || len(s.log) > 0 || len(latest) != 2 {
			t.Errorf("%d writes left %d versions, %d entries and %d latest changes", writes, len(s.changes.records), len(s.log), len(latest))
		}
	}
}
