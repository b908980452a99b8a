package gateway

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/region"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const (
	faultsMax = 1000
	delayMax  = 10 * time.Minute
)

// Fault makes some requests fail, wait, or come back with an empty page. It counts the requests
// that match it, so the same requests meet it on every run.
type Fault struct {
	// Which requests match. An empty field matches any, except that reads of the account and
	// query plans, which SDKs make of their own accord, match only when named.
	Region    string
	Container string // As the link has it.
	Resource  string // account, dbs, colls, docs, sprocs, conflicts or pkranges.
	Operation string // read, list, query, queryPlan, changes, create, upsert, replace, patch, delete, batch or execute.

	// Which of those meet it: after Skip of them, one in Every, and at most Times.
	// All zero means each one, until [Server.ClearFaults].
	Skip, Every, Times int

	Status     int           // From 400 to 599, such as 429, 449 or 503. The request is not carried out.
	SubStatus  int           // 3200 by default with 429.
	RetryAfter time.Duration // 10 ms by default with 429.
	Applied    bool          // With Status: the request is carried out all the same, as when a reply is lost.
	Delay      time.Duration // Before the request is looked at.
	EmptyPage  bool          // A list, a query or the change feed gives no results, and says that there are more.
}

// Inject adds a fault. The delays of several add up, and the first status wins.
func (s *Server) Inject(f Fault) error {
	f.Region, _ = region.Lookup(f.Region)
	if err := f.check(s.regionNames()); err != nil {
		return err
	}
	if f.Status == status.Throttled {
		f.SubStatus, f.RetryAfter = cmp.Or(f.SubStatus, status.SubOutOfThroughput), cmp.Or(f.RetryAfter, 10*time.Millisecond)
	}
	s.injector.mu.Lock()
	defer s.injector.mu.Unlock()
	if len(s.injector.faults) == faultsMax {
		return &source.Error{Message: fmt.Sprintf("%d faults are in force already", faultsMax), Fix: "clear them"}
	}
	s.injector.faults = append(s.injector.faults, &armed{Fault: f})
	return nil
}

// ClearFaults removes the faults that [Server.Inject] added.
func (s *Server) ClearFaults() {
	s.injector.mu.Lock()
	defer s.injector.mu.Unlock()
	s.injector.faults = nil
}

// check refuses a fault that could never happen, since a test would pass without meeting it.
func (f Fault) check(regions []string) error {
	var resources, operations []string
	possible := false
	for _, resource := range wire.Resources() {
		resources = append(resources, string(resource))
		for _, operation := range resource.Operations() {
			operations = append(operations, string(operation))
			possible = possible || f.matches(f.Region, &wire.Request{Resource: resource, Operation: operation, Container: f.Container})
		}
	}
	slices.Sort(operations)
	refuse := func(fix, format string, args ...any) error {
		return &source.Error{Message: fmt.Sprintf(format, args...), Fix: fix}
	}
	switch {
	case f.Region != "" && !slices.Contains(regions, f.Region):
		return refuse(source.Suggest(f.Region, regions), "the account has no region %.60q", f.Region)
	case f.Resource != "" && !slices.Contains(resources, f.Resource):
		return refuse(source.Suggest(f.Resource, resources), "there is no resource %.60q", f.Resource)
	case f.Operation != "" && !slices.Contains(operations, f.Operation):
		return refuse(source.Suggest(f.Operation, slices.Compact(operations)), "there is no operation %.60q", f.Operation)
	case !possible:
		return refuse("check its resource and operation; an empty page needs a feed", "no request can match the fault")
	case f.Status == 0 && f.Delay == 0 && !f.EmptyPage:
		return refuse("give it a status, a delay or an empty page", "the fault does nothing")
	case (f.Status != 0 || f.Applied || f.SubStatus != 0 || f.RetryAfter != 0) && (f.Status < status.BadRequest || f.Status > 599):
		return refuse("give one from 400 to 599", "the fault's status is %d", f.Status)
	case min(f.Skip, f.Every, f.Times, f.SubStatus) < 0 || min(f.Delay, f.RetryAfter) < 0 || f.Delay > delayMax:
		return refuse("use no negative number, and a delay of at most 10m", "one of the fault's numbers is out of range")
	}
	return nil
}

func (f Fault) matches(regionName string, r *wire.Request) bool {
	is := func(wanted, actual string, mustBeNamed bool) bool {
		return wanted == actual || wanted == "" && !mustBeNamed
	}
	return is(f.Region, regionName, false) && is(f.Container, r.Container, false) &&
		is(f.Resource, string(r.Resource), r.Resource == wire.Account) && is(f.Operation, string(r.Operation), r.Operation == wire.QueryPlan) &&
		(!f.EmptyPage || r.Operation.Pages() && r.Resource != wire.Ranges)
}

type injector struct {
	mu     sync.Mutex
	faults []*armed
}

type armed struct {
	Fault
	matched, fired int
}

// effect is what the faults do to one request.
type effect struct {
	refusal   *wire.Error
	applied   bool
	delay     time.Duration
	emptyPage bool
}

func (in *injector) draw(regionName string, r *wire.Request) (e effect) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, f := range in.faults {
		// A request that is refused already does not use up a fault that it could not show.
		if e.refusal != nil && (f.Status != 0 || f.EmptyPage) || !f.matches(regionName, r) {
			continue
		}
		if f.matched++; f.matched <= f.Skip || (f.matched-f.Skip-1)%max(f.Every, 1) != 0 {
			continue
		}
		f.fired++
		e.delay, e.emptyPage = e.delay+f.Delay, e.emptyPage || f.EmptyPage
		if f.Status != 0 {
			e.applied = f.Applied
			e.refusal = &wire.Error{Status: f.Status, SubStatus: f.SubStatus, RetryAfter: f.RetryAfter, Message: "this failure was injected"}
		}
	}
	in.faults = slices.DeleteFunc(in.faults, func(f *armed) bool { return f.Times > 0 && f.fired == f.Times })
	return e
}
