package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/internal/document"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// Find returns the one container that goes by NAME, DATABASE/NAME or ACCOUNT/DATABASE/NAME.
func (r Report) Find(name string) (Row, error) {
	var found []Row
	var names, candidates []string
	for _, row := range r.Containers {
		full := row.Account + "/" + row.subject.label()
		if names = append(names, row.Name); strings.HasSuffix("/"+full, "/"+name) {
			found, candidates = append(found, row), append(candidates, full)
		}
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) == 0:
		return Row{}, &source.Error{Message: fmt.Sprintf("the input has no container %q", name), Fix: source.Suggest(name, names)}
	}
	fix := "name one of: " + strings.Join(candidates[:min(len(candidates), 5)], ", ")
	if len(slices.Compact(candidates)) == 1 {
		fix = "audit only the one template and parameter file that you mean"
	}
	return Row{}, &source.Error{Message: fmt.Sprintf("%d containers in the input are named %q", len(found), name), Fix: fix}
}

// Loss is a scenario in which a container loses an acknowledged write.
type Loss struct {
	JSON item.Value
	YAML string
}

// Loss looks for a scenario in which the container, on its own account, loses a write: in a
// conflict if it can, and otherwise with a region. It runs each before it returns one.
// The error is a [*source.Error] if a setting is unknown or refused, or if none loses a write.
func (r Row) Loss(ctx context.Context, engine script.Engine) (Loss, error) {
	s := r.subject
	settings, container, err := s.simulated(r)
	if err != nil {
		return Loss{}, err
	}
	for _, story := range s.stories(settings) {
		if story.items {
			container = container.With("items", item.FromElements(s.sample("start", 1)))
		} else {
			container = container.With("items", item.Value{})
		}
		written := document.Object("version", 1, "name", s.label()+" loses a write", "description", story.description,
			"account", document.Account(settings), "containers", item.FromElements(container), "steps", item.FromElements(story.steps...))
		parsed, err := scenario.Parse(source.File{Text: document.YAML(written)}, nil)
		if problem, refused := errors.AsType[*source.Error](err); refused {
			return Loss{}, s.refuse("cannot be simulated: "+problem.Message, problem.Fix)
		}
		report, err := sim.Run(ctx, parsed, sim.Options{Engine: engine})
		if err != nil {
			return Loss{}, err
		}
		if report.Fates.Lost > 0 || report.LostChangeCount > 0 {
			expect := document.Object("lostWrites", report.Fates.Lost)
			if report.Fates.Lost == 0 {
				expect = document.Object("lostChanges", report.LostChangeCount)
			}
			written = written.With("expect", expect)
			return Loss{written, document.YAML(written)}, nil
		}
	}
	return Loss{}, s.refuse(fmt.Sprintf("loses no write in a conflict or with a region, under %s consistency", settings.Consistency),
		"there is no scenario to write; see what that costs with tiebreak plan")
}

func (s *subject) refuse(message, fix string) error {
	return &source.Error{File: s.Place.File, Line: s.Place.Line, Message: "the container " + s.label() + " " + message, Fix: fix}
}

// simulated returns the account and the container as a scenario has them.
func (s *subject) simulated(row Row) (account.Account, item.Value, error) {
	if s.account == nil {
		return account.Account{}, item.Value{}, s.refuse("cannot be simulated: "+s.why, "audit it together with its account")
	}
	settings, err := s.account.Settings()
	if err != nil {
		return settings, item.Value{}, err
	}
	if problems := settings.Validate(); len(problems) > 0 {
		at, fix := s.account.mend(problems[0])
		return settings, item.Value{}, &source.Error{File: at.File, Line: at.Line, Message: "the service refuses this account: " + problems[0].Message, Fix: fix}
	}
	why := cmp.Or(s.PartitionKey.Unknown, s.UniqueKeys.Unknown, s.undecided)
	if s.resolver != nil {
		why = cmp.Or(why, s.resolver.Body.Unknown)
	}
	if why != "" {
		return settings, item.Value{}, s.refuse("cannot be simulated: "+why, "see the audit's findings")
	}
	policy := document.Object("mode", row.Policy.Mode)
	switch {
	case s.resolver != nil:
		policy = policy.With("resolver", document.Object("source", strings.TrimRight(s.resolver.Body.Value, " \t\n")+"\n"))
	case row.Policy.Procedure != "":
		policy = policy.With("procedure", item.FromString("missing"))
	case row.Policy.Path != "":
		policy = policy.With("path", item.FromString(row.Policy.Path))
	}
	container := document.Object("id", s.known().ID, "partitionKey", "/id", "policy", policy)
	if paths := s.PartitionKey.Value; len(paths) > 0 {
		container = document.Object("id", s.known().ID, "partitionKey", paths, "policy", policy)
	}
	var keys []item.Value
	for _, paths := range s.UniqueKeys.Value {
		keys = append(keys, document.Object("paths", paths).Field("paths"))
	}
	if keys != nil {
		container = container.With("uniqueKeys", item.FromElements(keys...))
	}
	return settings, container, nil
}

