package infra

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/audit"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/infra/reach"
)

// Unchecked is the rule for a resolver on which the check reached no verdict.
const Unchecked = "resolver-unchecked"

// Checker puts resolvers through the check, each once however many containers share it and
// their keys. A resolver that is in a file of its own is checked with the spec beside it.
func (f Found) Checker(ctx context.Context, options tiebreak.CheckOptions) audit.Checker {
	done := map[string][]finding.Finding{}
	return func(container account.Container, resolver audit.Procedure) []finding.Finding {
		key := fmt.Sprint(container.PartitionKey, container.UniqueKeys, resolver.BodyFile, resolver.Body.Value)
		if _, seen := done[key]; !seen {
			done[key] = f.check(ctx, options, container, resolver)
		}
		return done[key]
	}
}

func (f Found) check(ctx context.Context, options tiebreak.CheckOptions, container account.Container, resolver audit.Procedure) []finding.Finding {
	unchecked := func(why string) finding.Finding {
		return finding.Finding{Rule: Unchecked, Severity: finding.Warning, Message: "the check reached no verdict: " + why,
			Fix: "run tiebreak check on it, with --sample and a few real items"}
	}
	request, err := f.request(resolver)
	request.PartitionKey, request.UniqueKeys = container.PartitionKey, container.UniqueKeys
	var result check.Result
	if err == nil {
		result, err = tiebreak.Check(ctx, request, options)
	}
	if err != nil {
		return []finding.Finding{unchecked(err.Error())}
	}
	var findings []finding.Finding
	for _, found := range result.Findings {
		if found.File != request.Resolver.Name { // It is in the spec.
			found.Line = 0
		}
		findings = append(findings, found.Finding)
	}
	if result.Verdict == check.Unknown {
		findings = append(findings, unchecked(result.Reason))
	}
	return findings
}

func (f Found) request(resolver audit.Procedure) (check.Request, error) {
	request := check.Request{Resolver: source.File{Name: "resolver.js", Text: resolver.Body.Value}.Clean()}
	if resolver.BodyFile == "" {
		return request, nil
	}
	name := check.SpecName(resolver.BodyFile)
	if _, err := os.Lstat(name); errors.Is(err, os.ErrNotExist) {
		return request, nil
	}
	spec, err := f.bounds.Read(name)
	if err != nil {
		return request, err
	}
	return request.WithSpec(spec, func(sample string) (source.File, error) { return f.bounds.Read(reach.Join(filepath.Dir(name), sample)) })
}

// Rules gives the meaning of every rule that an audit can report.
func Rules() map[string]string {
	rules := audit.Rules()
	maps.Copy(rules, reach.Rules())
	rules[Unchecked] = "A resolver on which the check reached no verdict"
	for _, rule := range check.Rules() {
		rules[rule.Name] = rule.Meaning
	}
	return rules
}
