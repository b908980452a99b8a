package explore

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
)

// plan is a run before it is written as a scenario. It need not end its faults, since
// [Explorer.documentOf] does.
type plan struct {
	document item.Value // All but the seed, the steps and the expectations.
	seed     uint64
	steps    []step // In order of time.
	outcomes bool   // It keeps the expectations of what steps answer and what containers hold.
	noLoss   string // What it expects none of, if anything: lostWrites or lostChanges.
}

// step is a step of a plan.
type step struct {
	at    time.Duration
	body  item.Value // All but its time.
	fault *cluster.Fault
	needs []string       // The steps whose answers it uses.
	own   *scenario.Step // If the user wrote it.
}

func (st step) name() string { return st.body.Field("name").Text() }

func (p plan) with(key string, value item.Value) plan {
	p.document = p.document.With(key, value)
	return p
}

func (p plan) withSteps(steps []step) plan {
	p.steps = slices.SortedStableFunc(slices.Values(steps), func(a, b step) int { return cmp.Compare(a.at, b.at) })
	return p
}

// object takes names and values in turn. A value is a string or an [item.Value].
func object(pairs ...any) item.Value {
	var members []item.Member
	for i := 0; i < len(pairs); i += 2 {
		value, isValue := pairs[i+1].(item.Value)
		if !isValue {
			value = item.FromString(pairs[i+1].(string))
		}
		members = append(members, item.Member{Name: pairs[i].(string), Value: value})
	}
	return item.FromMembers(members...)
}

// join returns an object with the fields of one and then of another.
func join(first, second item.Value) item.Value {
	for name, value := range second.Members() {
		first = first.With(name, value)
	}
	return first
}

func spell(d time.Duration) string { return strings.Replace(d.String(), "µ", "u", 1) }

// readSteps sorts the scenario's steps. Those that change its regions or clocks belong to every
// run, since other steps may rest on them. A caption tells of the run as written, and is left out.
func (e *Explorer) readSteps() {
	lastDrain := map[int]int{}
	for i, body := range slices.Collect(e.document.Field("steps").Elements()) {
		own := &e.base.Steps[i]
		st := step{at: own.At, body: body.With("at", item.Value{}).With("caption", item.Value{}), fault: own.Fault, own: own}
		switch {
		case own.Request != nil:
			st.body, st.needs = join(object("name", own.Name), st.body), []string{own.Request.TokenFrom, own.Request.From}
			for _, op := range own.Request.Operations {
				st.needs = append(st.needs, op.IfMatchStep)
			}
			st.needs = slices.DeleteFunc(st.needs, func(name string) bool { return name == "" })
		case own.Drain != nil:
			if at, seen := lastDrain[own.Container]; !seen {
				lastDrain[own.Container], e.drains = len(e.drains), append(e.drains, st)
			} else if e.drains[at].at <= st.at {
				e.drains[at] = st
			}
		case own.Fault == nil:
			continue
		case !slices.Contains([]cluster.FaultKind{cluster.AddRegion, cluster.RemoveRegion, cluster.Skew}, own.Fault.Kind):
			e.scripted = append(e.scripted, st)
			continue
		}
		e.kept = append(e.kept, st)
	}
}

// documentOf writes a plan as a scenario that ends with every fault mended and every feed drained.
func (e *Explorer) documentOf(p plan) item.Value {
	steps := slices.Concat(p.steps, e.closing(p))
	names := map[string]bool{}
	for _, st := range steps {
		names[st.name()] = true
	}
	bodies := make([]item.Value, len(steps))
	for i, st := range steps {
		// A step with no name is called by its place, and a request keeps the name that its old place gave it.
		if name := fmt.Sprint("step-", i+1); st.name() == "" && names[name] {
			for names[name] {
				name += "a"
			}
			st.body = st.body.With("name", item.FromString(name))
		}
		if !p.outcomes || st.fault != nil || st.own != nil && st.own.Drain != nil {
			st.body = st.body.With("expect", item.Value{})
		}
		bodies[i] = join(object("at", spell(st.at)), st.body)
	}
	return p.document.With("seed", item.FromInt(int64(p.seed))).With("steps", item.FromElements(bodies...)).With("expect", e.expectOf(p))
}

// closing returns the steps that end what a plan leaves standing, after its last request.
func (e *Explorer) closing(p plan) []step {
	var end, lag time.Duration
	if p.document.Field("workload").Defined() {
		for _, w := range e.base.Workloads {
			end = max(end, w.From+w.Duration)
		}
	}
	var broken []cluster.Fault
	var down []string
	for _, st := range p.steps {
		if end = max(end, st.at); st.fault == nil {
			continue
		}
		switch f := *st.fault; f.Kind {
		case cluster.Isolate, cluster.Cut, cluster.Lag:
			broken, lag = append(broken, f), max(lag, f.By)
		case cluster.Heal:
			broken = slices.DeleteFunc(broken, func(b cluster.Fault) bool { return mends(f, b) })
		case cluster.Outage, cluster.Recover:
			if down = slices.DeleteFunc(down, func(name string) bool { return name == f.Region }); f.Kind == cluster.Outage {
				down = append(down, f.Region)
			}
		}
	}
	var steps []step
	end = end.Truncate(time.Second) + 2*time.Second
	if len(broken) > 0 {
		steps = append(steps, faultStep(end, cluster.Fault{Kind: cluster.Heal}))
	}
	for _, name := range down {
		steps = append(steps, faultStep(end, cluster.Fault{Kind: cluster.Recover, Region: name}))
	}
	// A drain waits for what slow links still carry, and for clients that are retrying.
	for _, drain := range e.drains {
		steps = append(steps, step{at: end + 2*lag + time.Minute, body: drain.body.With("name", item.Value{}).With("expect", item.Value{})})
	}
	return steps
}

// mends reports whether a heal is sure to end all of a fault.
func mends(heal, f cluster.Fault) bool {
	if heal.Other == "" {
		return heal.Region == "" || heal.Region == f.Region || heal.Region == f.Other
	}
	return heal.Region == f.Region && heal.Other == f.Other && (!heal.OneWay || f.OneWay)
}

func faultStep(at time.Duration, f cluster.Fault) step {
	subject := item.FromString(cmp.Or(f.Region, "all"))
	switch {
	case f.OneWay:
		subject = object("from", f.Region, "to", f.Other)
	case f.Other != "":
		subject = object("between", item.FromElements(subject, item.FromString(f.Other)))
	case f.Kind == cluster.Lag:
		subject = object("region", f.Region)
	}
	if f.Kind == cluster.Lag {
		subject = subject.With("by", item.FromString(spell(f.By)))
	}
	body := object(string(f.Kind), subject)
	if f.Failover != "" {
		body = body.With("kind", item.FromString(string(f.Failover)))
	}
	return step{at: at, body: body, fault: &f}
}
