package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/keypath"
)

// subject is a container, joined to its account and its resolver.
type subject struct {
	*Container
	account   *Account // Nil if unknown.
	conflicts Answer
	why       string     // Why conflicts is unknown.
	undecided string     // Why it is not known where the loser goes.
	resolver  *Procedure // The procedure that the policy names, if it was found.
}

// known returns the known parts of a policy, with the defaults in place of the others.
func (p Policy) known() account.Policy {
	policy := account.Policy{Mode: account.Mode(p.Mode.Value)}
	if p.Path.Known() {
		policy.Path = p.Path.Value
	}
	if p.Procedure.Known() {
		policy.Procedure = p.Procedure.Value
	}
	if !p.Mode.Known() {
		return account.Policy{}.Normal()
	}
	return policy.Normal()
}

// deciding returns the setting that, with the mode, decides a conflict.
func (p Policy) deciding() Setting[string] {
	switch {
	case !p.Mode.Known():
		return p.Mode
	case p.known().Mode == account.Custom:
		return p.Procedure
	}
	return p.Path
}

func (p Policy) row() PolicyRow {
	if !p.Mode.Known() {
		return PolicyRow{Mode: string(Unknown)}
	}
	policy := p.known()
	row := PolicyRow{Mode: string(policy.Mode), Path: policy.Path, Procedure: policy.Procedure, Implicit: p.Mode.Value+p.Path.Value+p.Procedure.Value == ""}
	if !p.deciding().Known() && policy.Mode == account.Custom {
		row.Procedure = string(Unknown)
	} else if !p.deciding().Known() {
		row.Path = string(Unknown)
	}
	return row
}

// String describes the policy in a few words.
func (p PolicyRow) String() string {
	switch {
	case p.Implicit:
		return "last writer wins on " + p.Path + " (default)"
	case p.Mode == string(account.LastWriterWins):
		return "last writer wins on " + p.Path
	case p.Mode == string(account.Custom) && p.Procedure != "":
		return "custom, procedure " + p.Procedure[strings.LastIndex(p.Procedure, "/")+1:]
	case p.Mode == string(account.Custom):
		return "custom, no procedure"
	}
	return p.Mode
}

// known returns the container as the simulator takes it. Unknown and malformed keys are left out.
func (c *Container) known() account.Container {
	parse := func(texts []string) []item.Path {
		var paths []item.Path
		for _, text := range texts {
			if path, err := keypath.ParseWritten(text); err == nil {
				paths = append(paths, path)
			}
		}
		return paths
	}
	settings := account.Container{Database: c.Database.Value, ID: "container", Policy: c.Policy.known(), PartitionKey: parse(c.PartitionKey.Value)}
	if c.Container.Known() {
		settings.ID = c.Container.Value
	}
	for _, key := range c.UniqueKeys.Value {
		if paths := parse(key); len(paths) == len(key) {
			settings.UniqueKeys = append(settings.UniqueKeys, paths)
		}
	}
	return settings
}

func (a *auditor) container(c *Container) Row {
	s := &subject{Container: c, conflicts: Unknown}
	if s.account, s.why = a.accountOf(c.Resource); s.account != nil {
		s.conflicts, s.why = s.account.conflicts()
	} else {
		a.report(c.Origin, "unknown-value", finding.Warning, c.Place,
			"container "+c.label()+": cannot know whether conflicts can happen: "+s.why,
			"audit it together with the one file that defines its account, or with the output of az cosmosdb show")
	}
	valid := a.refusals(s)
	loser, why := a.policyRules(s, valid)
	s.undecided = why
	a.unusedResolvers(s)
	a.policyChange(s)
	if len(c.UniqueKeys.Value) > 0 && s.conflicts != No {
		a.policyFinding(s, "unique-keys-multi-write", finding.Warning, c.UniqueKeys.Place,
			"unique keys are checked only in the region that takes a write. Two regions can both accept one value, and the policy then decides between two different items",
			"send all writes for one partition key to one region, or create a new container without "+c.UniqueKeys.Name+" and migrate any items to it")
	}
	row := Row{
		Account: c.Account.Value, Database: c.Database.Value, Name: c.Container.Value, Policy: c.Policy.row(),
		Conflicts: s.conflicts, Loser: loser, Values: c.Values, Place: c.Place, subject: s,
	}
	if s.account != nil {
		row.Account = s.account.Account.Value
	}
	if s.conflicts == No {
		row.Loser = NoLoser
	}
	for _, reason := range []string{c.Doubt, s.why, why} {
		if reason != "" && !slices.Contains(row.Unknown, reason) {
			row.Unknown = append(row.Unknown, reason)
		}
	}
	return row
}

