// Package compare runs one scenario at several consistency levels, or under several policies.
package compare

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

const variantsMax = 10

// Report is the runs side by side. As JSON it is what tiebreak run --compare prints, which
// docs/schemas/compare.schema.json describes.
type Report struct {
	Version int         `json:"version"`
	Name    string      `json:"name"`
	Verdict sim.Verdict `json:"verdict"` // The worst of the runs'.
	Runs    []Run       `json:"runs"`
}

// Run is the scenario with one level or policy.
type Run struct {
	Label  string      `json:"label"`
	Notes  []string    `json:"notes"` // What else had to change for the service to accept it.
	Report *sim.Report `json:"report"`
}

// variant is a level or a policy. With neither it is the scenario's own.
type variant struct {
	label  string
	level  account.Level
	policy item.Value
}

// Compare runs a scenario once for each of a list of levels and policies, as --compare takes
// them. Invariants are checked. Expectations are not, since they tell of the scenario as written.
func Compare(s *scenario.Scenario, list string, load source.Loader, runOne func(*scenario.Scenario) (*sim.Report, error)) (*Report, error) {
	variants, err := parseList(list, s, load)
	if err != nil {
		return nil, err
	}
	report := &Report{Version: 1, Name: s.Name, Verdict: sim.Pass}
	for _, v := range variants {
		changed, notes, err := v.apply(s)
		if err != nil {
			return nil, err
		}
		run, err := runOne(changed)
		if err != nil {
			return nil, err
		}
		if report.Runs = append(report.Runs, Run{v.label, notes, run}); run.Verdict != sim.Pass && report.Verdict != sim.Fail {
			report.Verdict = run.Verdict
		}
	}
	return report, nil
}

func parseList(list string, s *scenario.Scenario, load source.Loader) ([]variant, error) {
	var variants []variant
	for word := range strings.SplitSeq(list, ",") {
		more, err := parseWord(strings.TrimSpace(word), s, load)
		if err != nil {
			return nil, err
		}
		if variants = append(variants, more...); len(variants) > variantsMax {
			return nil, &source.Error{Message: "--compare names too many levels and policies", Fix: fmt.Sprintf("compare at most %d", variantsMax)}
		}
	}
	if len(variants) == 1 {
		variants = []variant{{label: "as written"}, variants[0]}
	}
	return variants, nil
}

func parseWord(word string, s *scenario.Scenario, load source.Loader) ([]variant, error) {
	lww, custom := item.MustParse(`{"mode":"LastWriterWins"}`), item.MustParse(`{"mode":"Custom"}`)
	words := []string{"levels", "policies", "lww", "feed"}
	var levels []variant
	for _, level := range account.Levels() {
		if words = append(words, string(level)); strings.EqualFold(word, string(level)) || word == "levels" {
			levels = append(levels, variant{label: string(level), level: level})
		}
	}
	switch path, onPath := strings.CutPrefix(word, "lww:"); {
	case levels != nil:
		return levels, nil
	case word == "policies":
		variants := []variant{{label: "lww", policy: lww}, {label: "feed", policy: custom}}
		for _, policy := range []account.Policy{{}, {Mode: account.Custom}} {
			if !slices.ContainsFunc(s.Containers, func(c scenario.Container) bool { return c.Policy != policy.Normal() }) {
				return variants, nil
			}
		}
		return append([]variant{{label: "as written"}}, variants...), nil
	case word == "lww":
		return []variant{{label: word, policy: lww}}, nil
	case onPath:
		return []variant{{label: word, policy: lww.With("path", item.FromString(path))}}, nil
	case word == "feed":
		return []variant{{label: word, policy: custom}}, nil
	case strings.HasSuffix(strings.ToLower(word), ".js"):
		file, err := load(word)
		resolver := item.FromMembers(item.Member{Name: "name", Value: item.FromString(word)}, item.Member{Name: "source", Value: item.FromString(file.Clean().Text)})
		return []variant{{label: word, policy: custom.With("resolver", resolver)}}, err
	}
	fix := source.Suggest(word, words)
	if !strings.HasPrefix(fix, "did you mean") {
		fix = "use levels, policies, or a list such as Strong,Session or lww,lww:/version,feed,merge.js"
	}
	return nil, &source.Error{Message: fmt.Sprintf("--compare does not know %.60q", word), Fix: fix}
}

// apply returns the scenario with the variant's level or policy, and with its own line numbers.
func (v variant) apply(s *scenario.Scenario) (*scenario.Scenario, []string, error) {
	document, notes := s.Document().With("expect", item.Value{}), []string{}
	document = each(document, "steps", func(step item.Value) item.Value { return step.With("expect", item.Value{}) })
	if v.policy.Defined() {
		document = each(document, "containers", func(c item.Value) item.Value { return c.With("policy", v.policy) })
	} else if v.level != "" {
		document, notes = atLevel(document, s.Account, v.level)
	}
	changed, err := scenario.Parse(source.File{Name: s.File, Text: document.String()}, nil)
	if input, ok := errors.AsType[*source.Error](err); ok {
		return nil, nil, &source.Error{File: s.File, Message: "with " + v.label + ", " + input.Message, Fix: input.Fix}
	} else if err != nil {
		return nil, nil, err
	}
	for i, own := range s.Containers {
		c := &changed.Containers[i]
		if c.Line, c.Invariants = own.Line, own.Invariants; !v.policy.Defined() {
			c.Resolver = own.Resolver
		}
	}
	for i, own := range s.Steps {
		st := &changed.Steps[i]
		if st.Line, st.Drain = own.Line, own.Drain; st.Request != nil {
			st.Request.Update = own.Request.Update
		}
	}
	for i, own := range s.Workloads {
		changed.Workloads[i].Line, changed.Workloads[i].Update = own.Line, own.Update
	}
	return changed, notes, nil
}

// each changes every element of a document's list, or its one object.
func each(document item.Value, key string, change func(item.Value) item.Value) item.Value {
	switch list := document.Field(key); list.Kind() {
	case item.Object:
		return document.With(key, change(list))
	case item.Array:
		var elements []item.Value
		for element := range list.Elements() {
			elements = append(elements, change(element))
		}
		return document.With(key, item.FromElements(elements...))
	}
	return document
}

// atLevel sets the account's level, and gives up what the service would refuse beside it.
func atLevel(document item.Value, a account.Account, level account.Level) (item.Value, []string) {
	settings, notes := document.Field("account").With("consistency", item.FromString(string(level))), []string{}
	if a.Consistency = level; level == account.Strong && a.MultiWrite {
		a.MultiWrite, settings = false, settings.With("multiWrite", item.FromBool(false))
		notes = append(notes, "It has one write region, since the service refuses Strong with multi-region writes.")
	}
	for _, problem := range a.Validate() {
		switch problem.Rule {
		case "strong-distance":
			settings = settings.With("allowDistantStrong", item.FromBool(true))
			notes = append(notes, "Its regions are over 8,000 km apart, which for Strong needs Azure support's consent.")
		case "staleness-bounds":
			settings = settings.With("allowSmallBounds", item.FromBool(true))
		}
	}
	capped := false
	limit := func(request item.Value) item.Value {
		asked := request.Field("consistency").Text()
		if slices.ContainsFunc(account.Levels(), func(l account.Level) bool { return strings.EqualFold(asked, string(l)) && l.StrongerThan(level) }) {
			capped = true
			return request.With("consistency", item.Value{})
		}
		return request
	}
	if document = each(each(document, "steps", limit), "workload", limit); capped {
		notes = append(notes, "Requests that ask for a stronger level get this one.")
	}
	return document.With("account", settings), notes
}
