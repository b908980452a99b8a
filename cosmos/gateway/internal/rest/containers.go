package rest

import (
	"net/url"
	"reflect"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/keypath"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// defaultRanges is how many partition key ranges a container has unless it asks for a number.
// It is more than the service would give a small one, so that code which assumes one fails early.
const defaultRanges = 4

type container struct {
	resource
	box         *engine.Container
	escapedLink string // By name, and fit for a header.
	procedures  catalogue[*procedure]
}

func (c *call) serveContainers() (wire.Reply, *wire.Error) {
	switch {
	case c.Operation.Pages():
		return c.page(c.database.rid, c.database.containers.source)
	case c.Operation == wire.Create:
		return c.createContainer()
	}
	if err := c.checkEtag(c.container.body); err != nil {
		return wire.Reply{}, err
	}
	switch c.Operation {
	case wire.Replace:
		return c.replaceContainer()
	case wire.Delete:
		c.drop(c.container)
		c.database.containers.remove(&c.container.resource)
		return deleted()
	}
	return c.container.reply(status.OK)
}

// createContainer takes the throughput only as a hint of how many ranges there are. Code that
// asks for 400 RU/s does so for its bill, and its tests should not be throttled for it.
func (c *call) createContainer() (wire.Reply, *wire.Error) {
	settings, err := parseContainer(c.database.id, c.Body)
	if err == nil {
		err = c.database.containers.checkNew("container", settings.ID)
	}
	if err != nil {
		return wire.Reply{}, err
	}
	throughput, _ := strconv.ParseInt(c.Get("X-Ms-Offer-Throughput"), 10, 30)
	settings.Partitions = account.Container{Partitions: defaultRanges, Throughput: int(throughput)}.PhysicalPartitions()
	box, refused := c.Engine.CreateContainer(settings)
	if refused != nil {
		return wire.Reply{}, refusal(refused)
	}
	return c.addContainer(c.database, box, c.Body).reply(status.Created)
}

func (c *call) replaceContainer() (wire.Reply, *wire.Error) {
	settings, err := parseContainer(c.database.id, c.Body)
	old := c.container.box
	switch problems := old.Policy.ValidateChange(settings.Policy); {
	case err != nil:
		return wire.Reply{}, err
	case len(problems) > 0:
		return wire.Reply{}, wire.Refuse(status.BadRequest, "%s; %s", problems[0].Message, problems[0].Fix)
	case settings.ID != old.ID || !reflect.DeepEqual(settings.PartitionKey, old.PartitionKey) || !reflect.DeepEqual(settings.UniqueKeys, old.UniqueKeys):
		return wire.Reply{}, wire.Refuse(status.BadRequest, "a container's id, partition key and unique keys cannot be changed")
	}
	c.store(&c.container.resource, describeContainer(old.Container, c.Body))
	return c.container.reply(status.OK)
}

func (s *Service) addContainer(d *database, box *engine.Container, given item.Value) *container {
	added := &container{resource: resource{id: box.ID, rid: box.RID(), self: box.SelfLink()}, box: box,
		escapedLink: "dbs/" + url.PathEscape(d.id) + "/colls/" + url.PathEscape(box.ID)}
	s.store(&added.resource, describeContainer(box.Container, given))
	d.containers = append(d.containers, added)
	return added
}

func (s *Service) drop(c *container) {
	s.DropContainer(c.box)
	for _, p := range c.procedures {
		p.program.Close()
	}
}

func parseContainer(database string, body item.Value) (settings account.Container, err *wire.Error) {
	paths := func(of item.Value) (list []item.Path) {
		for written := range of.Field("paths").Elements() {
			path, bad := keypath.Parse(written.Text())
			if list = append(list, path); bad != nil {
				err = wire.Refuse(status.BadRequest, "%.300s", bad)
			}
		}
		return list
	}
	policy := body.Field("conflictResolutionPolicy")
	settings = account.Container{Database: database, ID: body.Field("id").Text(), PartitionKey: paths(body.Field("partitionKey")), Policy: account.Policy{
		Mode:      account.Mode(policy.Field("mode").Text()),
		Path:      policy.Field("conflictResolutionPath").Text(),
		Procedure: policy.Field("conflictResolutionProcedure").Text(),
	}}
	for key := range body.Field("uniqueKeyPolicy").Field("uniqueKeys").Elements() {
		settings.UniqueKeys = append(settings.UniqueKeys, paths(key))
	}
	settings.SystemKey = body.Field("partitionKey").Field("systemKey").True()
	if settings.SystemKey && len(settings.PartitionKey) > 1 {
		err = wire.Refuse(status.BadRequest, "a partition key with systemKey has one path, such as /_partitionKey")
	}
	return settings, err
}

var containerDefaults = item.MustParse(`{
	"indexingPolicy": {"indexingMode": "consistent", "automatic": true, "includedPaths": [{"path": "/*"}], "excludedPaths": [{"path": "/\"_etag\"/?"}]},
	"_docs": "docs/", "_sprocs": "sprocs/", "_triggers": "triggers/", "_udfs": "udfs/", "_conflicts": "conflicts/"
}`)

// describeContainer returns a container's settings. Those that it was given and that mean
// nothing here, such as its indexing policy, come back as they were.
func describeContainer(settings account.Container, given item.Value) item.Value {
	body := given.With("id", item.FromString(settings.ID)).
		With("partitionKey", describeKey(settings, given.Field("partitionKey"))).
		With("uniqueKeyPolicy", uniqueKeyPolicy(settings, given.Field("uniqueKeyPolicy"))).
		With("conflictResolutionPolicy", item.FromMembers(text("mode", string(settings.Policy.Mode)),
			text("conflictResolutionPath", settings.Policy.Path), text("conflictResolutionProcedure", settings.Policy.Procedure)))
	for name, value := range containerDefaults.Members() {
		if body.Field(name).Kind() <= item.Null {
			body = body.With(name, value)
		}
	}
	return body
}

// describeKey keeps the spelling of paths that a client gave, since it may compare them with its own.
func describeKey(settings account.Container, given item.Value) item.Value {
	kind := "Hash"
	if len(settings.PartitionKey) > 1 {
		kind = "MultiHash"
	}
	paths := given.Field("paths")
	if !paths.Defined() {
		paths = listOf(settings.PartitionKey, keypath.Format)
	}
	key := item.FromMembers(field("paths", paths), text("kind", kind), whole("version", 2))
	if settings.SystemKey {
		key = key.Extend(field("systemKey", item.FromBool(true)))
	}
	return key
}

func uniqueKeyPolicy(settings account.Container, given item.Value) item.Value {
	if given.Field("uniqueKeys").Kind() == item.Array {
		return given
	}
	var keys []item.Value
	for _, paths := range settings.UniqueKeys {
		keys = append(keys, item.FromMembers(field("paths", listOf(paths, keypath.Format))))
	}
	return item.FromMembers(field("uniqueKeys", item.FromElements(keys...)))
}

func listOf[T any](elements []T, spell func(T) string) item.Value {
	values := make([]item.Value, len(elements))
	for i, element := range elements {
		values[i] = item.FromString(spell(element))
	}
	return item.FromElements(values...)
}

func (c *container) describeRange(r *engine.Range) item.Value {
	number, _ := strconv.ParseUint(r.ID, 10, 32)
	rid := c.box.ChildRID(partition.RangeChild, number)
	low, high := r.Bounds()
	return item.FromMembers(text("id", r.ID), text("minInclusive", low), text("maxExclusive", high),
		field("parents", listOf(r.Parents, func(id string) string { return id })), text("status", "online"),
		text("_rid", rid), text("_self", c.self+"pkranges/"+rid+"/"), field("_etag", c.body.Field("_etag")), field("_ts", c.body.Field("_ts")))
}

// Split halves one partition key range of a container, or with an empty id each of them.
func (s *Service) Split(databaseID, containerID, rangeID string) *wire.Error {
	box := s.Engine.FindContainer(databaseID, containerID)
	switch {
	case box == nil:
		return wire.Refuse(status.NotFound, "there is no container %.255q in the database %.255q", containerID, databaseID)
	case rangeID != "":
		return refusal(box.Split(rangeID))
	case 2*len(box.Ranges()) > account.MaxPartitions:
		return wire.Refuse(status.BadRequest, "a container can have at most %d partition key ranges", account.MaxPartitions)
	}
	for _, r := range box.Ranges() {
		if err := box.Split(r.ID); err != nil {
			return refusal(err)
		}
	}
	return nil
}
