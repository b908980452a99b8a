package check

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// containerIDs names the containers of a scenario, which has one for each outcome.
func containerIDs() []string { return []string{"first", "second"} }

// scenario returns a scenario whose expectation fails for as long as the resolver has the fault.
// Each write is made in a region of its own. The first is the hub, and the others are cut off
// until their turn.
func (c *checker) scenario(f fault) item.Value {
	regions := []string{"East US 2", "West Europe", "Southeast Asia", "Brazil South", "Australia East", "Japan East"}
	var containers []item.Value
	var steps []step
	used := 1
	for n, h := range f.hubs {
		id := containerIDs()[n]
		containers = append(containers, c.container(id, f, h))
		base := 0
		if h.under.delay > 0 { // These writes arrive late, so they cannot share regions with the others.
			base = used - 1
		}
		for position, writer := range h.order {
			region := 0
			if position > 0 {
				region = base + position
			}
			if region >= used {
				used++
				arrives := arrivalAfter + h.under.delay + time.Duration(position-1)*2*time.Second
				steps = append(steps, step{0, object("isolate", item.FromString(regions[region]))}, step{arrives, object("heal", item.FromString(regions[region]))})
			}
			name := writerName(writer)
			if slices.Contains(h.order[:position], writer) {
				name += " again"
			}
			if len(f.hubs) > 1 {
				name += " (" + id + ")"
			}
			steps = append(steps, c.writeSteps(f.trial, writer, name, regions[region], id)...)
		}
	}
	slices.SortStableFunc(steps, func(a, b step) int { return cmp.Compare(a.at, b.at) })
	return object(
		"version", item.FromInt(1),
		"name", item.FromString(Rules()[rank(f.rule)].Meaning),
		"seed", item.FromInt(1),
		"start", item.FromString(time.Unix(startUnix, 0).UTC().Format(time.RFC3339)),
		"account", object("regions", listOf(regions[:max(used, 2)], item.FromString), "multiWrite", item.FromBool(true), "consistency", item.FromString("Session")),
		"containers", item.FromElements(containers...),
		"steps", listOf(steps, step.value),
		"expect", c.expectation(f),
	)
}

// reseed returns the scenario with a seed under which it fails. The simulator draws its own random
// numbers and delays, and two tosses of a coin may well agree.
func (c *checker) reseed(ctx context.Context, document item.Value) item.Value {
	const seedsMax = 64
	for seed := int64(1); seed <= seedsMax; seed++ {
		seeded := document.With("seed", item.FromInt(seed))
		s, err := scenario.Parse(source.File{Text: seeded.String()}, nil)
		if err != nil {
			break
		}
		if report, err := sim.Run(ctx, s, sim.Options{Engine: c.options.Engine}); err != nil || finding.AnyFails(report.Findings, false) {
			return seeded
		}
	}
	return document
}

// step is a scenario's step, without its time.
type step struct {
	at   time.Duration
	rest item.Value
}

func (s step) value() item.Value {
	timed := object("at", item.FromString(s.at.String()))
	for name, value := range s.rest.Members() {
		timed = timed.With(name, value)
	}
	return timed
}

func (c *checker) writeSteps(t trial, writer int, name, region, container string) []step {
	w := t.writes[writer]
	request := func(after time.Duration, name, operation string, body item.Value) step {
		return step{time.Duration(w.second)*time.Second + after,
			object("name", item.FromString(name), "region", item.FromString(region), "container", item.FromString(container), operation, body)}
	}
	address := object("id", t.before.Field("id"))
	for _, path := range c.scope.PartitionKey {
		address = address.WithAt(path, t.before.At(path))
	}
	switch operation := t.operation(writer); operation {
	case opDelete:
		return []step{request(0, name, opDelete, address)}
	case opRecreate:
		return []step{request(0, name+" deletes", opDelete, address), request(100*time.Millisecond, name, opCreate, w.item)}
	default:
		return []step{request(0, name, operation, w.item)}
	}
}

