package scenario

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

func operationKinds() []string {
	return names(engine.Create, engine.Replace, engine.Upsert, engine.Read, engine.Delete, engine.Patch)
}

func requestKinds() []string { return append(operationKinds(), "batch", "scan", "update") }

func stepKinds() []string { return slices.Concat(requestKinds(), faultKinds(), []string{"drain"}) }

// stepKeys lists what a step of a kind may have beside its kind, or with no kind what any may.
func stepKeys(kind string) []string {
	keys := []string{"at", "name", "caption", "expect"}
	add := func(more string, kinds ...string) {
		if kind == "" || slices.Contains(kinds, kind) {
			keys = append(keys, more)
		}
	}
	for _, key := range []string{"region", "client", "tokenFrom", "consistency"} {
		add(key, requestKinds()...)
	}
	add("container", append(requestKinds(), "drain")...)
	add("ifMatch", "replace", "upsert", "delete", "patch", "update")
	add("operations", "patch")
	add("replica", "read", "scan", "update")
	add("with", "update")
	add("from", "update")
	add("stale", "drain")
	add("kind", "failover")
	return keys
}

func (d *decoder) steps(root *source.Node) {
	list := d.List(root.Field("steps"), "steps")
	if len(list) > stepsMax {
		d.Fail(list[stepsMax], fmt.Sprintf("the scenario has %d steps", len(list)), fmt.Sprintf("use at most %d, and a workload for more", stepsMax))
		return
	}
	places := make(map[string]int, len(list))
	for i, n := range list {
		step := d.step(n, i)
		if first, taken := places[step.Name]; taken {
			d.Fail(n, fmt.Sprintf("the step on line %d is named %.60q too", d.Steps[first].Line, step.Name), "rename one")
		}
		if d.Err() != nil {
			return
		}
		places[step.Name], d.Steps = i, append(d.Steps, step)
	}
	for i, n := range list {
		references := []*source.Node{n.Field("tokenFrom"), n.Field("ifMatch"), n.Field("from")}
		for _, operation := range d.List(n.Field("batch"), "batch") {
			references = append(references, operation.Field("ifMatch"))
		}
		for _, reference := range references {
			if reference != nil && d.Err() == nil {
				d.reference(reference, i, places)
			}
		}
	}
}

// reference checks that a step names a request that starts before it.
func (d *decoder) reference(n *source.Node, from int, places map[string]int) {
	to, known := places[n.Text]
	switch {
	case !known:
		var requests []string
		for _, step := range d.Steps {
			if step.Request != nil {
				requests = append(requests, step.Name)
			}
		}
		d.Fail(n, fmt.Sprintf("no step is named %.60q", n.Text), source.Suggest(n.Text, requests))
	case d.Steps[to].Request == nil:
		d.Fail(n, fmt.Sprintf("the step %.60q is not a request", n.Text), "name a read or a write")
	case d.Steps[to].At > d.Steps[from].At || d.Steps[to].At == d.Steps[from].At && to >= from:
		d.Fail(n, fmt.Sprintf("the step %.60q does not come before this one", n.Text), "name an earlier step, or change the times")
	}
}

func (d *decoder) step(n *source.Node, index int) Step {
	step := Step{Name: "step-" + strconv.Itoa(index+1), Line: n.Line}
	if d.Object(n, "a step", append(stepKinds(), stepKeys("")...)...) == nil {
		return step
	}
	step.At = d.Duration(d.Need(n, "the step", "at", "2s"), "at", 0, timeMax)
	if name := d.Text(n.Field("name"), "name"); name != "" {
		step.Name = name
	}
	step.Caption = d.Text(n.Field("caption"), "caption")
	if step.Kind = d.oneOf(n, "the step", stepKinds()); step.Kind == "" {
		if step.Kind = "caption"; step.Caption == "" {
			d.Fail(n, "the step does nothing", "add a request such as create or read, or a fault such as isolate")
		}
	}
	allowed := append(stepKeys(step.Kind), step.Kind)
	for _, key := range n.Keys {
		if !slices.Contains(allowed, key.Text) {
			d.Fail(key, fmt.Sprintf("%s has no meaning beside %s", key.Text, step.Kind), "remove it")
		}
	}
	step.Expect = d.stepExpect(n.Field("expect"))
	switch {
	case step.Kind == "drain":
		step.Container, step.Drain = d.containerOf(n, "the step"), d.script(n.Field("drain"), "the drain's resolver")
		step.Stale = d.Choice(n.Field("stale"), "choice for stale entries", "hold", "apply", "discard")
	case slices.Contains(faultKinds(), step.Kind):
		step.Fault = d.fault(n, step.Kind)
	case step.Kind != "caption":
		if step.Container = d.containerOf(n, "the step"); d.Err() == nil {
			step.Request = d.request(n, step.Kind, d.Containers[step.Container])
		}
	}
	return step
}