// policyFinding reports what matters only when conflicts can happen. It is an info if they
// cannot, and no more than a warning if that is unknown.
func (a *auditor) policyFinding(s *subject, rule string, severity finding.Severity, at Place, message, fix string) {
	switch {
	case s.conflicts == No:
		severity, message = finding.Info, message+". With one write region there are no conflicts yet"
	case s.conflicts == Unknown, s.account.Doubt != "":
		severity = atMost(severity, finding.Warning)
	}
	a.report(s.Origin, rule, severity, at, "container "+s.label()+": "+message, fix)
}

func versionPolicy() account.Policy {
	return account.Policy{Mode: account.LastWriterWins, Path: "/version"}
}

// refusals reports what the service would refuse, and returns whether it would accept the policy.
func (a *auditor) refusals(s *subject) bool {
	settings, api, valid := s.known(), s.API, true
	if api == account.NoSQL && s.account != nil && s.account.API.Known() {
		api = s.account.API.Value
	}
	for _, problem := range settings.Validate(api) {
		message := "container " + s.label() + ": " + problem.Message
		switch problem.Setting {
		case "id":
			a.report(s.Origin, problem.Rule, finding.Error, s.Resource.Container.Place, message, problem.Fix)
		case "partitionKey":
			if len(settings.PartitionKey) > 0 { // Old containers have none.
				a.report(s.Origin, problem.Rule, finding.Error, s.PartitionKey.Place, message, "in "+s.PartitionKey.Name+", "+problem.Fix)
			}
		case "uniqueKeys":
			a.report(s.Origin, problem.Rule, finding.Error, s.UniqueKeys.Place, message, "in "+s.UniqueKeys.Name+", "+problem.Fix)
		default:
			at := map[string]Place{"mode": s.Policy.Mode.Place, "path": s.Policy.Path.Place, "resolver": s.Policy.Procedure.Place}[problem.Setting]
			a.policyFinding(s, problem.Rule, finding.Error, at, problem.Message+", which the service refuses", s.acceptedPolicy(problem))
			valid = false
		}
	}
	return valid
}

// acceptedPolicy proposes the policy that is nearest to a refused one.
func (s *subject) acceptedPolicy(problem account.Problem) string {
	policy := s.Policy.known()
	switch {
	case problem.Rule == "policy-api":
		policy = account.Policy{}.Normal()
	case policy.Procedure != "" || policy.Mode == account.Custom:
		policy.Mode, policy.Path = account.Custom, ""
	default:
		policy = versionPolicy()
	}
	return recreate(s.Language, policy)
}

