package rest

import (
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/live"
	"github.com/tiebreak-sim/tiebreak/internal/pure/keypath"
)

// Open returns a service with a scenario's account, containers, resolvers and items.
// Its steps are not run.
func Open(given *scenario.Scenario, scripts script.Engine) (*Service, error) {
	const catalogueBlock = 0xffff // Of etags, apart from every region's.
	from, start := *given, time.Now()
	from.Containers = slices.Clone(given.Containers)
	for i, c := range from.Containers {
		if c.Partitions == 0 && c.Throughput == 0 {
			from.Containers[i].Partitions = defaultRanges
		}
	}
	built, err := from.Build(engine.Config{Seed: from.Seed, Start: start, Instant: true})
	if err != nil {
		return nil, err
	}
	s := &Service{Cluster: live.New(built, start), origin: given, scripts: scripts, mint: partition.Mint{Region: catalogueBlock}}
	s.instance = "tiebreak-" + strings.ToLower(rand.Text()[:8])
	for i, c := range from.Containers {
		if i == 0 {
			s.addDatabase(scenario.Database)
		}
		added := s.addContainer(s.databases[0], s.Engine.FindContainer(scenario.Database, c.ID), item.Value{})
		if c.Resolver == nil {
			continue
		}
		program, err := loadResolver(scripts, given, c.Resolver)
		if err != nil {
			return nil, err
		}
		p := s.newProcedure(added, added.resolverID())
		s.install(added, p, c.Resolver.Text, program)
		added.procedures = append(added.procedures, p)
	}
	return s, nil
}

func loadResolver(scripts script.Engine, in *scenario.Scenario, resolver *scenario.Script) (script.Program, error) {
	if resolver.RefuseFrom != 0 {
		return nil, &source.Error{File: in.File, Line: resolver.Line, Message: "refuseFrom has no meaning for a served account", Fix: "remove it"}
	}
	program, err := scripts.Load(resolver.File)
	if failure, ok := errors.AsType[*script.Failure](err); ok && failure.Kind != script.Internal {
		return nil, resolver.ErrorAt(failure.Line, 0, failure.Message, "correct the script")
	}
	return program, err
}

// Export returns a scenario that starts from the items that the hub holds now.
func (s *Service) Export() item.Value {
	var containers []item.Value
	for _, d := range s.databases {
		for _, c := range d.containers {
			containers = append(containers, s.exportContainer(c))
		}
	}
	origin := s.origin.Document()
	return item.FromMembers(whole("version", 1), text("name", "Exported from tiebreak serve"), field("seed", origin.Field("seed")),
		field("account", s.exportAccount(origin.Field("account"))), field("assume", origin.Field("assume")),
		field("containers", item.FromElements(containers...)))
}

// exportAccount lists the regions as they stand, the hub first.
func (s *Service) exportAccount(origin item.Value) item.Value {
	regions := listOf(s.regionsInOrder(), func(region int) string { return s.Engine.Regions()[region].Name })
	return origin.With("regions", regions).With("failoverPriorities", item.Value{}).With("skew", item.Value{})
}

func (s *Service) regionsInOrder() []int {
	return slices.Insert(s.Engine.Successors(), 0, s.Engine.Hub())
}

func (s *Service) exportContainer(c *container) item.Value {
	box, id := c.box, c.id
	namesake := func(other *engine.Container) bool { return other != box && other.ID == id }
	if slices.ContainsFunc(s.Engine.Containers(), namesake) { // A scenario has one database.
		id = box.Database + "." + id
	}
	var keys, items []item.Value
	for _, paths := range box.UniqueKeys {
		keys = append(keys, pathList(paths))
	}
	for _, held := range box.Copies(s.Engine.Hub()) {
		items = append(items, held.Item.Content())
	}
	body := item.FromMembers(text("id", id), field("partitionKey", pathList(box.PartitionKey)), field("uniqueKeys", item.FromElements(keys...)),
		field("policy", c.exportPolicy()), whole("partitions", int64(len(box.Ranges()))))
	if box.Throughput > 0 {
		body = body.Extend(whole("throughput", int64(box.Throughput)))
	}
	return body.Extend(field("items", item.FromElements(items...)))
}

func pathList(paths []item.Path) item.Value { return listOf(paths, keypath.FormatWritten) }

func (c *container) exportPolicy() item.Value {
	policy := c.box.Policy
	body := item.FromMembers(text("mode", string(policy.Mode)))
	if policy.Mode == account.LastWriterWins {
		return body.Extend(text("path", policy.Path))
	}
	if policy.Procedure != "" {
		body = body.Extend(text("procedure", policy.Procedure[strings.LastIndexByte(policy.Procedure, '/')+1:]))
	}
	if p, missing := c.procedures.find("stored procedure", c.resolverID(), false); missing == nil {
		body = body.Extend(field("resolver", item.FromMembers(field("source", p.body.Field("body")))))
	}
	return body
}
