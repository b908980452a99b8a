// Package cosmostest starts a local multi-region Cosmos DB account for a test, as httptest
// starts a server. Every method fails the test on an error.
package cosmostest

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/data/azcosmos"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/region"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
)

// Account is a running account, which stops when its test ends.
type Account struct {
	// Server has the rest: the key, each write's fate, the requests, range splits and export.
	Server *gateway.Server

	t    testing.TB
	http *http.Client
}

// Start serves a scenario, given as YAML or JSON text, on free loopback ports. Its containers are
// in the database "db", and a resolver's file is relative to the test's folder. An empty text
// gives no databases, and three write regions: East US 2, West Europe and Southeast Asia.
func Start(t testing.TB, scenarioText string) *Account {
	t.Helper()
	if scenarioText == "" {
		return start(t, nil)
	}
	return start(t, parse(t, source.File{Name: "scenario", Text: scenarioText}))
}

// StartFile is [Start] for a scenario in a file.
func StartFile(t testing.TB, path string) *Account {
	t.Helper()
	file, err := files.Read(path)
	must(t, err)
	return start(t, parse(t, file))
}

func parse(t testing.TB, file source.File) *scenario.Scenario {
	t.Helper()
	parsed, err := scenario.Parse(file, files.Beside(file.Name))
	must(t, err)
	return parsed
}

func start(t testing.TB, s *scenario.Scenario) *Account {
	t.Helper()
	server, err := gateway.Start(gateway.Options{Scenario: s})
	must(t, err)
	t.Cleanup(func() { must(t, server.Close()) })
	return &Account{server, t, &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("cosmostest: %v", err)
	}
}

// Endpoint returns a region's URL.
func (a *Account) Endpoint(name string) string {
	a.t.Helper()
	return a.region(name).Endpoint
}

func (a *Account) region(name string) gateway.Region {
	a.t.Helper()
	var names []string
	for _, r := range a.Server.Regions() {
		if names = append(names, r.Name); region.Same(r.Name, name) {
			return r
		}
	}
	a.t.Fatalf("cosmostest: the account has no region %q; %s", name, source.Suggest(name, names))
	return gateway.Region{}
}

// Client returns a client that prefers the regions in the order given, and retries without
// the SDK's usual pauses. Name one region to pin a client there: given several, azcosmos 1.4.1
// writes to the first and reads from the second.
func (a *Account) Client(first string, others ...string) *azcosmos.Client {
	a.t.Helper()
	options := &azcosmos.ClientOptions{ClientOptions: azcore.ClientOptions{Transport: a.http, Retry: policy.RetryOptions{RetryDelay: time.Millisecond}}}
	for _, name := range append([]string{first}, others...) {
		options.PreferredRegions = append(options.PreferredRegions, a.region(name).Name)
	}
	key, err := azcosmos.NewKeyCredential(a.Server.Key())
	must(a.t, err)
	// Without its slash, for the reason that gateway.Server.Endpoint gives.
	client, err := azcosmos.NewClientWithKey(strings.TrimSuffix(a.Endpoint(first), "/"), key, options)
	must(a.t, err)
	return client
}

// Container returns a client for one of the scenario's containers, pinned to a region.
func (a *Account) Container(region, id string) *azcosmos.ContainerClient {
	a.t.Helper()
	container, err := a.Client(region).NewContainer(scenario.Database, id)
	must(a.t, err)
	return container
}

// Credential stands in for an Entra ID identity with the roles of [gateway.Server.Token].
func (a *Account) Credential(roles ...string) azcore.TokenCredential {
	a.t.Helper()
	expires := time.Now().Add(24 * time.Hour)
	token, err := a.Server.Token(expires, roles...)
	must(a.t, err)
	return credential{Token: token, ExpiresOn: expires}
}

type credential azcore.AccessToken

func (c credential) GetToken(context.Context, policy.TokenRequestOptions) (azcore.AccessToken, error) {
	return azcore.AccessToken(c), nil
}

func (a *Account) apply(fault cluster.Fault) {
	a.t.Helper()
	must(a.t, a.Server.Apply(fault))
}

// Isolate cuts a region's links to the others. Its own clients still reach it.
func (a *Account) Isolate(region string) {
	a.t.Helper()
	a.apply(cluster.Fault{Kind: cluster.Isolate, Region: region})
}

// Lag delays what is sent from now on between two regions, both ways.
func (a *Account) Lag(region, other string, by time.Duration) {
	a.t.Helper()
	a.apply(cluster.Fault{Kind: cluster.Lag, Region: a.region(region).Name, Other: a.region(other).Name, By: by})
}

// Heal mends every link and ends every lag. What was held back then starts on its way.
func (a *Account) Heal() {
	a.t.Helper()
	a.apply(cluster.Fault{Kind: cluster.Heal})
}

// Outage makes a region answer 503, and stops its replication.
func (a *Account) Outage(region string) {
	a.t.Helper()
	a.apply(cluster.Fault{Kind: cluster.Outage, Region: region})
}

// Recover ends a region's outage. It returns with its data.
func (a *Account) Recover(region string) {
	a.t.Helper()
	a.apply(cluster.Fault{Kind: cluster.Recover, Region: region})
}

// Failover makes a region the hub or the write region, even if the old one is down.
func (a *Account) Failover(region string) {
	a.t.Helper()
	a.apply(cluster.Fault{Kind: cluster.Failover, Region: region})
}

// Inject makes requests fail, wait or come back with an empty page.
func (a *Account) Inject(fault gateway.Fault) {
	a.t.Helper()
	must(a.t, a.Server.Inject(fault))
}

// Settle delivers all that can be delivered, at once, and resolves the conflicts that come of it.
func (a *Account) Settle() { a.Server.Settle() }
