package cluster_test

import (
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// A driver may announce a repair in its request, or hand its writes over when it deletes the entry.
func TestASumInARepairIsSeenHoweverTheDriverTellsOfIt(t *testing.T) {
	for _, test := range []struct {
		announces, handsOver bool
		want                 engine.Fate
	}{{true, false, engine.Merged}, {false, true, engine.Merged}, {true, true, engine.Merged}, {false, false, engine.Lost}} {
		c, _ := cluster.New(engine.Config{Account: account.Account{Regions: []string{"East US 2", "West Europe"}, MultiWrite: true}})
		box, _ := c.Engine.CreateContainer(account.Container{Database: "db", ID: "c", PartitionKey: []item.Path{{"id"}}, Policy: account.Policy{Mode: account.Custom}})
		put := func(region int, n string, repair bool) (written *engine.Write) {
			body := item.MustParse(`{"id":"a","n":` + n + `}`)
			request := &engine.Request{Region: region, Container: box, Key: box.KeyOf(body), Repair: repair, Operations: []engine.Operation{{Op: engine.Upsert, Item: body}}}
			c.Submit(request, func(r engine.Response) { written = r.Writes[0] })
			return written
		}
		put(0, "10", false)
		c.Advance(time.Second)
		committed, waiting := put(0, "7", false), put(1, "8", false)
		c.Advance(2 * time.Second)
		sum := put(0, "5", test.announces)
		var writes []partition.Write
		if test.handsOver {
			writes = []partition.Write{{ID: "a", Before: committed.Item, After: sum.Item}}
		}
		if refusal := c.DeleteEntry(box.Feed(0, nil, 0, 0)[0], writes); refusal != nil {
			t.Fatal(refusal)
		}
		if got := c.Engine.Fate(waiting).Fate; got != test.want || c.Engine.Fate(committed).Fate == engine.Lost {
			t.Errorf("%+v: the write in the feed is %s, and the hub's is %s", test, got, c.Engine.Fate(committed).Fate)
		}
	}
}
