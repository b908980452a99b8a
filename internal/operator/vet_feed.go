package operator

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
)

// feedCases are enough for a second check, which looks for a misfit and not for a rare bug.
const feedCases = 500

const unknownField = "unknown-field"

// VetOnFeed checks and loads a resolver, and also tries it on the samples of [SampleFeed], which may be none.
//
// A resolver with no spec and no samples is judged on them, in place of guessed items. Any other is
// judged on those, and then tried on the feed's items alone. Mixing them with its own samples
// would hide a field that only those have.
func VetOnFeed(ctx context.Context, request check.Request, container account.Container, samples []item.Value) (Vetted, error) {
	if len(samples) == 0 {
		return vetAlone(ctx, request, container, false)
	}
	samples = withKeys(samples, container)
	if request.Spec.Text == "" && len(request.Samples) == 0 {
		request.Samples = samples
		return vetAlone(ctx, request, container, false)
	}
	vetted, err := vetAlone(ctx, request, container, false)
	if err != nil || vetted.Resolver == nil {
		return vetted, err
	}
	for _, found := range tryOnFeed(ctx, request, container, samples) {
		isKnown := func(f finding.Finding) bool {
			return f.Rule == found.Rule && f.Line == found.Line && f.Severity == found.Severity
		}
		switch {
		case found.Severity == finding.Error:
			vetted.Resolver = nil
			vetted.Findings = slices.Insert(vetted.Findings, 0, found) // A check lists its errors first.
		case found.Rule == unknownField || !slices.ContainsFunc(vetted.Findings, isKnown):
			vetted.Findings = append(vetted.Findings, found)
		}
	}
	return vetted, nil
}

// withKeys gives the first sample each key that no sample has. An item may lack a key, but the
// checker takes a key that is in no sample for a slip.
func withKeys(samples []item.Value, container account.Container) []item.Value {
	samples = slices.Clone(samples)
	for _, path := range slices.Concat(container.PartitionKey, slices.Concat(container.UniqueKeys...)) {
		if !anyHas(samples, path) {
			samples[0] = samples[0].WithAt(path, item.FromString("key1"))
		}
	}
	return samples
}

func anyHas(samples []item.Value, path item.Path) bool {
	return slices.ContainsFunc(samples, func(sample item.Value) bool { return sample.At(path).Defined() })
}

// tryOnFeed returns what a resolver that has passed its own check does wrong with the feed's items.
func tryOnFeed(ctx context.Context, request check.Request, container account.Container, samples []item.Value) []finding.Finding {
	spec := specOf(request)
	result, err := tiebreak.Check(ctx, check.Request{
		Resolver: request.Resolver, Spec: source.File{Name: request.Spec.Name, Text: specForFeed(spec, samples).String()}, Samples: samples,
		PartitionKey: container.PartitionKey, UniqueKeys: container.UniqueKeys, Cases: feedCases,
	}, tiebreak.CheckOptions{})
	if err != nil {
		return []finding.Finding{{Rule: "unchecked", Severity: finding.Warning, File: request.Resolver.Name,
			Message: "the resolver could not be tried on the feed's items: " + inputErrorOf(err).Message,
			Fix:     "save them with tiebreak conflicts --export FILE, and run tiebreak check --sample FILE"}}
	}
	missing := expectedFields(request, spec, samples)
	var findings []finding.Finding
	for _, f := range result.Findings {
		switch {
		case f.Rule == unknownField:
			missing[f.Path] = f.Line
			continue
		case f.Severity != finding.Error || needsRefusal(f):
			continue
		default:
			f.Message = fmt.Sprintf("On the %s: %s", describeSamples(samples), f.Message)
			// A few items do not say which changes the application makes, so the checker may have made up
			// a conflict that cannot happen. Erasing what every version had is wrong whatever the conflict.
			if f.Rule != "erases-data" {
				f.Severity = finding.Warning
			}
		}
		findings = append(findings, f.Finding)
	}
	for _, path := range slices.Sorted(maps.Keys(missing)) {
		findings = append(findings, finding.Finding{Rule: unknownField, Severity: finding.Warning, File: result.File, Line: missing[path],
			Message: fmt.Sprintf("It reads %s, which is missing from the %s. It may keep the wrong version of such items.", path, describeSamples(samples)),
			Fix:     "see what it does with --dry-run; if items may lack the field, declare it optional in the spec"})
	}
	return findings
}

func describeSamples(samples []item.Value) string {
	return english.Count(len(samples), "item") + " taken from the conflicts feed"
}

// specOf returns the spec as JSON. It is undefined if there is none, or if it cannot be read, which its check reports.
func specOf(request check.Request) item.Value {
	root, err := source.Parse(request.Spec.Clean())
	if request.Spec.Text == "" || err != nil {
		return item.Value{}
	}
	return root.Value()
}

// expectedFields finds the top-level fields that the script names, all of its own samples have, and none
// of the feed's items has. It returns the line of each by its path. The checker passes over such a field
// if the script also writes it, as one that merges a map of clocks does.
func expectedFields(request check.Request, spec item.Value, samples []item.Value) map[string]int {
	own := slices.Concat(request.Samples, slices.Collect(spec.Field("samples").Elements()))
	own = slices.DeleteFunc(own, func(sample item.Value) bool { return sample.Kind() != item.Object }) // The names of files.
	lines := map[string]int{}
	if len(own) == 0 {
		return lines
	}
	for name := range own[0].Content().Members() {
		path := item.Path{name}
		isOptional := spec.Field("fields").Field(path.String()).Field("optional").True() ||
			slices.ContainsFunc(own, func(sample item.Value) bool { return !sample.Field(name).Defined() })
		use, err := regexp.Compile(`\.` + regexp.QuoteMeta(name) + `\b|["']` + regexp.QuoteMeta(name) + `["']`)
		if err != nil || isOptional || anyHas(samples, path) {
			continue
		}
		if at := use.FindStringIndex(request.Resolver.Text); at != nil {
			lines[path.String()] = 1 + strings.Count(request.Resolver.Text[:at[0]], "\n")
		}
	}
	return lines
}

// specForFeed keeps the parts of a spec that prevent false alarms: what it accepts, the neighbours,
// and what it says of fields that the feed's items have or may lack. The rest describes its own samples.
func specForFeed(written item.Value, samples []item.Value) item.Value {
	fields := item.FromMembers()
	for text, field := range written.Field("fields").Members() {
		path, err := item.ParsePath(text)
		if err == nil && (field.Field("optional").True() || path[0] == "*" || anyHas(samples, path[:1])) {
			fields = fields.With(text, field)
		}
	}
	return item.FromMembers().With("fields", fields).With("accept", written.Field("accept")).With("neighbours", written.Field("neighbours"))
}
