package scenario

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

const skewMax = 365 * 24 * time.Hour

func (d *decoder) account(root *source.Node) {
	n := d.Object(d.Need(root, "the scenario", "account", "{ regions: [East US 2, West Europe], multiWrite: true }"), "account",
		"regions", "multiWrite", "consistency", "maxStalenessPrefix", "maxIntervalInSeconds", "failoverPriorities",
		"automaticFailover", "serverless", "api", "allowDistantStrong", "allowSmallBounds", "skew")
	a := &d.Account
	regions := d.List(d.Need(n, "account", "regions", "[East US 2, West Europe]"), "regions")
	if len(regions) > regionsMax {
		d.Fail(regions[regionsMax], fmt.Sprintf("the account has %d regions", len(regions)), fmt.Sprintf("simulate at most %d", regionsMax))
		return
	}
	for _, name := range regions {
		a.Regions = append(a.Regions, d.anyRegion(name))
	}
	d.regions = slices.Clone(a.Regions)
	a.MultiWrite = d.Bool(n.Field("multiWrite"), "multiWrite")
	a.AutomaticFailover = d.Bool(n.Field("automaticFailover"), "automaticFailover")
	a.Serverless = d.Bool(n.Field("serverless"), "serverless")
	a.AllowDistantStrong = d.Bool(n.Field("allowDistantStrong"), "allowDistantStrong")
	a.AllowSmallBounds = d.Bool(n.Field("allowSmallBounds"), "allowSmallBounds")
	a.API = account.API(d.Choice(n.Field("api"), "API", names(account.NoSQL, account.MongoDB, account.Cassandra, account.Gremlin, account.Table)...))
	if a.Consistency = d.level(n.Field("consistency")); a.Consistency == "" {
		a.Consistency = account.Session
	}
	d.bounds(n)
	if priorities := n.Field("failoverPriorities"); priorities != nil {
		a.Priorities = []int{}
		for _, priority := range d.List(priorities, "failoverPriorities") {
			a.Priorities = append(a.Priorities, int(d.Int(priority, "a failover priority", math.MinInt32, math.MaxInt32)))
		}
	}
	d.refuse(n, a.Validate())
	if skew := d.Object(n.Field("skew"), "skew"); skew != nil && d.Err() == nil {
		d.Skew = make([]time.Duration, len(a.Regions))
		for i, key := range skew.Keys {
			if place := slices.Index(a.Regions, d.region(key)); place >= 0 {
				d.Skew[place] = d.Duration(skew.Children[i], "a clock's skew", -skewMax, skewMax)
			}
		}
	}
}

// bounds reads K and T, which default to the least that the service accepts.
func (d *decoder) bounds(n *source.Node) {
	a := &d.Account
	a.MaxStalenessPrefix, a.MaxIntervalInSeconds = a.MinimumBounds()
	for i, key := range []string{"maxStalenessPrefix", "maxIntervalInSeconds"} {
		if bound := n.Field(key); bound != nil {
			*[]*int64{&a.MaxStalenessPrefix, &a.MaxIntervalInSeconds}[i] = d.Int(bound, key, -1<<53, 1<<53)
		}
	}
}

func names[T ~string](values ...T) []string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = string(value)
	}
	return texts
}

func (d *decoder) level(n *source.Node) account.Level {
	return account.Level(d.Choice(n, "consistency level", names(account.Levels()...)...))
}

// refuse blames the first problem on the setting that it names.
func (d *decoder) refuse(n *source.Node, problems []account.Problem) {
	if len(problems) == 0 {
		return
	}
	p := problems[0]
	if setting := n.Field(p.Setting); setting != nil {
		n = setting
	}
	if p.Rule == "staleness-bounds" && !d.Account.AllowSmallBounds {
		p.Fix += ", or for teaching add allowSmallBounds: true"
	} else if p.Rule == "strong-distance" {
		p.Fix += " and add allowDistantStrong: true"
	}
	d.Fail(n, p.Message, p.Fix)
}

func (d *decoder) containers(root *source.Node) {
	list := d.List(root.Field("containers"), "containers")
	partitions := 0
	for i, n := range list {
		c := d.container(n)
		if slices.ContainsFunc(d.Containers, func(other Container) bool { return other.ID == c.ID }) {
			d.Fail(n, fmt.Sprintf("two containers have the id %.60q", c.ID), "rename one")
		}
		if partitions += c.PhysicalPartitions(); i == containersMax || partitions > partitionsMax {
			d.Fail(n, "the scenario has too many containers or physical partitions",
				fmt.Sprintf("use at most %d containers, with %d partitions in all", containersMax, partitionsMax))
		}
		if d.Err() != nil {
			return
		}
		d.Containers = append(d.Containers, c)
	}
}

