package drain

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/checkout"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

const missingVersion = "It reads /version, which is missing from the 1 item taken from the conflicts feed"

func highestVersion() string { return filepath.Join(checkout.Root(), "resolvers/highest-version.js") }

func TestTheCheckUsesTheFeedsItems(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	createFeed(a, "users", `"partitionKey":{"paths":["/tenant"]}`)
	collide(a, "users", `["k"]`, `"id":"a","tenant":"k","status":"pending"`)
	p := drainJSON(t, a, "--container", "users", "--resolver", highestVersion(), "--dry-run")
	if p.exits(0); !strings.Contains(p.out.String(), missingVersion) {
		t.Errorf("it passed in silence: %s", &p.out)
	}
}

func TestAWatchChecksTheFirstItemsThatCome(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	p := drainJSON(t, a, append(watching, "--container", "plain", "--resolver", highestVersion())...)
	p.prints(`"counted":true`)
	collide(a, "plain", `["k"]`, `"id":"a","pk":"k"`)
	p.prints(`"resolved":1`)
	if !strings.Contains(p.out.String(), missingVersion) {
		t.Error("it passed in silence")
	}
}

func TestAResolverThatErasesRealFieldsIsRefused(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	collide(a, "plain", `["k"]`, `"id":"a","pk":"k","address":"1 Main St"`)
	rebuilds := writeResolver(t, `function resolver(incoming, existing, isTombstone, conflicting) {
  var collection = getContext().getCollection(), current = existing || conflicting[0];
  if (isTombstone) return;
  if (!incoming) return collection.deleteDocument(current._self);
  collection.replaceDocument(current._self, { id: current.id, pk: current.pk, tags: Array.from(new Set(current.tags.concat(incoming.tags))).sort() });
}`, "{ samples: [{ id: a, pk: p, tags: [x] }], fields: { /tags: { set: true } } }")
	holds(t, drainJSON(t, a, "--container", "plain", "--resolver", rebuilds).exits(1), "/refused=true", `/findings/0/rule="erases-data"`, "/depth=1")
}
