package gateway

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/keyhash"
)

const byRange = "x-ms-documentdb-partitionkeyrangeid: "

func TestTheConflictsFeedIsTheSameWholeAndByRange(t *testing.T) {
	f := start(t, withFeed, Options{})
	f.collide(600)
	whole := f.walk(c+"/conflicts", "Conflicts", nil, "x-ms-max-item-count: 290")
	f.expect(f.order("POST", "/splits", `{"container":"c","range":"1"}`), "200")
	f.expect(f.send(hub, "GET", c+"/conflicts", "", byRange+"1"), "410/1002")
	var parts []item.Value
	for _, r := range f.walk(c+"/pkranges", "PartitionKeyRanges", nil) {
		parts = append(parts, f.walk(c+"/conflicts", "Conflicts", func(entry item.Value) {
			content := item.MustParse(entry.Field("content").Text())
			if hash := keyhash.Effective(item.FromElements(content.Field("pk"))); hash < r.Field("minInclusive").Text() || hash >= r.Field("maxExclusive").Text() {
				t.Fatalf("%s is not in %s", hash, r)
			}
			key := "x-ms-documentdb-partitionkey: " + item.FromElements(content.Field("pk")).String()
			f.expect(f.send(hub, "DELETE", entry.Field("_self").Text(), "", key), "204")
		}, byRange+r.Field("id").Text(), "x-ms-max-item-count: 7")...)
	}
	byText := func(a, b item.Value) int { return strings.Compare(a.String(), b.String()) }
	slices.SortFunc(whole, byText)
	slices.SortFunc(parts, byText)
	f.expect([]any{len(whole), slices.Equal(whole, parts), len(f.walk(c+"/conflicts", "Conflicts", nil))}, "[600 true 0]")
}

func TestOneEntryOfTheConflictsFeed(t *testing.T) {
	f := start(t, withFeed, Options{})
	f.collide(1)
	entry := f.walk(c+"/conflicts", "Conflicts", nil)[0]
	link, query := c+"/conflicts/"+entry.Field("id").Text(), `{"query":"SELECT * FROM c WHERE c.resourceType = 'document'"}`
	f.expect(f.send(far, "GET", link, "", keyOf(0)).body, entry.String())
	f.expect(f.send(hub, "DELETE", link, ""), "400 partition key")
	f.expect(f.send(hub, "GET", link, "", keyOf(1)), "404")
	f.expect(f.send(hub, "POST", c+"/conflicts", query, asQuery), "400 crosspartition")
	f.expect(f.send(hub, "POST", c+"/conflicts", query, asQuery, keyOf(0)), `200 "_count":1`)
	f.expect(f.send(hub, "POST", c+"/conflicts", query, asQuery, keyOf(1)), `200 "_count":0`)

	f.fault(cluster.Isolate, "West Europe")
	f.expect(f.send(far, "DELETE", link, "", keyOf(0)), "503")
	f.expect(f.send(hub, "DELETE", link, "", keyOf(0)), "204")
	f.expect(f.send(hub, "DELETE", link, "", keyOf(0)), "404")
	f.expect(f.send(far, "GET", link, "", keyOf(0)), "200")
}

func TestLinksByResourceID(t *testing.T) {
	f := start(t, withFeed, Options{})
	stored := f.put(hub, 0)
	self, container := stored.body.Field("_self").Text(), f.send(hub, "GET", c, "").body.Field("_self").Text()
	f.expect(f.send(hub, "GET", self, "", keyOf(0)).body, stored.body.String())
	f.expect(f.send(hub, "GET", self, "", keyOf(0), "If-None-Match: "+stored.header.Get("etag")), "304")
	f.expect(f.send(hub, "GET", self, "", keyOf(1)), "404")
	f.expect(f.overHTTP("GET", f.Regions()[hub].Endpoint+"/"+self, "", keyOf(0)), "200") // Python doubles the slash.
	f.expect(f.send(hub, "GET", container+"docs/i0", "", keyOf(0)), "400 resource ids")
	f.expect(f.send(hub, "POST", container+"docs", `{"id":"b","pk":"p"}`, inP), "201")
	f.expect(f.send(hub, "PUT", self, `{"id":"i0","pk":"p0"}`, keyOf(0)), "200")
	f.expect(f.send(hub, "DELETE", self, "", keyOf(0)), "204")
	f.put(hub, 0)
	f.expect(f.send(hub, "GET", self, "", keyOf(0)), "404")
}

func TestAnItemsOwnFieldsCannotPassForSystemProperties(t *testing.T) {
	f := start(t, withFeed, Options{})
	stored := f.send(hub, "POST", c+"/docs", `{"id":"a","pk":"p","_etag":"\"x\"","z":{"_etag":"\"y\"","_rid":"z"}}`, inP)
	f.expect(stored.header.Get("etag"), stored.body.Field("_etag").Text())
	f.expect(f.send(hub, "GET", stored.body.Field("_self").Text(), "", inP), "200")
}