// sample returns one version of an item that fits the container's keys and policy.
func (s *subject) sample(author string, version int64) item.Value {
	settings := s.known()
	body := document.Object("id", "item-1")
	set := func(path item.Path, value item.Value) {
		if len(path) > 0 && path[0] != "id" && !item.IsSystem(path[0]) && !body.At(path).Defined() {
			body = body.WithAt(path, value)
		}
	}
	for _, path := range settings.PartitionKey {
		set(path, item.FromString("key-1"))
	}
	compared, _ := item.ParsePath(settings.Policy.Path)
	set(compared, item.FromInt(version))
	for _, path := range slices.Concat(settings.UniqueKeys...) {
		set(path, item.FromString("unique-1"))
	}
	set(item.Path{"writtenIn"}, item.FromString(author))
	return body
}

// story is one way in which a write might be lost.
type story struct {
	description string
	items       bool // The item exists at the start.
	steps       []item.Value
}

func (s *subject) stories(a account.Account) []story {
	hub, other := a.Regions[0], a.Regions[min(1, len(a.Regions)-1)]
	step := func(at string, pairs ...any) item.Value { return document.Object(append([]any{"at", at}, pairs...)...) }
	write := func(at, name, region, operation string, version int64) item.Value {
		return step(at, "name", name, "region", region, operation, s.sample(region, version))
	}
	switch {
	case hub == other:
		return []story{{"The account's only region fails after it has acknowledged a write.", true,
			[]item.Value{write("1s", "write", hub, "replace", 2), step("2s", "outage", hub)}}}
	case !a.MultiWrite:
		return []story{{"One write region has no conflicts. It loses a write when it fails before the write has left it.", true,
			[]item.Value{step("1s", "isolate", hub), write("2s", "write", hub, "replace", 2), step("3s", "outage", hub), step("4s", "failover", other)}}}
	}
	description, first := "Two regions change one item while the link between them is down.", int64(2)
	if looksLikeClock(s.Policy.known().Path) && s.Policy.known().Path != account.TimestampPath {
		description, first = description+" The earlier client's clock runs fast.", 9
	}
	var stories []story
	for _, rivals := range [][2]string{{"replace", "replace"}, {"create", "create"}, {"delete", "replace"}, {"replace", "delete"}} {
		stories = append(stories, story{description, rivals[0] != "create", []item.Value{
			step("1s", "isolate", other), write("2s", "first", hub, rivals[0], first), write("4s", "second", other, rivals[1], 2), step("10s", "heal", "all"),
		}})
	}
	return append(stories, story{"No conflict that was tried loses a write here. A region loses one when it fails before the write has left it.", true,
		[]item.Value{step("1s", "isolate", other), write("2s", "write", other, "replace", 2), step("3s", "outage", other)}})
}

// Throughput returns the RU/s that are provisioned for one of [Report.Accounts] in each
// region, by hand and as autoscale maximums, or why they are not known.
func (r Report) Throughput(index int) (manual, autoscale int64, unknown string) {
	type owner struct{ database, container string }
	counted := map[owner]bool{}
	for _, offer := range r.Accounts[index].offers {
		at := owner{offer.Database.Value, offer.Container.Value}
		switch {
		case counted[at]:
		case offer.Doubt != "" || !offer.Throughput.Known():
			return 0, 0, cmp.Or(offer.Doubt, offer.Throughput.Unknown)
		case offer.Autoscale:
			autoscale += offer.Throughput.Value
		default:
			manual += offer.Throughput.Value
		}
		counted[at] = true
	}
	for _, row := range r.Containers {
		if row.AccountIndex == index && !counted[owner{row.Database, row.Name}] && !counted[owner{row.Database, ""}] {
			return 0, 0, "the input states none for " + row.subject.label()
		}
	}
	if len(counted) == 0 {
		return 0, 0, "the input states none"
	}
	return manual, autoscale, ""
}
