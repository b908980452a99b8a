// Package sdk drives the local gateway with the real SDKs: azcosmos here, and @azure/cosmos
// in javascript.test.js.
package sdk

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/data/azcosmos"

	"github.com/tiebreak-sim/tiebreak/cosmos/cosmostest"
)

const (
	hub       = "East US 2"
	satellite = "West Europe"
	third     = "Southeast Asia"

	threeRegions = "account: { regions: [East US 2, West Europe, Southeast Asia], multiWrite: true }\n"
	oneContainer = "containers: [{ id: c, partitionKey: /pk }]\n"
)

var key = azcosmos.NewPartitionKeyString("p")

func body(id string, version int) []byte {
	return fmt.Appendf(nil, `{"id":%q,"pk":"p","version":%d}`, id, version)
}

// must panics, and so fails the test with its line, on an error that no test expects.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func statusOf(_ any, err error) string {
	if refusal, ok := errors.AsType[*azcore.ResponseError](err); ok {
		return fmt.Sprintf("%d/%s", refusal.StatusCode, refusal.RawResponse.Header.Get("x-ms-substatus"))
	}
	return fmt.Sprint(err)
}

func expect(t *testing.T, got any, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func query(t *testing.T, c *azcosmos.ContainerClient, text string, within azcosmos.PartitionKey, options *azcosmos.QueryOptions) (results []string) {
	for pager := c.NewQueryItemsPager(text, within, options); pager.More(); {
		for _, result := range must(pager.NextPage(t.Context())).Items {
			results = append(results, string(result))
		}
	}
	return results
}

func versions(t *testing.T, c *azcosmos.ContainerClient) map[string]int {
	found := map[string]int{}
	for _, result := range query(t, c, "SELECT * FROM c", azcosmos.NewPartitionKey(), nil) {
		var it struct {
			ID      string
			Version int
		}
		if err := json.Unmarshal([]byte(result), &it); err != nil {
			t.Fatal(err)
		}
		found[it.ID] = it.Version
	}
	return found
}

// served lists the regions that answered requests about items, with their statuses.
func served(account *cosmostest.Account) (answers []string) {
	requests, _ := account.Server.Requests()
	for _, r := range requests {
		if r.Resource == "docs" {
			answers = append(answers, fmt.Sprintf("%s %d/%d", r.Region, r.Status, r.SubStatus))
		}
	}
	return answers
}

const sumResolver = `function sum(incoming, existing, isTombstone, conflicting) {
	var committed = existing || conflicting[0];
	committed.version += incoming ? incoming.version : 100;
	__.replaceDocument(committed._self, committed);
}`

func TestEveryKindOfConflictUnderEveryPolicy(t *testing.T) {
	for _, c := range []struct{ name, policy, items, fates string }{
		{"last writer wins", "{ mode: LastWriterWins, path: /version }", "map[inserted:3 replaced:5]",
			"[lost/lww kept/ kept/ lost/lww lost/delete-wins kept/]"},
		{"resolver", fmt.Sprintf("{ mode: Custom, resolver: { source: %q } }", sumResolver), "map[deleted:109 inserted:5 replaced:9]",
			"[merged/ merged/ merged/ merged/ merged/ lost/resolver]"},
		{"feed", "{ mode: Custom }", "map[deleted:9 inserted:2 replaced:5]",
			"[kept/ feed/ kept/ feed/ kept/ feed/]"},
	} {
		t.Run(c.name, func(t *testing.T) {
			account := cosmostest.Start(t, threeRegions+fmt.Sprintf("containers: [{ id: c, partitionKey: /pk, policy: %s, items: [%s, %s] }]",
				c.policy, body("replaced", 1), body("deleted", 1)))
			near, far, ctx := account.Container(hub, "c"), account.Container(satellite, "c"), t.Context()
			etag := must(near.ReadItem(ctx, key, "replaced", nil)).ETag
			account.Isolate(satellite)
			must(near.CreateItem(ctx, key, body("inserted", 2), nil))
			must(far.CreateItem(ctx, key, body("inserted", 3), nil))
			must(near.ReplaceItem(ctx, key, "replaced", body("replaced", 5), &azcosmos.ItemOptions{IfMatchEtag: &etag}))
			must(far.ReplaceItem(ctx, key, "replaced", body("replaced", 4), &azcosmos.ItemOptions{IfMatchEtag: &etag}))
			must(near.ReplaceItem(ctx, key, "deleted", body("deleted", 9), nil))
			must(far.DeleteItem(ctx, key, "deleted", nil))
			account.Settle()
			expect(t, account.Server.Writes().Pending, "3")
			expect(t, versions(t, far), "map[inserted:3 replaced:4]")

			account.Heal()
			account.Settle()
			for _, region := range []string{hub, satellite, third} {
				expect(t, versions(t, account.Container(region, "c")), c.items)
			}
			var fates []string
			for _, w := range account.Server.Writes().Writes {
				fates = append(fates, fmt.Sprint(w.Fate, "/", w.Reason))
			}
			expect(t, fates, c.fates)
		})
	}
}

func TestAClientFailsOverInAnOutage(t *testing.T) {
	account := cosmostest.Start(t, threeRegions+oneContainer)
	account.Outage(satellite)
	c := must(account.Client(satellite, hub).NewContainer("db", "c"))
	must(c.CreateItem(t.Context(), key, body("a", 1), nil))
	expect(t, slices.Compact(served(account)), "[West Europe 503/0 East US 2 201/0]")

	account.Recover(satellite)
	account.Settle()
	expect(t, versions(t, account.Container(satellite, "c")), "map[a:1]")
}

func TestAClientFollowsAForcedFailoverOfTheWriteRegion(t *testing.T) {
	account := cosmostest.Start(t, "account: { regions: [East US 2, West Europe] }\n"+oneContainer)
	c := must(account.Client(hub, satellite).NewContainer("db", "c"))
	account.Isolate(hub)
	must(c.CreateItem(t.Context(), key, body("stranded", 1), nil))
	account.Outage(hub)
	account.Failover(satellite)
	must(c.CreateItem(t.Context(), key, body("later", 1), nil))
	expect(t, served(account), "[East US 2 201/0 East US 2 403/3 West Europe 201/0]")
	expect(t, account.Server.Writes().Writes[0].Reason, "region-loss")

	account.Recover(hub)
	account.Heal()
	account.Settle()
	expect(t, account.Server.Writes().Writes[0].Fate, "feed")
}

func TestALaggingRegionRefusesANewerToken(t *testing.T) {
	account := cosmostest.Start(t, threeRegions+oneContainer)
	account.Lag(hub, satellite, time.Hour)
	far := account.Container(satellite, "c")
	session := &azcosmos.ItemOptions{SessionToken: must(account.Container(hub, "c").CreateItem(t.Context(), key, body("a", 1), nil)).SessionToken}
	expect(t, statusOf(far.ReadItem(t.Context(), key, "a", nil)), "404/")
	_, _ = far.ReadItem(t.Context(), key, "a", session)
	expect(t, served(account)[2], "West Europe 404/1002")

	account.Settle()
	must(far.ReadItem(t.Context(), key, "a", session))
	expect(t, slices.Collect(maps.Keys(versions(t, far))), "[a]")
}

func TestReplicationTakesTheLinksDelayOnTheWallClock(t *testing.T) {
	const lag = 200 * time.Millisecond
	account := cosmostest.Start(t, threeRegions+oneContainer)
	// However slow this machine is, a write on a link of an hour has not arrived.
	account.Lag(hub, satellite, time.Hour)
	must(account.Container(hub, "c").CreateItem(t.Context(), key, body("slow", 1), nil))
	expect(t, len(versions(t, account.Container(satellite, "c"))), "0")

	// And one on a short link arrives with no call to Settle.
	account = cosmostest.Start(t, threeRegions+oneContainer)
	account.Lag(hub, satellite, lag)
	far, start := account.Container(satellite, "c"), time.Now()
	must(account.Container(hub, "c").CreateItem(t.Context(), key, body("a", 1), nil))
	for len(versions(t, far)) == 0 && time.Since(start) < time.Minute {
		time.Sleep(10 * time.Millisecond)
	}
	if took := time.Since(start); took < lag || len(versions(t, far)) == 0 {
		t.Errorf("the write took %s", took)
	}
}

func TestAStrongWriteIsEverywhereOnceAcknowledged(t *testing.T) {
	account := cosmostest.Start(t, "account: { regions: [East US 2, Central US], consistency: Strong }\n"+oneContainer)
	near, far := account.Container(hub, "c"), account.Container("Central US", "c")
	for version := range 3 {
		must(near.UpsertItem(t.Context(), key, body("a", version), nil))
		expect(t, versions(t, far)["a"], fmt.Sprint(version))
	}
}
