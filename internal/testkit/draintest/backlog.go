package draintest

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/checkout"
)

// Resolver returns the path of one of two resolvers, under both of which a delete wins.
// "union" keeps each tag once, and passes the check with its spec. "append" is not idempotent: the tags
// show how often each entry was applied, and in what order.
func Resolver(name string) string {
	return filepath.Join(checkout.Root(), "internal/testkit/draintest/testdata", name+".js")
}

// kind is what happens to an item while the regions are cut off from each other.
type kind int

const (
	replacedTwice kind = iota // Every region replaces it, which makes two entries.
	inserted                  // Two regions insert it.
	lostDelete                // The hub replaces it, and a satellite deletes it.
	metDelete                 // The other way round.
	clashed                   // Two regions insert items with one unique key.
	replaced                  // Two regions replace it.
)

const perPartition = 50

// Backlog is a container whose feed has been filled.
type Backlog struct {
	*Account
	container string
	kinds     []kind
	bumps     []int // How often the application has written each item.
}

// Mixed fills a feed with entries of every kind. Only "carts" has unique keys to clash on.
func (a *Account) Mixed(container string, entries int) *Backlog {
	a.T.Helper()
	if container == "carts" {
		return a.fill(container, entries, replacedTwice, inserted, lostDelete, metDelete, clashed, replaced)
	}
	return a.fill(container, entries, replacedTwice, inserted, lostDelete, metDelete, replaced)
}

// Replaces fills the feed of "plain" with one lost replace for each item.
func (a *Account) Replaces(entries int) *Backlog { return a.fill("plain", entries, replaced) }

// keyOf gives each group of items a partition key, and the first few groups unusual ones.
func keyOf(n int) (header, member string) {
	value := fmt.Sprintf(`"p%d"`, n/perPartition)
	if unusual := []string{`"Zo\u00eb \ud83d\ude00"`, "42.5", "null", "{}", "true"}; n/perPartition < len(unusual) {
		value = unusual[n/perPartition]
	}
	if value == "{}" {
		return "[{}]", ""
	}
	return "[" + value + "]", `"pk":` + value + ","
}

func idOf(n int) string { return fmt.Sprintf("cart é+%d", n) }

func bodyOf(n int, id string, app int, tags ...string) string {
	_, member := keyOf(n)
	return fmt.Sprintf(`{"id":"%s",%s"ref":%d,"big":12345678901234567890,"price":1.10,"app":%d,"tags":["%s"]}`, id, member, n, app, strings.Join(tags, `","`))
}

func (a *Account) fill(container string, entries int, kinds ...kind) *Backlog {
	a.T.Helper()
	b := &Backlog{Account: a, container: container}
	for left := entries; left > 0; left-- {
		k := kinds[len(b.kinds)%len(kinds)]
		if k == replacedTwice && left == 1 {
			k = replaced
		} else if k == replacedTwice {
			left--
		}
		b.kinds = append(b.kinds, k)
	}
	b.bumps = make([]int, len(b.kinds))
	put := func(n int, tag string) string { return Upsert(bodyOf(n, idOf(n), 0, tag)) }
	b.write(Hub, func(n int, k kind) string { return when(k != inserted && k != clashed, put(n, "old"), "") })
	a.Step("isolate", West)
	a.Step("isolate", Asia)
	b.write(Hub, func(n int, k kind) string { return when(k == metDelete, Delete(idOf(n)), put(n, "hub")) })
	b.write(West, func(n int, k kind) string {
		return when(k == lostDelete, Delete(idOf(n)), when(k == clashed, Upsert(bodyOf(n, "rival"+idOf(n), 0, "west")), put(n, "west")))
	})
	b.write(Asia, func(n int, k kind) string { return when(k == replacedTwice, put(n, "asia"), "") })
	a.Step("heal", West)
	a.Step("heal", -1)
	if depth := b.Depth(); depth != entries {
		a.T.Fatalf("the feed holds %d entries, not %d", depth, entries)
	}
	return b
}

func when(condition bool, then, otherwise string) string {
	if condition {
		return then
	}
	return otherwise
}

func (b *Backlog) write(region int, operation func(n int, k kind) string) {
	b.T.Helper()
	for start := 0; start < len(b.kinds); start += perPartition {
		var operations []string
		for n := start; n < min(start+perPartition, len(b.kinds)); n++ {
			if text := operation(n, b.kinds[n]); text != "" {
				operations = append(operations, text)
			}
		}
		key, _ := keyOf(start)
		b.Batch(region, b.container, key, operations...)
	}
}

// Depth counts the hub's feed.
func (b *Backlog) Depth() int { return len(b.List(Hub, b.container, "conflicts")) }

// KeepWriting is an application that adds to a counter in the items that are to survive, at the hub.
// It patches, so that faults injected into batches pass it by. The function stops it, and
// returns how many writes it made.
func (b *Backlog) KeepWriting() (stop func() int) {
	writes := 0
	end := Repeat(b.T, time.Millisecond, func(random *rand.Rand) {
		n := random.IntN(len(b.kinds))
		if b.kinds[n] == lostDelete || b.kinds[n] == metDelete {
			return
		}
		key, _ := keyOf(n)
		status, _, _, err := b.request(Hub, "PATCH", "dbs/db/colls/"+b.container+"/docs/"+idOf(n),
			`{"operations":[{"op":"incr","path":"/app","value":1}]}`, "x-ms-documentdb-partitionkey", key)
		if err != nil {
			b.T.Error(err)
		} else if status == 200 {
			b.bumps[n]++
			writes++
		}
	})
	return func() int { end(); return writes }
}

// Faults lists, up to five, the ways in which the container is not what draining it with
// a resolver must give, to the letter: every losing write there once, and every write of the application.
func (b *Backlog) Faults(resolver string) (faults []string) {
	b.T.Helper()
	b.Order("DELETE /faults", "")
	b.Order("POST /settle", "")
	if depth := b.Depth(); depth > 0 {
		faults = append(faults, fmt.Sprintf("%d entries are left", depth))
	}
	found := map[string]item.Value{}
	for _, it := range b.List(Hub, b.container, "docs") {
		found[it.Field("id").Text()] = it.Content()
	}
	for n, k := range b.kinds {
		tags := []string{"hub", "west"}
		if k == replacedTwice {
			tags = append(tags, "asia")
		}
		if resolver == "union" {
			slices.Sort(tags)
		}
		want, _ := item.Parse(when(k == lostDelete || k == metDelete, "", bodyOf(n, idOf(n), b.bumps[n], tags...)))
		if got := found[idOf(n)]; !item.Equal(got, want) || got.Field("big") != want.Field("big") || got.Field("price") != want.Field("price") {
			faults = append(faults, fmt.Sprintf("%q is %s, not %s", idOf(n), got, want))
		}
		delete(found, idOf(n))
	}
	for id := range found {
		faults = append(faults, fmt.Sprintf("%q should not exist", id))
	}
	return faults[:min(len(faults), 5)]
}

// Verify fails the test if there are [Backlog.Faults].
func (b *Backlog) Verify(resolver string) {
	b.T.Helper()
	for _, fault := range b.Faults(resolver) {
		b.T.Error(fault)
	}
}