func TestItemsThatChangeBetweenPagesAreListedOnce(t *testing.T) {
	f := start(t, withFeed, Options{})
	for n := range 40 {
		f.put(n%2, n)
	}
	f.Settle()
	seen := map[string]int{}
	f.walk(c+"/docs", "Documents", func(it item.Value) {
		seen[it.Field("id").Text()]++
		f.put(hub, 39-len(seen)%40)
	}, "x-ms-max-item-count: 3")
	for n := range 40 {
		f.expect(seen[fmt.Sprint("i", n)], "1")
	}
}

func TestHierarchicalKeys(t *testing.T) {
	f := start(t, twoRegions+`containers: [{ id: c, partitionKey: [/t, /u], items: [{ id: a, t: x, u: 1 }, { id: b, t: x, u: 2 }, { id: c, t: z, u: 1 }] }]`, Options{})
	const key = "x-ms-documentdb-partitionkey: "
	f.expect(f.send(hub, "GET", c+"/docs", "", key+`["x"]`), `200 "_count":2`)
	f.expect(f.send(hub, "GET", c+"/docs", "", key+`["x"]`, "A-IM: Incremental feed"), `200 "_count":2`)
	f.expect(f.send(hub, "GET", c+"/docs/b", "", key+`["x", 2.0]`), "200")
	f.expect(f.send(hub, "GET", c+"/docs/b", "", key+`["x"]`), "400/1001")
	low := keyhash.Effective(item.MustParse(`["z"]`))
	f.expect(f.send(hub, "GET", c+"/docs", "", "x-ms-start-epk: "+low, "x-ms-end-epk: "+low+"FF"), `200 "_count":1`)
}

func TestTheChangeFeed(t *testing.T) {
	const latest, all = "A-IM: Incremental feed", "A-IM: Full-Fidelity Feed"
	f := start(t, withFeed, Options{})
	f.put(hub, 0)
	now := f.send(hub, "GET", c+"/docs", "", keyOf(0), latest, "If-None-Match: *")
	from := "If-None-Match: " + now.header.Get("etag")
	f.expect(now, "304")
	f.put(hub, 0)
	f.expect(f.send(hub, "GET", c+"/docs", "", keyOf(0), latest, from), `200 "_lsn":2}],"_count":1`)
	f.expect(f.send(hub, "GET", c+"/docs", "", keyOf(0), latest, "If-Modified-Since: Fri, 01 Jan 2100 00:00:00 GMT"), "304")
	f.send(hub, "DELETE", c+"/docs/i0", "", keyOf(0))
	f.expect(f.send(hub, "GET", c+"/docs", "", keyOf(0), latest), "304")
	f.expect(f.send(hub, "GET", c+"/docs", "", keyOf(0), all, from), `200 "id":"i0","partitionKey":{"pk":"p0"}}}],"_count":2`)
	f.expect(f.send(hub, "GET", c+"/docs", "", keyOf(0), all), "400 from now")
	f.expect(f.send(hub, "GET", c+"/docs", "", latest), "400 one range")

	ranges := f.send(hub, "GET", c+"/pkranges", "", latest)
	f.expect(f.send(hub, "GET", c+"/pkranges", "", latest, "If-None-Match: "+ranges.header.Get("etag")), "304")
}

func TestAResolverCountsFromWhenItIsRegisteredUntilItIsDeleted(t *testing.T) {
	f := start(t, twoRegions+"containers: [{ id: c, partitionKey: /pk, policy: { mode: Custom, procedure: merge } }]", Options{})
	inFeed := func(want string) {
		t.Helper()
		f.collide(1)
		f.expect(f.Writes().InFeed, want)
	}
	inFeed("1")
	f.expect(f.send(hub, "POST", c+"/sprocs", `{"id":"merge","body":"function ("}`), "400 merge:1")
	f.expect(f.send(hub, "POST", c+"/sprocs", `{"id":"merge","body":"function a() {}\nfunction b() { a() }"}`), "400 line 2")
	f.expect(f.send(hub, "POST", c+"/sprocs", `{"id":"merge","body":"function () {}"}`), "201")
	f.expect(f.send(hub, "POST", c+"/sprocs", `{"id":"merge","body":"function () {}"}`), "409")
	inFeed("1")
	f.expect(f.send(hub, "PUT", c+"/sprocs/merge", `{"id":"merge","body":"function () { throw new Error(409, 'no') }"}`), "200")
	f.expect(f.send(hub, "POST", c+"/sprocs/merge", "", inP), "400/409 no")
	inFeed("2")
	f.expect(f.order("GET", "/writes?fate=feed", ""), `200 "resolverError":"merge:1`)
	f.expect(f.send(hub, "POST", c+"/sprocs", `{"id":"merge","body":"function () { for (;;); }"}`, upsert), "200")
	f.expect(f.send(hub, "POST", c+"/sprocs/merge", "[]", inP), "408")
	f.expect(f.send(hub, "DELETE", c+"/sprocs/merge", ""), "204")
	inFeed("3")
	f.put(far, 1)
	f.expect(f.send(hub, "DELETE", c, ""), "204")
	f.Settle()
	f.expect(f.Writes().InFeed+f.Writes().Pending, "0")
}