func (d *decoder) request(n *source.Node, kind string, c Container) *Request {
	r := &Request{
		Batch:       kind == "batch",
		Scan:        kind == "scan",
		Region:      d.region(n.Field("region")),
		Client:      d.Text(n.Field("client"), "client"),
		TokenFrom:   d.Text(n.Field("tokenFrom"), "tokenFrom"),
		From:        d.Text(n.Field("from"), "from"),
		Consistency: d.level(n.Field("consistency")),
		Replica:     int(d.Int(n.Field("replica"), "replica", 1, 4)),
	}
	switch subject := n.Field(kind); kind {
	case "scan":
		r.Key = c.KeyOf(d.Object(subject, "what to scan").Value())
	case "batch":
		d.batch(r, subject, c)
	default:
		r.Operations, r.Key = []Operation{d.operation(n, kind)}, c.KeyOf(subject.Value())
	}
	if kind == "update" {
		r.Operations[0].Op = engine.Read
		r.Update = d.function(d.Need(n, "the step", "with", `"item => ({ ...item, paid: true })"`), "the update function")
	}
	return r
}

func (d *decoder) batch(r *Request, list *source.Node, c Container) {
	for _, n := range d.List(list, "batch") {
		if d.Object(n, "an operation of a batch", append(operationKinds(), "operations", "ifMatch")...) == nil {
			return
		}
		kind := d.oneOf(n, "the operation", operationKinds())
		if kind == "" {
			d.Fail(n, "the operation does nothing", "write it as { create: ITEM }, or with replace, upsert, delete, patch or read")
			return
		}
		if key := c.KeyOf(n.Field(kind).Value()); !r.Key.Defined() {
			r.Key = key
		} else if key != r.Key && (kind == "read" || kind == "delete" || kind == "patch") {
			d.Fail(n, fmt.Sprintf("a batch works on one partition key, and this is %.60s where the first is %.60s", key, r.Key), "split the batch")
		}
		r.Operations = append(r.Operations, d.operation(n, kind))
	}
	if len(r.Operations) == 0 {
		d.Fail(list, "the batch is empty", "list its writes, as in batch: [{ create: ITEM }]")
	}
}

func (d *decoder) operation(n *source.Node, kind string) Operation {
	subject := n.Field(kind)
	body := d.item(subject, "the item to "+kind)
	op := Operation{IfMatchStep: d.Text(n.Field("ifMatch"), "ifMatch")}
	op.Op, op.ID = engine.Op(kind), body.Field("id").Text()
	switch op.Op {
	case engine.Create, engine.Replace, engine.Upsert:
		op.Item = body
	case engine.Patch:
		operations := subject.Field("operations")
		if operations == nil || n.Field("operations") != nil {
			operations = d.Need(n, "the patch", "operations", "[{ op: set, path: /a, value: 1 }]")
		}
		op.Operations = d.patch(operations)
	}
	return op
}

// patch reads a patch's operations. That there are too many is left for the account to say.
func (d *decoder) patch(list *source.Node) item.Value {
	for _, n := range d.List(list, "a patch's operations") {
		d.Choice(d.Need(d.Object(n, "a patch operation", "op", "path", "value", "from"), "the operation", "op", "set"),
			"patch operation", "add", "set", "replace", "remove", "incr", "move")
		if _, refusal := partition.ParsePatch(item.FromElements(n.Value())); refusal != nil {
			d.Fail(n, refusal.Message, "write it as { op: set, path: /a, value: 1 }")
		}
	}
	return list.Value()
}

func (d *decoder) stepExpect(n *source.Node) *StepExpect {
	if n == nil {
		return nil
	}
	e, status := &StepExpect{Line: n.Line}, n
	if n.Kind != item.Number {
		n = d.Object(n, "a step's expect", "status", "subStatus", "item", "fate")
		status, e.Item = n.Field("status"), d.Object(n.Field("item"), "the expected item").Value()
		if fate := n.Field("fate"); fate != nil {
			fates := names(engine.Kept, engine.Superseded, engine.Merged, engine.InFeed, engine.Pending, engine.Lost)
			e.Fate = engine.Fate(d.Choice(fate, "fate", fates...))
		}
		if sub := n.Field("subStatus"); sub != nil {
			e.SubStatus = new(int(d.Int(sub, "subStatus", 0, 99_999)))
		}
	}
	e.Status = int(d.Int(status, "status", 100, 599))
	return e
}
