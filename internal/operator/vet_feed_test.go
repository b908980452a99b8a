package operator

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/checkout"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/resolvers"
)

var must = draintest.Must

// The feed has one item, as a small one may: a sample of the spec, with fields that the spec does not know.
func TestReadyMadeResolversRaiseNoFalseAlarm(t *testing.T) {
	for _, r := range resolvers.All() {
		request, err := tiebreak.ReadResolver(filepath.Join(checkout.Root(), "resolvers", r.Name+".js"), "")
		must(t, err)
		request.Cases = 100
		spec, err := source.Parse(request.Spec)
		must(t, err)
		key, err := item.ParsePath(spec.Value().Field("partitionKey").Text())
		must(t, err)
		container := account.Container{PartitionKey: []item.Path{key}, UniqueKeys: [][]item.Path{{{"unset"}}}}
		for sample := range spec.Value().Field("samples").Elements() {
			sample = sample.With("extra", item.MustParse(`{"at":"2026-01-01","list":[1,2],"none":null}`))
			for _, f := range tryOnFeed(t.Context(), request, container, withKeys([]item.Value{sample}, container)) {
				t.Errorf("%s on %s: %+v", r.Name, sample, f)
			}
		}
		foreign := []item.Value{item.MustParse(`{"id":"a","name":"x","tags":["t"]}`)}
		found := tryOnFeed(t.Context(), request, container, withKeys(foreign, container))
		if finding.AnyFails(found, false) || !slices.ContainsFunc(found, func(f finding.Finding) bool { return f.Rule == "unknown-field" }) {
			t.Errorf("%s on items of another kind: %+v", r.Name, found)
		}
	}
}

func TestAResolverWithoutASpecIsJudgedOnTheFeed(t *testing.T) {
	request, err := tiebreak.ReadResolver(filepath.Join(checkout.Root(), "resolvers/highest-version.js"), "")
	must(t, err)
	request.Spec, request.Cases = source.File{}, 300
	container := account.Container{PartitionKey: []item.Path{{"_partitionKey"}}, SystemKey: true}
	vetted, err := VetOnFeed(t.Context(), request, container, []item.Value{item.MustParse(`{"id":"a","status":"pending"}`)})
	if err != nil || vetted.Resolver == nil || vetted.Inferred || !strings.Contains(fmt.Sprint(vetted.Findings), "It reads /version") {
		t.Errorf("%+v, %v", vetted, err)
	}
}

func TestSamplesAreFewAndReal(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	client, err := Connect(a.Endpoint(), a.Key, cosmos.ClientOptions{})
	must(t, err)
	sample := func(id string, options cosmos.DrainOptions) ([]item.Value, cosmos.Report) {
		container, err := client.Container(t.Context(), "db", id)
		must(t, err)
		samples, report, err := SampleFeed(t.Context(), container, options)
		must(t, err)
		return samples, report
	}
	a.Mixed("carts", 400)
	samples, report := sample("carts", cosmos.DrainOptions{})
	if len(samples) != samplesMax || report.Seen > 2*samplesMax || slices.ContainsFunc(samples, func(s item.Value) bool { return !s.Field("tags").Defined() }) {
		t.Errorf("%d samples, %+v", len(samples), report)
	}
	if _, report := sample("carts", cosmos.DrainOptions{MaxRU: 1}); report.Stopped != cosmos.StoppedByBudget || report.Requests > 2 {
		t.Errorf("%+v", report)
	}

	a.Step("isolate", draintest.West)
	for _, id := range []string{drain.ReceiptPrefix + "1", "a", "b", "c", "d"} {
		for _, region := range []int{draintest.Hub, draintest.West} {
			a.Batch(region, "plain", `["k"]`, draintest.Upsert(fmt.Sprintf(`{"id":%q,"pk":"k","text":%q}`, id, strings.Repeat("x", sampleBytesMax/3))))
		}
	}
	a.Step("heal", -1)
	if samples, _ := sample("plain", cosmos.DrainOptions{}); len(samples) != 2 || samples[0].Field("id").Text() != "a" {
		t.Errorf("%d samples of large items", len(samples))
	}
}
