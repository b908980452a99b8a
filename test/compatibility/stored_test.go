package compatibility

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/plan"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

// The journals in testdata/v1 were written by a drain of feed.jsonl and of one like it.
// cosmos/internal/journal has the test that reads them back.

func frozen(t *testing.T, name string) source.File {
	return source.File{Name: name, Text: read(t, "testdata/v1", name)}
}

func loadFrozen(name string) (source.File, error) {
	file, err := files.Read(filepath.Join("testdata/v1", name))
	file.Name = name
	return file, err
}

// eachValue visits a JSON value and all that is in it.
func eachValue(path string, v item.Value, visit func(path, key string, v item.Value)) {
	for key, member := range v.Members() {
		visit(path+"."+key, key, member)
		eachValue(path+"."+key, member, visit)
	}
	for i, element := range slices.Collect(v.Elements()) {
		at := fmt.Sprintf("%s[%d]", path, i)
		visit(at, "", element)
		eachValue(at, element, visit)
	}
}

// A new key needs a new frozen file that uses it.
func TestFrozenFilesFitTheirSchemasAndUseEveryKey(t *testing.T) {
	for format, pattern := range map[string]string{"scenario": "*.scenario.yaml", "check-spec": "*.check.yaml", "prices": "prices*.yaml"} {
		var known, used []string
		for _, path := range glob(t, "testdata/v*", pattern) {
			node, err := source.Parse(source.File{Name: path, Text: read(t, path)})
			must(t, err)
			schematest.Conforms(t, format, node.Value().String())
			eachValue("", node.Value(), func(_, key string, _ item.Value) { used = append(used, key) })
		}
		eachValue("", item.MustParse(read(t, root, "docs/schemas", format+".schema.json")), func(path, key string, _ item.Value) {
			if strings.HasSuffix(path, ".properties."+key) {
				known = append(known, key)
			}
		})
		if unused := without(known, used); unused != nil || known == nil {
			t.Errorf("no frozen %s uses %v", format, unused)
		}
	}
	for _, path := range glob(t, "testdata/v*/journal*.jsonl") {
		schematest.Conforms(t, "journal", read(t, path))
	}
}

// scenarioMeanings lists what the reader makes of each frozen scenario, so that no key can come to be ignored.
func scenarioMeanings(t *testing.T) (lines []string) {
	for _, s := range frozenScenarios(t) {
		lines = append(lines, setIn(strings.TrimSuffix(s.File, ".scenario.yaml")+" ", reflect.ValueOf(s))...)
	}
	return lines
}

// setIn lists the exported parts of a value that are not zero, leaving out their places in the file.
func setIn(path string, v reflect.Value) (lines []string) {
	_, prints := v.Interface().(fmt.Stringer)
	switch kind := v.Kind(); {
	case v.IsZero() || kind == reflect.Func:
	case kind == reflect.Pointer:
		return setIn(path, v.Elem())
	case kind == reflect.Struct && !prints:
		for field, value := range v.Fields() {
			if field.IsExported() && !strings.HasPrefix(field.Name, "Line") {
				lines = append(lines, setIn(path+"."+field.Name, value)...)
			}
		}
	case (kind == reflect.Slice || kind == reflect.Map) && !prints:
		for key, value := range v.Seq2() {
			lines = append(lines, setIn(fmt.Sprintf("%s[%v]", path, key), value)...)
		}
	default:
		return []string{path + " " + strings.Join(strings.Fields(fmt.Sprint(v)), " ")}
	}
	return lines
}

func frozenScenarios(t *testing.T) (all []*scenario.Scenario) {
	for _, path := range glob(t, "testdata/v1/*.scenario.yaml") {
		s, err := scenario.Parse(frozen(t, filepath.Base(path)), loadFrozen)
		must(t, err)
		all = append(all, s)
	}
	return all
}

func TestFrozenScenariosMeetTheirExpectations(t *testing.T) {
	for _, s := range frozenScenarios(t) {
		report, err := sim.Run(t.Context(), s, sim.Options{Engine: sandboxtest.Engine(t)})
		must(t, err)
		if report.Verdict != sim.Pass {
			t.Errorf("%s: %+v", s.File, report.Findings)
		}
	}
}

func TestTheFrozenSpecMeansTheSame(t *testing.T) {
	request, err := check.Request{Resolver: frozen(t, "highest.js"), Cases: 100}.WithSpec(frozen(t, "highest.check.yaml"), loadFrozen)
	must(t, err)
	result, err := check.Run(t.Context(), request, check.Options{Engine: sandboxtest.Engine(t)})
	must(t, err)
	if result.Samples != 2 || len(result.Accepted) != 1 || result.Accepted[0].Reason != "one service gives out the versions" {
		t.Errorf("%d samples, accepted %+v", result.Samples, result.Accepted)
	}
	var broken []string
	for _, name := range []string{"top version", "every line", "stays deleted", "stays cancelled", "within the fields", "never true"} {
		if slices.ContainsFunc(result.Findings, func(f check.Finding) bool { return f.Rule == "invariant" && strings.Contains(f.Message, name) }) {
			broken = append(broken, name)
		}
	}
	wantLines(t, broken, "every line", "stays cancelled", "never true")
}

func TestTheFrozenSpecWithASchemaMeansTheSame(t *testing.T) {
	request, err := check.Request{Resolver: frozen(t, "highest.js"), Cases: 100}.WithSpec(frozen(t, "kinds.check.yaml"), loadFrozen)
	must(t, err)
	result, err := check.Run(t.Context(), request, check.Options{Engine: sandboxtest.Engine(t)})
	must(t, err)
	var broken []string
	for _, name := range []string{"every note", "the lower version"} {
		if slices.ContainsFunc(result.Findings, func(f check.Finding) bool { return f.Rule == "invariant" && strings.Contains(f.Message, name) }) {
			broken = append(broken, name)
		}
	}
	wantLines(t, broken, "every note", "the lower version")
}

func TestTheFrozenPricesMeanTheSame(t *testing.T) {
	got, err := plan.ParsePrices(frozen(t, "prices.yaml"))
	must(t, err)
	if got.Date != "2026-01-31" || got.Currency != "EUR" || got.Storage != 0.5 || got.ZoneMultiplier != 1.5 || got.HoursPerMonth != 720 ||
		got.SingleWrite != (plan.Rates{Manual: 0.01, Autoscale: 0.02}) || got.MultiWrite != (plan.Rates{Manual: 0.03, Autoscale: 0.04}) {
		t.Errorf("got %+v", got)
	}
}
