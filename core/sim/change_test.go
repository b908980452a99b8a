package sim_test

import (
	"fmt"
	"strings"
	"testing"
)

func update(name, region, fields string) string {
	return fmt.Sprintf(`name: %s, region: %s, update: { id: a, pk: p }, with: "i => ({ ...i, %s })"`, name, region, fields)
}

func patch(name, region string, operations ...string) string {
	return fmt.Sprintf("name: %s, region: %s, patch: { id: a, pk: p }, operations: [{ %s }]", name, region, strings.Join(operations, " }, { "))
}

func set(path string, value int) string {
	return fmt.Sprintf("op: set, path: %s, value: %d", path, value)
}

func stores(body string) string { return resolver("c.replaceDocument(existing._self, " + body + ");") }

const (
	increment  = "op: incr, path: /n, value: 1"
	counter    = "fields: { /stock: { counter: true } }, "
	tenInStock = "{ id: a, pk: p, stock: 10 }"
	overlay    = "Object.assign({}, existing, incoming)"
)

func TestNumbersThatTwoWritersMove(t *testing.T) {
	sales := race(update("us", "US", "stock: i.stock - 1"), update("eu", "EU", "stock: i.stock - 1"))
	withOrders := race(update("us", "US", "stock: i.stock - 1, o1: 1"), update("eu", "EU", "stock: i.stock - 1, o2: 1"))
	increments := race(patch("eu1", "EU", increment), patch("eu2", "EU", increment), patch("us", "US", increment), patch("eu3", "EU", increment))
	tell(t, []story{
		{name: "two sales, and a resolver that does nothing", items: tenInStock, container: resolver(""), steps: sales, want: "lost [eu:resolver]; changes [eu:a/stock:absorbed]; us kept"},
		{name: "two sales under last writer wins", items: tenInStock, steps: sales, want: "lost [us:lww]; changes [us:a/stock:absorbed]"},
		{name: "two sales added up", items: tenInStock, container: stores("{ id: 'a', pk: 'p', stock: existing.stock - 1 }"), steps: sales, want: "lost []; changes []; !info absorbed-number"},
		{name: "both made null", items: tenInStock, container: stores("{ id: 'a', pk: 'p', stock: null }"), steps: sales, want: "lost [us:resolver eu:resolver]; changes [us:a/stock:erased eu:a/stock:erased]"},
		{name: "it may be a version", items: tenInStock, container: stores(overlay), steps: withOrders, want: "lost []; changes []; info absorbed-number"},
		{name: "it is declared a counter", items: tenInStock, container: counter + stores(overlay), steps: withOrders, want: "lost []; changes [eu:a/stock:absorbed]; eu merged"},
		{name: "a counter's lower step", items: tenInStock, container: counter, steps: race(update("us", "US", "stock: 7"), update("eu", "EU", "stock: 9")), want: "changes [us:a/stock:absorbed]; overruled []"},
		{name: "two writers who agree", steps: race(update("us", "US", "v: 2, state: 'paid'"), update("eu", "EU", "v: 2, state: 'paid'")), want: "lost []; changes []"},
		{name: "two who take one lock", steps: race("name: us, region: US, create: { id: l, pk: p }", "name: eu, region: EU, create: { id: l, pk: p }"), want: "lost [us:lww]; changes [us:l:absorbed]"},
		{name: "increments that come home", items: "{ id: a, pk: p, n: 0 }", steps: increments, want: "lost [us:lww]; changes [us:a/n:absorbed]; eu1 kept; eu2 kept; eu3 kept; hub [{id:a,pk:p,n:3}]"},
	})
}

