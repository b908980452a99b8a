// Package rest answers Cosmos DB's REST operations from a live cluster. Replication and
// conflicts are the engine's. What it adds is the catalogue: databases, containers' settings
// and stored procedures, which change in every region at once.
package rest

import (
	"fmt"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/live"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Service is one account. Use it only inside its cluster's Do.
type Service struct {
	*live.Cluster
	Endpoints []string // By region.

	origin    *scenario.Scenario
	scripts   script.Engine
	databases catalogue[*database]
	mint      partition.Mint
	instance  string // Tells this account from other local ones, in a journal that they share.
}

// call is a request in progress, with what its link names.
type call struct {
	*Service
	*wire.Request
	region, number int
	database       *database
	container      *container
}

// Serve answers a request to a region. The number marks its writes in the journal.
func (s *Service) Serve(region, number int, req *wire.Request) wire.Reply {
	c := call{Service: s, Request: req, region: region, number: number}
	reply, err := c.serve()
	if err != nil {
		reply = err.Reply()
	}
	if c.container != nil {
		reply.Set("x-ms-content-path", c.container.rid)
		reply.Set("x-ms-alt-content-path", c.container.escapedLink)
	}
	return reply
}

func (c *call) serve() (wire.Reply, *wire.Error) {
	if c.Resource == wire.Account {
		return c.readAccount(), nil // Even in an outage: any endpoint stands in for the account's global one.
	}
	if err := c.admit(); err != nil {
		return wire.Reply{}, err
	}
	if err := c.resolve(); err != nil {
		return wire.Reply{}, err
	}
	switch c.Resource {
	case wire.Databases:
		return c.serveDatabases()
	case wire.Containers:
		return c.serveContainers()
	case wire.Procedures:
		return c.serveProcedures()
	case wire.Conflicts:
		return c.serveConflicts()
	case wire.Ranges:
		return c.listRanges(), nil
	}
	return c.serveItems()
}

// admit refuses a request in the ways that send an SDK to another region. A former write region
// answers 403/3 even while it is down, since only that makes an SDK read the account again.
func (c *call) admit() *wire.Error {
	here, hub := c.Engine.Regions()[c.region], c.Engine.Regions()[c.Engine.Hub()]
	changesData := c.Operation.Writes() && (c.Resource == wire.Items || c.Resource == wire.Conflicts || c.Operation == wire.Execute)
	switch offHub := changesData && c.region != c.Engine.Hub(); {
	case here.Removed:
		return wire.Refuse(status.Forbidden, "%s has been removed from the account", here.Name).Sub(status.SubRegionRemoved)
	case offHub && !c.Engine.Account().MultiWrite:
		return wire.Refuse(status.Forbidden, "%s does not take writes; the write region is %s", here.Name, hub.Name).Sub(status.SubWriteForbidden)
	case offHub && !c.Flag("X-Ms-Cosmos-Allow-Tentative-Writes"):
		return wire.Refuse(status.Forbidden, "%s is not the hub, which is %s, and takes a write only with x-ms-cosmos-allow-tentative-writes: true", here.Name, hub.Name).Sub(status.SubWriteForbidden)
	case here.Down:
		return wire.Refuse(status.Unavailable, "%s is down", here.Name)
	}
	return nil
}

// resolve finds the database and the container that the link names.
func (c *call) resolve() (err *wire.Error) {
	const ownerNotFound = 1003
	if c.Database != "" {
		c.database, err = c.databases.find("database", c.Database, c.ByRID)
	}
	if err != nil && c.Resource != wire.Databases {
		return err.Sub(ownerNotFound)
	}
	if err == nil && c.Container != "" {
		c.container, err = c.database.containers.find("container", c.Container, c.ByRID)
	}
	if err != nil && c.Resource != wire.Databases && c.Resource != wire.Containers {
		return err.Sub(ownerNotFound)
	}
	if err == nil && c.ByRID && c.ID != "" && !isRID(c.ID, 16) {
		return wire.Refuse(status.BadRequest, "the link goes by resource ids, and %.60q is not one", c.ID)
	}
	return err
}

func (c *call) readAccount() wire.Reply {
	var locations []item.Value
	for _, region := range c.regionsInOrder() {
		locations = append(locations, item.FromMembers(
			text("name", c.Engine.Regions()[region].Name), text("databaseAccountEndpoint", c.Endpoints[region])))
	}
	settings, writable := c.Engine.Account(), locations
	if !settings.MultiWrite {
		writable = locations[:1]
	}
	consistency := item.FromMembers(text("defaultConsistencyLevel", string(settings.Consistency)))
	if settings.Consistency == account.BoundedStaleness {
		consistency = consistency.Extend(whole("maxStalenessPrefix", settings.MaxStalenessPrefix), whole("maxIntervalInSeconds", settings.MaxIntervalInSeconds))
	}
	return wire.Reply{Status: status.OK, Body: accountConstants.Extend(
		field("writableLocations", item.FromElements(writable...)),
		field("readableLocations", item.FromElements(locations...)),
		field("enableMultipleWriteLocations", item.FromBool(settings.MultiWrite)),
		field("userConsistencyPolicy", consistency),
		text("tiebreakInstance", c.instance),
	).String()}
}

// The id must not be localhost, for which the JavaScript SDK ignores the regions.
var accountConstants = item.MustParse(`{
	"id": "tiebreak", "_rid": "tiebreak", "_self": "", "media": "//media/", "addresses": "//addresses/", "_dbs": "//dbs/",
	"userReplicationPolicy": {"asyncReplication": false, "minReplicaSetSize": 3, "maxReplicasetSize": 4},
	"systemReplicationPolicy": {"minReplicaSetSize": 3, "maxReplicasetSize": 4},
	"readPolicy": {"primaryReadCoefficient": 1, "secondaryReadCoefficient": 1},
	"queryEngineConfiguration": "{\"maxSqlQueryInputLength\":524288,\"allowNewKeywords\":true,\"sqlAllowAggregateFunctions\":true,\"sqlAllowLike\":true,\"sqlAllowTop\":true}"
}`)

// listRanges gives every range on one page. SDKs that read them as a change feed stop at a 304.
func (c *call) listRanges() wire.Reply {
	box := c.container.box
	etag := fmt.Sprintf(`"%d"`, len(box.Ranges())) // Ranges only ever split.
	reply := wire.Reply{Status: status.NotModified}
	if c.Get("If-None-Match") != etag {
		var ranges []item.Value
		for _, r := range box.Ranges() {
			ranges = append(ranges, c.container.describeRange(r))
		}
		reply = wire.Page(wire.Ranges, box.RID(), ranges, "")
	}
	reply.Set("etag", etag)
	return reply
}

func refusal(err *partition.Error) *wire.Error {
	if err == nil {
		return nil
	}
	return &wire.Error{Status: err.Status, SubStatus: err.SubStatus, Message: err.Message}
}

func failure(r engine.Response) *wire.Error {
	return &wire.Error{Status: r.Status, SubStatus: r.SubStatus, Message: r.Message, RetryAfter: r.RetryAfter}
}

func field(name string, value item.Value) item.Member { return item.Member{Name: name, Value: value} }
func text(name, value string) item.Member             { return field(name, item.FromString(value)) }
func whole(name string, value int64) item.Member      { return field(name, item.FromInt(value)) }
