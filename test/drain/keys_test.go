package drain

import (
	"fmt"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// Each case writes with the header that an SDK would send, so serve and the drainer cannot agree on a wrong key.
func TestKeysAreThoseOfTheSDKs(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	for i, c := range []struct{ definition, header, members string }{
		{`"paths":["/'a b'"]`, `["k"]`, `"a b":"k"`},
		{`"paths":["/\"a/b\""]`, `["k"]`, `"a/b":"k","a":{"b":"other"}`},
		{`"paths":["/a~1b"]`, `["k"]`, `"a~1b":"k","a/b":"other"`},
		{`"paths":["/ a /","/'x/y'/z"]`, `["k",2]`, `"a":"k","x/y":{"z":2}`},
		{`"paths":["/_partitionKey"],"systemKey":true`, `[]`, `"n":1`},
		{`"paths":["/_partitionKey"],"systemKey":true`, `["k"]`, `"_partitionKey":"k"`},
		{`"paths":["/_partitionKey"],"systemKey":false`, `[{}]`, `"n":1`},
	} {
		t.Run(c.definition, func(t *testing.T) {
			a.T = t
			id := fmt.Sprint("keyed", i)
			created := createFeed(a, id, `"partitionKey":{`+c.definition+`}`)
			holds(t, created, "/partitionKey/paths="+item.MustParse("{"+c.definition+"}").Field("paths").String())
			collide(a, id, c.header, `"id":"a",`+c.members)
			holds(t, command(t, a, "conflicts", "--database", "db", "--container", id, "--format", "json").exits(0), "/entries/0/partitionKey="+c.header)

			// This resolver needs a receipt, which has to be under the same key.
			holds(t, drainJSON(t, a, "--container", id, "--resolver", draintest.Resolver("append"), "--skip-check").exits(0), "/resolved=1", "/depth=0")
			holds(t, item.FromElements(a.List(draintest.Hub, id, "docs")...), `/0/tags=["hub","west"]`, "/1=")
		})
	}
}

func TestQuotedKeysInAScenario(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario+`  - { id: odd, partitionKey: "/'a b'", uniqueKeys: [['/"c/d"', /e~1f]], policy: { mode: Custom } }`)
	holds(t, a.Send("GET dbs/db/colls/odd", ""), `/partitionKey/paths=["/a b"]`, `/uniqueKeyPolicy/uniqueKeys/0/paths=["/\"c/d\"","/\"e/f\""]`)
	a.Step("isolate", draintest.West)
	a.Batch(draintest.Hub, "odd", `["k"]`,
		draintest.Upsert(`{"id":"bystander","a b":"k","c/d":2,"e/f":1,"tags":[]}`), draintest.Upsert(`{"id":"rival","a b":"k","c/d":1,"e/f":1,"tags":["hub"]}`))
	a.Batch(draintest.West, "odd", `["k"]`, draintest.Upsert(`{"id":"loser","a b":"k","c/d":1,"e/f":1,"tags":["west"]}`))
	a.Step("heal", -1)
	holds(t, drainJSON(t, a, "--container", "odd", "--resolver", draintest.Resolver("union"), "--skip-check", "--dry-run").exits(0), `/repairs/0/writes/0/id="rival"`)
}

func TestALostDeleteUnderASystemKey(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	createFeed(a, "old", `"partitionKey":{"paths":["/_partitionKey"],"systemKey":true}`)
	a.Batch(draintest.Hub, "old", `[]`, draintest.Upsert(`{"id":"a","tags":[]}`))
	a.Batch(draintest.Hub, "old", `["k"]`, draintest.Upsert(`{"id":"a","_partitionKey":"k","tags":[]}`))
	a.Step("isolate", draintest.West)
	a.Batch(draintest.Hub, "old", `[]`, draintest.Upsert(`{"id":"a","tags":["hub"]}`))
	a.Batch(draintest.West, "old", `[]`, draintest.Delete("a"))
	a.Step("heal", -1)
	holds(t, drainJSON(t, a, "--container", "old", "--resolver", draintest.Resolver("union"), "--skip-check", "--stale", "apply").exits(0), "/resolved=1", "/depth=0")
	holds(t, item.FromElements(a.List(draintest.Hub, "old", "docs")...), `/0/_partitionKey="k"`, "/1=")
}