// policyRules returns where the loser goes, and if that is unknown, why.
func (a *auditor) policyRules(s *subject, valid bool) (Loser, string) {
	policy, deciding := s.Policy.known(), s.Policy.deciding()
	switch {
	case !valid:
		return UnknownLoser, "the service refuses this policy"
	case s.Policy.Mode.Known() && policy.Mode == account.Custom && deciding.Value != "":
		return a.resolverRules(s)
	case !deciding.Known():
		a.policyFinding(s, "unknown-value", finding.Warning, deciding.Place, "cannot know its policy: "+deciding.Unknown, supply(s.Language))
		if s.Policy.Mode.Known() && policy.Mode == account.LastWriterWins {
			return Discarded, deciding.Unknown
		}
		return UnknownLoser, deciding.Unknown
	case policy.Mode == account.Custom:
		a.policyFinding(s, "feed-needs-drainer", finding.Warning, s.Policy.Mode.Place,
			"a losing write waits in the conflicts feed, unseen by queries, until something resolves it",
			"run tiebreak drain on a schedule. Or, "+recreate(s.Language, s.withResolver("resolver")))
		return ToFeed, ""
	}
	a.pathRules(s, policy.Path)
	return Discarded, ""
}

// withResolver is the policy of a new container that has the named procedure.
func (s *subject) withResolver(name string) account.Policy {
	return account.Policy{Mode: account.Custom, Procedure: "dbs/" + s.Database.Value + "/colls/NEW/sprocs/" + name}
}

func (a *auditor) pathRules(s *subject, path string) {
	at, fix := s.Policy.Path.Place, recreate(s.Language, versionPolicy())
	switch {
	case path == account.TimestampPath:
		fix = "to keep both writes, merge them in a resolver (see tiebreak init); then, " + recreate(s.Language, s.withResolver("resolver"))
		if s.API != account.NoSQL {
			fix = fmt.Sprintf("the %s API has no other policy: send all writes for one item to one region", s.API)
		}
		a.policyFinding(s, "lww-timestamp", finding.Warning, at,
			"the later /_ts wins, by each region's own clock in whole seconds, and the other write is discarded without a trace", fix)
	case slices.Contains([]string{"/id", "/_etag", "/_rid", "/_self", "/_attachments"}, path):
		a.policyFinding(s, "lww-path", finding.Error, at, "last-writer-wins compares numbers, and "+path+" is always text, so it cannot choose the winner", fix)
	case slices.Contains(s.PartitionKey.Value, path):
		a.policyFinding(s, "lww-path", finding.Error, at, path+" is in the partition key, so rival versions always have the same value and every conflict is a tie", fix)
	case looksLikeClock(path):
		a.policyFinding(s, "lww-client-clock", finding.Warning, at,
			path+" looks like a client's clock. A client whose clock runs fast beats later writes, and a date written as text is not a number",
			"write a number that only rises into "+path+", such as a hybrid logical clock. Or, "+fix)
	}
}

// looksLikeClock judges a field by the words of its name.
func looksLikeClock(path string) bool {
	var spaced strings.Builder
	previous := ' '
	for _, r := range path {
		if unicode.IsUpper(r) && !unicode.IsUpper(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous = r
	}
	words := strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) })
	has := func(list string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(strings.Fields(list), word) })
	}
	return !has("logical lamport hlc hybrid vector version revision count counter sequence seq") &&
		has("time timestamp datetime ts date clock ticks millis utc unix modified updated updatedat modifiedat lastmodified lastupdated at")
}

// policyChange compares a container's policy with the one that it has now. It is an error
// on any account, because the deployment fails or destroys the container.
func (a *auditor) policyChange(s *subject) {
	before := s.Before
	if live := a.live[s.address()]; before == nil && live != nil && !s.Live {
		before = &live.Policy
	}
	if before == nil || !before.deciding().Known() || !s.Policy.deciding().Known() {
		return
	}
	for _, problem := range before.known().ValidateChange(s.Policy.known()) {
		message := fmt.Sprintf("container %s: %s, and this goes from %s to %s", s.label(), problem.Message, before.row(), s.Policy.row())
		if s.Language == Terraform {
			message += ". Terraform would destroy the container and its items"
		}
		a.report(s.Origin, problem.Rule, finding.Error, cmp.Or(s.Policy.deciding().Place, s.Place), message,
			"leave this container as it is; "+recreate(s.Language, s.Policy.known()))
	}
}