func TestRegionsComeAndGo(t *testing.T) {
	f := start(t, withFeed, Options{})
	f.put(hub, 0)
	f.expect(f.send(far, "POST", c+"/docs", `{"id":"a","pk":"p"}`, inP, "x-ms-cosmos-allow-tentative-writes: "), "403/3")
	f.expect(f.order("POST", "/steps", `{"addRegion":"japaneast"}`), "200 Japan East")
	f.expect(f.order("POST", "/steps", `{"addRegion":"japaneast"}`), "400 twice")
	added := f.Regions()[2].Endpoint
	f.expect(f.overHTTP("GET", added+c[1:]+"/docs/i0", "", keyOf(0)), "200")
	f.fault(cluster.RemoveRegion, "East US 2")
	f.expect(f.send(hub, "GET", c, ""), "403/1008")
	f.fault(cluster.Outage, "Japan East")
	f.expect(f.overHTTP("GET", added+c[1:], ""), "503")
	f.expect(f.overHTTP("GET", added, ""), `200 "writableLocations":[{"name":"West Europe"`)
}

func TestAStrongWriteWaitsForAnIsolatedRegionUntilItHeals(t *testing.T) {
	f := start(t, "account: { regions: [East US 2, Central US], consistency: Strong }\ncontainers: [{ id: c, partitionKey: /pk }]", Options{})
	f.fault(cluster.Isolate, "Central US")
	done := make(chan response, 1)
	go func() { done <- f.put(hub, 0) }()
	// The hub stores the write at once, and would count it at once too if it did not wait.
	for !strings.Contains(string(f.Export()), `"id":"i0"`) {
		time.Sleep(time.Millisecond)
	}
	f.expect(f.Writes().Total, "0")
	f.fault(cluster.Heal, "")
	f.expect(<-done, "201")
}

func TestAnExportServesTheSameAccountAgain(t *testing.T) {
	f := start(t, withFeed, Options{})
	f.collide(3)
	f.fault(cluster.Failover, "West Europe")
	f.send(hub, "POST", "/dbs", `{"id":"other"}`)
	f.expect(f.send(hub, "POST", "/dbs/other/colls", `{"id":"c","partitionKey":{"paths":["/a/b"]},"uniqueKeyPolicy":{"uniqueKeys":[{"paths":["/u"]}]},
		"conflictResolutionPolicy":{"mode":"Custom","conflictResolutionProcedure":"dbs/other/colls/c/sprocs/m"}}`), "201")
	f.send(hub, "POST", "/dbs/other/colls/c/sprocs", `{"id":"m","body":"function keep() {}"}`)
	f.send(far, "POST", "/dbs/other/colls/c/docs", `{"id":"n","big":12345678901234567890,"text":"\u2028"}`, "x-ms-documentdb-partitionkey: [{}]")
	exported := f.order("GET", "/export", "")
	for _, want := range []string{`["West Europe","East US 2"]`, `"id":"other.c"`, "keep()", "12345678901234567890", `"id":"i2"`} {
		f.expect(exported, "200 "+want)
	}
	again := start(t, exported.body.String(), Options{})
	f.expect(item.Equal(item.MustParse(string(again.Export())), exported.body), "true")
}

// FuzzServe holds that no signed request panics, or gets an answer that an SDK cannot read.
func FuzzServe(f *testing.F) {
	f.Add(uint8(0), "/docs", inP, "x-ms-cosmos-is-batch-request: true", `[{"operationType":"Patch","id":"a","resourceBody":[{"op":"incr","path":"/n","value":1}]}]`)
	f.Add(uint8(0), "/docs", asQuery, "x-ms-continuation: WzFd", `{"query":"SELECT * FROM c"}`)
	f.Add(uint8(1), "/docs", "A-IM: Incremental feed", byRange+"0", "")
	f.Add(uint8(1), "/conflicts", "x-ms-start-epk: 1", "x-ms-end-epk: FF", "")
	f.Add(uint8(2), "", "If-Match: *", "", `{"id":"c","partitionKey":{"paths":["/pk"]},"conflictResolutionPolicy":{"mode":"Custom"}}`)
	f.Add(uint8(3), "/docs/i0", keyOf(0), "x-ms-session-token: 0:1#1#2=0", `{"operations":[{"op":"remove","path":"/from"}],"condition":"from c"}`)
	server := start(f, withFeed, Options{})
	server.collide(8)
	f.Fuzz(func(t *testing.T, method uint8, path, first, second, body string) {
		client := fixture{server.Server, t, server.signer}
		path = (&url.URL{Path: c + path}).EscapedPath()
		if got := client.send(int(method>>7), []string{"POST", "GET", "PUT", "PATCH"}[method%4], path, body, first, second); got.status[0] == '5' {
			t.Errorf("got %s %s", got.status, got.body)
		}
	})
}