func TestWhatAPolicyErases(t *testing.T) {
	both := race(update("us", "US", "x: 1"), update("eu", "EU", "y: 1"))
	deletes := "c.replaceDocument(existing._self, " + overlay + "); c.deleteDocument(c.getAltLink() + '/docs/other');"
	const other = "{ id: other, pk: p, credit: 500 }"
	mail := "{ id: a, pk: p, u: one }, { id: b, pk: p, u: two, credit: 500 }"
	swap := race("name: rename, region: EU, replace: { id: b, pk: p, u: three, credit: 500 }", "name: reuse, region: EU, create: { id: d, pk: p, u: two }", "name: us, region: US, replace: { id: a, pk: p, u: three }")
	tell(t, []story{
		{name: "another item", container: resolver(deletes), steps: "name: bystander, region: US, create: " + other + "\n" + both, want: "lost [bystander:resolver]; changes [bystander:other:erased]"},
		{name: "an item from time zero", items: "{ id: a, pk: p }, " + other, container: resolver(deletes), steps: both, want: "lost []; changes [:other:erased]"},
		{name: "an item that is saved first", items: "{ id: a, pk: p }, " + other, container: resolver("c.createDocument(c.getSelfLink(), { pk: 'p', was: { id: 'other', credit: 500 } });" + deletes), steps: both, want: "changes []"},
		{name: "a field", container: stores("{ id: 'a', pk: 'p', x: 1, y: 1 }"), steps: both, want: "lost []; changes [:a/v:erased]"},
		{name: "a field that is ignored", container: "fields: { /v: { ignore: true } }, " + stores("{ id: 'a', pk: 'p', x: 1, y: 1 }"), steps: both, want: "changes []"},
		{name: "a list", items: "{ id: a, pk: p, l: [1, 2] }", container: stores("{ id: 'a', pk: 'p', x: 1, y: 1, l: [] }"), steps: both, want: "changes [:a/l/0:erased :a/l/1:erased]"},
		{name: "an earlier write's field", container: stores("{ id: 'a', pk: 'p', v: 1, x: 1, y: 1 }"), steps: update("old", "US", "note: 'keep'") + "\n" + both, want: "changes [old:a/note:erased]"},
		{name: "the holder of a unique key", items: mail, container: unique, steps: swap, want: "changes [rename:b/u:dropped :b:erased]; assumed uniqueKey"},
		{name: "or it keeps the key", items: mail, container: unique, top: "assume: { uniqueKey: keepCommitted }", steps: swap, want: "lost [rename:lww reuse:unique-key]; changes [rename:b/u:dropped reuse:d/u:dropped]"},
	})
}

func TestChangesThatAreCarried(t *testing.T) {
	three := []string{update("eu1", "EU", "a: 1"), update("eu2", "EU", "b: 1"), update("eu3", "EU", "c: 1")}
	us := update("us", "US", "x: 1")
	tell(t, []story{
		{name: "three that vanish", steps: race(append(three, us)...), want: "changes [eu1:a/a:dropped eu2:a/b:dropped eu3:a/c:dropped]; lost [eu1:lww eu2:lww eu3:lww]"},
		{name: "the last brings them home", steps: race(three[0], three[1], us, three[2]), want: "changes [us:a/x:dropped]; lost [us:lww]; eu1 superseded"},
		{name: "one knowingly replaced", steps: race(three[0], update("eu2", "EU", "a: 2"), us), want: "changes [eu2:a/a:dropped]; eu1 superseded"},
		{name: "merged and then deleted", steps: race(patch("us", "US", set("/x", 1)), patch("eu1", "EU", set("/y", 1)), euDeletes), want: "eu1 superseded; lost [us:delete-wins]; overruled [us:a/x:eu]"},
		{name: "written back in the same region", steps: race(three[0], `name: eu2, region: EU, update: { id: a, pk: p }, from: eu1, with: "i => ({ ...i, b: 1 })"`, us), want: "changes [eu1:a/a:dropped eu2:a/b:dropped]"},
		{name: "with their region", steps: "isolate: EU\n" + three[0] + "\n" + three[1] + "\noutage: EU", want: "changes [eu1:a/a:dropped eu2:a/b:dropped]"},
		{name: "still in the feed", container: toFeed, steps: race(us, three[0]), want: "changes []; eu1 feed"},
		{name: "the hub's, under a drain", container: toFeed, steps: race(us, three[0]) + "\ndrain: " + script("c.replaceDocument(existing._self, incoming);"), want: "changes [us:a/x:dropped]; lost [us:resolver]"},
	})
}