func (d *decoder) container(n *source.Node) Container {
	c := Container{Line: n.Line}
	n = d.Object(n, "a container", "id", "partitionKey", "uniqueKeys", "policy", "items", "throughput", "partitions",
		"logicalPartitionBytes", "fields", "invariants")
	c.Database, c.ID = Database, d.Text(d.Need(n, "the container", "id", "orders"), "a container's id")
	c.PartitionKey = d.Paths(d.Need(n, "the container", "partitionKey", "/id"), "partitionKey")
	for _, key := range d.List(n.Field("uniqueKeys"), "uniqueKeys") {
		c.UniqueKeys = append(c.UniqueKeys, d.Paths(key, "a unique key"))
	}
	c.Throughput = int(d.Int(n.Field("throughput"), "throughput", 1, account.MaxPartitions*account.MaxPartitionThroughput))
	c.Partitions = int(d.Int(n.Field("partitions"), "partitions", 1, account.MaxPartitions))
	c.LogicalBytes = d.Int(n.Field("logicalPartitionBytes"), "logicalPartitionBytes", 1, account.MaxLogicalBytes)
	d.policy(&c, optional(n.Field("policy")))
	d.refuse(n, c.Validate(d.Account.API))
	c.itemNodes = d.List(n.Field("items"), "items")
	for _, it := range c.itemNodes {
		c.Items = append(c.Items, d.item(it, "an item"))
	}
	c.Invariants = invariant.Decode(&d.Reader, n.Field("fields"), n.Field("invariants"), func(name *source.Node) string {
		return d.loadScript(name, "the predicate", name.Text).Text
	})
	return c
}

func (d *decoder) policy(c *Container, n *source.Node) {
	n = d.Object(n, "policy", "mode", "path", "resolver", "procedure")
	resolver := n.Field("resolver")
	c.Policy.Mode = account.Mode(d.Choice(n.Field("mode"), "policy mode", names(account.LastWriterWins, account.Custom)...))
	c.Policy.Path = d.Text(optional(n.Field("path")), "path")
	procedure := d.Text(n.Field("procedure"), "procedure")
	if resolver != nil && procedure == "" {
		procedure = "resolver"
	}
	if procedure != "" {
		c.Policy.Procedure = "dbs/" + Database + "/colls/" + c.ID + "/sprocs/" + procedure
	}
	d.refuse(n, c.Policy.Validate(d.Account.API))
	c.Policy, c.Resolver = c.Policy.Normal(), d.script(resolver, "the resolver")
}

// item reads an object that has an id.
func (d *decoder) item(n *source.Node, what string) item.Value {
	id := d.Need(d.Object(n, what), what, "id", "order-1")
	if id != nil && id.Kind != item.String {
		d.Fail(id, fmt.Sprintf("an id must be a string, and this is %s", id.Kind), fmt.Sprintf("put it in quotes: id: %.60q", id.Text))
	}
	return n.Value()
}

// containerOf reads which container a step or a workload is for.
func (d *decoder) containerOf(n *source.Node, what string) int {
	switch name := n.Field("container"); {
	case name != nil:
		return d.containerNamed(name)
	case len(d.Containers) == 0:
		d.Fail(n, what+" needs a container, and the scenario has none", "add containers: [{ id: orders, partitionKey: /id }]")
	case len(d.Containers) > 1:
		d.Fail(n, what+" does not say which container it is for", "add container: "+d.Containers[0].ID)
	}
	return 0
}

func (d *decoder) containerNamed(n *source.Node) int {
	var ids []string
	for i, c := range d.Containers {
		if ids = append(ids, c.ID); c.ID == d.Text(n, "container") {
			return i
		}
	}
	d.Fail(n, fmt.Sprintf("unknown container %.60q", n.Text), source.Suggest(n.Text, ids))
	return 0
}

func (d *decoder) clients(root *source.Node) {
	all := d.Object(optional(root.Field("clients")), "clients")
	for i := 0; all != nil && i < len(all.Keys); i++ {
		n := d.Object(optional(all.Children[i]), "a client", "preferredRegions", "homeRegion", "location")
		c := Client{Name: all.Keys[i].Text, Home: d.anyRegion(n.Field("homeRegion")), Location: d.anyRegion(n.Field("location"))}
		for _, name := range d.List(n.Field("preferredRegions"), "preferredRegions") {
			c.Preferred = append(c.Preferred, d.region(name))
		}
		if c.Home != "" && c.Preferred != nil {
			d.Fail(n, "a client has both preferredRegions and homeRegion", "keep one, as the SDKs demand")
		}
		d.Clients = append(d.Clients, c)
	}
}
