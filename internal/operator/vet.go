package operator

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

// Vetted is a resolver's file after its check.
type Vetted struct {
	Resolver   conflict.Resolver // Nil if it is refused.
	Hash       string            // The SHA-256 of its text, for the journal.
	Findings   []finding.Finding
	Inferred   bool // The check had no samples to go by.
	UniqueKeys bool // It tried the container's unique keys.
}

// Vet checks a resolver as [VetOnFeed] does, unless told to skip that, and loads it.
func Vet(ctx context.Context, request check.Request, container account.Container, samples []item.Value, skip bool) (Vetted, error) {
	if skip {
		return vetAlone(ctx, request, container, true)
	}
	return VetOnFeed(ctx, request, container, samples)
}

// vetAlone checks a resolver on its own samples with a container's keys, unless told to skip that, and loads it.
func vetAlone(ctx context.Context, request check.Request, container account.Container, skip bool) (Vetted, error) {
	vetted := Vetted{Hash: fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(request.Resolver.Text))), Findings: []finding.Finding{}}
	if !skip {
		keyed := request
		keyed.PartitionKey, keyed.UniqueKeys = container.PartitionKey, container.UniqueKeys
		result, err := tiebreak.Check(ctx, keyed, tiebreak.CheckOptions{})
		// The samples of a ready-made resolver know nothing of this container's keys.
		misfit, _ := errors.AsType[*source.Error](err)
		if misfit != nil {
			result, err = tiebreak.Check(ctx, request, tiebreak.CheckOptions{})
		}
		if err != nil {
			return vetted, err
		}
		for _, f := range result.Findings {
			if !needsRefusal(f) {
				vetted.Findings = append(vetted.Findings, f.Finding)
			}
		}
		if vetted.UniqueKeys = len(container.UniqueKeys) > 0 && misfit == nil; misfit != nil {
			vetted.Findings = append(vetted.Findings, finding.Finding{Rule: "other-keys", Severity: finding.Warning, File: result.File,
				Message: "the resolver was checked without the container's keys: " + misfit.Message, Fix: "give it samples of this container's items"})
		}
		if result.Verdict == check.Unknown {
			vetted.Findings = append(vetted.Findings, finding.Finding{Rule: "unchecked", Severity: finding.Warning, File: result.File,
				Message: "the check of the resolver reached no verdict: " + result.Reason, Fix: "run tiebreak check on it"})
		}
		if vetted.Inferred = result.Samples == 0; finding.AnyFails(vetted.Findings, false) {
			return vetted, nil
		}
	}
	program, err := sandbox.Shared().Load(request.Resolver)
	if failure, ok := errors.AsType[*script.Failure](err); ok {
		return vetted, request.Resolver.ErrorAt(failure.Line, 0, failure.Message, "run tiebreak check on it")
	} else if err != nil {
		return vetted, err
	}
	vetted.Resolver = script.Resolver(program)
	return vetted, nil
}

// needsRefusal reports whether a finding shows only when a document call returns false. The service
// refuses calls, and the drainer never does, so such a finding must not hold a drain up.
func needsRefusal(f check.Finding) bool {
	return f.Scenario.At(item.Path{"containers", "1", "policy", "resolver", "refuseFrom"}).Defined()
}