func TestPatchesThatClash(t *testing.T) {
	const zeros, whole = "{ id: a, pk: p, x: 0, y: 0 }", "assume: { patchClash: whole }"
	others := func(first, second string) string {
		return race(patch("one", first, set("/x", 1)), patch("two", first, set("/y", 1)), patch("three", second, set("/x", 2)))
	}
	mixed := func(first, second string) string {
		return race(patch("early", first, set("/x", 1), set("/n", 1)), patch("late", second, set("/y", 1), set("/n", 2)))
	}
	var stories []story
	// Which of the two regions is the hub must not matter.
	for _, regions := range [][2]string{{"US", "EU"}, {"EU", "US"}} {
		first, second := regions[0], regions[1]
		stories = append(stories,
			story{name: "another path stays", items: zeros, steps: others(first, second), want: "hub [{id:a,pk:p,x:2,y:1}]; lost [one:lww]; changes []; !assumed"},
			story{name: "path by path", items: zeros, steps: mixed(first, second), want: "hub [{id:a,pk:p,x:1,y:1,n:2}]; lost []; overruled [early:a/n:late]; assumed patchClash"},
			story{name: "whole", items: zeros, top: whole, steps: mixed(first, second), want: "hub [{id:a,pk:p,x:0,y:1,n:2}]; lost [early:lww]; changes [early:a/x:dropped]"},
			story{name: "a third region's path", items: zeros, steps: "isolate: AS\n" + patch("as", "AS", set("/z", 1)) + "\n" + others(first, second), want: "lost [one:lww]; changes []"},
		)
	}
	tell(t, stories)
}

func TestExpectationsOfChanges(t *testing.T) {
	var stories []story
	for expect, verdict := range map[string]string{"lostChanges: 1": "pass", "lostChanges: 0": "fail", "lostChanges: { min: 2 }": "fail"} {
		stories = append(stories, story{name: expect, top: "expect: { " + expect + " }", steps: race(update("us", "US", "x: 1"), update("eu", "EU", "y: 1")), want: "verdict " + verdict})
	}
	for fate, verdict := range map[string]string{"lost": "pass", "kept": "fail", "merged": "fail"} {
		stories = append(stories, story{name: fate, steps: race(usWrites+", expect: { fate: "+fate+" }", euWrites), want: "verdict " + verdict})
	}
	tell(t, append(stories, story{name: "no write", steps: "region: US, read: { id: a, pk: p }, expect: { fate: kept }", want: "verdict fail"}))
}

// Each region builds on its own count, and the hub changes sides hundreds of times.
func TestAHotCounterIsShortByWhatIsLost(t *testing.T) {
	r := play(t, `
		account: { regions: [US, EU, AS], multiWrite: true }
		containers: [{ id: c, partitionKey: /id }]
		steps: [{ at: 5s, isolate: EU }, { at: 10s, heal: all }]
		workload: { clients: 10, rate: 20, duration: 20s, keys: 1, mix: { patch: 1 } }`)
	count, _ := r.Final[r.Account.Hub]["c"][0].Field("count").Float()
	if short := r.Fates.Acknowledged - int(count); short < 1000 || r.Fates.Lost != short || r.LostChangeCount != short || len(r.LostChanges) != 1000 {
		t.Errorf("the count is %v, with %+v and %d lost changes, of which %d are listed", count, r.Fates, r.LostChangeCount, len(r.LostChanges))
	}
}

// The engine forgets whose data is whose after some thousands of writes.
func TestAnErasureIsReportedHoweverOldTheDataIs(t *testing.T) {
	tell(t, []story{{
		name:      "under a later write of the item",
		container: stores("{ id: 'a', pk: 'p', v: 1, x: 1, y: 1, later: 1 }"),
		top:       "workload: { from: 3s, duration: 20s, clients: 5, rate: 20, keys: 5000, mix: { upsert: 1 } }",
		steps: update("old", "US", "note: 'keep'") + "\n" + update("later", "US", "later: 1") + "\nat: 30s, isolate: EU\nat: 31s, " +
			update("us", "US", "x: 1") + "\nat: 32s, " + update("eu", "EU", "y: 1") + "\nat: 33s, heal: all",
		want: "changes [later:a/note:erased]; lost []",
	}})
}