func (c *checker) container(id string, f fault, h *hub) item.Value {
	resolver := object("name", item.FromString(c.resolver.Name), "source", item.FromString(c.resolver.Text))
	if h.under.refuseFrom > 0 {
		resolver = resolver.With("refuseFrom", item.FromInt(int64(h.under.refuseFrom)))
	}
	items := c.neighbourContents(f.trial)
	if stored := f.trial.stored(); stored.Defined() {
		items = slices.Insert(items, 0, stored)
	}
	key := pathsValue(c.scope.PartitionKey)
	others := func(id string) bool { return id != f.trial.before.Field("id").Text() }
	writesOthers := slices.ContainsFunc(f.hubs, func(h *hub) bool { return slices.ContainsFunc(h.written, others) })
	if len(c.partitionKey) == 0 && !writesOthers && f.trial.kind < uniqueInserts && len(c.neighbours) == 0 {
		key = item.FromString("/id") // The key is not known, and with one item this one does as well as any.
	} else if len(c.scope.PartitionKey) == 1 {
		key = item.FromString(c.scope.PartitionKey[0].String())
	}
	container := object("id", item.FromString(id), "partitionKey", key, "policy", object("mode", item.FromString("Custom"), "resolver", resolver))
	if len(c.uniqueKeys) > 0 {
		container = container.With("uniqueKeys", keysValue(c.uniqueKeys))
	}
	if len(items) > 0 {
		container = container.With("items", item.FromElements(items...))
	}
	for _, field := range c.declared.Fields {
		container = container.WithAt(item.Path{"fields", field.Path.String()}, field.Written)
	}
	for _, name := range c.otherFaultsFields(f) {
		container = container.WithAt(item.Path{"fields", item.Path{name}.String()}, object("ignore", item.FromBool(true)))
	}
	if f.stored.Defined() {
		container = container.With("invariants", item.FromElements(notOverwritten(f)))
	} else if f.path != nil {
		for _, list := range f.trial.shape.Keys() {
			if c.declared.Field(list.Path).Key == "" {
				container = container.WithAt(item.Path{"fields", list.Path.String(), "key"}, item.FromString(list.Key[0]))
			}
		}
		container = container.With("invariants", item.FromElements(object(string(invariant.KeepsChanges), item.FromString(f.subject.String()))))
	} else if f.breaksInvariant() {
		broken := c.declared.Invariants[f.violation.Index : f.violation.Index+1]
		container = container.With("invariants", listOf(broken, func(inv invariant.Invariant) item.Value { return inv.Written }))
	}
	return container
}

// otherFaultsFields lists the fields in which two outcomes may differ for another reason. A scenario
// ignores them, so that it passes once its own fault is mended.
func (c *checker) otherFaultsFields(f fault) []string {
	if len(f.hubs) < 2 || len(f.fields) == 0 {
		return nil
	}
	others := slices.Clone(f.varying)
	for _, d := range c.differences(f.trial, f.hubs[0], f.hubs[1]) {
		others = append(others, fieldOf(d))
	}
	own := []string{wholeItem, sideItem}
	for _, d := range c.atFault(f) {
		own = append(own, fieldOf(d))
	}
	return without(others, own)
}

// expectation says what should have happened. A broken invariant, which a loss is given as, fails a run by itself.
func (c *checker) expectation(f fault) item.Value {
	h, t := f.hubs[0], f.trial
	holds := func(items ...item.Value) item.Value {
		items = slices.DeleteFunc(items, func(it item.Value) bool { return !it.Defined() })
		for _, it := range h.items {
			if !t.wrote(it.Field("id").Text()) {
				items = append(items, it.Content())
			}
		}
		return object("items", object(containerIDs()[0], item.FromElements(items...)))
	}
	switch {
	case f.rule == ruleHalfMerge || f.cause == causeRejected: // The refused call should have failed the merge.
		return object("feed", item.FromInt(1))
	case len(f.hubs) == 2:
		return object("same", listOf(containerIDs(), item.FromString))
	case f.rule == ruleThrows || f.rule == ruleLimit:
		return object("resolverErrors", item.FromInt(0))
	case f.rule == ruleSwallowedError:
		return object("resolverErrors", object("min", item.FromInt(1)))
	case f.rule == ruleDeleteUndone && t.kind == recreates:
		return holds(t.writes[0].item)
	case f.rule == ruleDeleteUndone:
		return holds()
	case t.example != nil:
		return holds(t.example.result)
	case f.rule == ruleErasesData && f.path == nil:
		return object("lostChanges", item.FromInt(0))
	}
	return object("converged", item.FromBool(true))
}
