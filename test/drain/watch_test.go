package drain

import (
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

var watching = []string{"--watch", "--interval", "20ms"}

func TestWatchOutlastsWhatCanPass(t *testing.T) {
	for _, c := range []struct{ fault, said string }{
		{`"status":410,"subStatus":1008`, "410/1008"},
		{`"status":449`, "answered 449"},
		{`"status":403,"subStatus":5301`, "lacks a role"},
	} {
		t.Run(c.said, func(t *testing.T) {
			t.Parallel()
			a := draintest.Start(t, draintest.Scenario)
			p := drainJSON(t, a, append(watching, "--container", "plain", "--resolver", draintest.Resolver("union"), "--skip-check")...)
			p.prints(`"counted":true`)
			a.Order("POST /faults", `{"resource":"pkranges",`+c.fault+`}`)
			p.prints(c.said)
			a.Order("DELETE /faults", "")
			collide(a, "plain", `["k"]`, `"id":"a","pk":"k"`)
			p.prints(`"resolved":1`)
		})
	}
}

func TestWatchEndsOnWhatCannotPass(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	flags := append(watching, "--container", "plain", "--resolver", draintest.Resolver("union"), "--skip-check")
	p := drainJSON(t, a, flags...)
	p.prints(`"counted":true`)
	a.Order("POST /faults", `{"status":401}`) // The key has been replaced.
	p.exits(2)

	a.Order("DELETE /faults", "")
	a.Order("POST /faults", `{"resource":"conflicts","status":403,"subStatus":5302}`) // A role that it never had.
	drainJSON(t, a, flags...).exits(2)
}

func TestWatchFollowsContainersThatAreCreatedAgain(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	p := command(t, a, append([]string{"drain", "--database", "db", "--container", "plain", "--resolver", draintest.Resolver("union"),
		"--journal-container", "tiebreak-journal", "--format", "json"}, watching...)...)
	p.prints(`"counted":true`)

	a.Send("DELETE dbs/db/colls/plain", "")
	p.prints("has no container")
	createFeed(a, "plain", `"partitionKey":{"paths":["/shop"]}`)
	collide(a, "plain", `["s"]`, `"id":"a","pk":"k","shop":"s"`)
	p.prints(`"resolved":1`)
	p.prints("other-keys") // The resolver was checked with the new key.
	if depth := depthOf(a, "plain"); depth != 0 {
		t.Errorf("%d entries are left", depth)
	}

	a.Send("DELETE dbs/db/colls/tiebreak-journal", "")
	p.prints("tiebreak journal create --database db")
	a.Send("POST dbs/db/colls", `{"id":"tiebreak-journal",`+byPK+`}`)
	p.prints("cannot hold a journal")
	a.Send("DELETE dbs/db/colls/tiebreak-journal", "")
	command(t, a, "journal", "create", "--database", "db").exits(0)
	collide(a, "plain", `["s"]`, `"id":"b","shop":"s"`)
	eventually(t, "the entry to go", func() bool { return depthOf(a, "plain") == 0 })
	if len(a.List(draintest.Hub, "tiebreak-journal", "docs")) == 0 {
		t.Error("the new journal is empty")
	}
}

func get(t *testing.T, url string) (int, string) {
	t.Helper()
	response, err := http.Get(url)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, string(body)
}

// scrape returns one container's values by name, with the reason after it if there is one.
func scrape(t *testing.T, address, container string) map[string]float64 {
	t.Helper()
	_, text := get(t, address+"/metrics")
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(text))
	must(t, err)
	values := map[string]float64{}
	for name, family := range families {
		for _, metric := range family.GetMetric() {
			labels := map[string]string{}
			for _, label := range metric.GetLabel() {
				labels[label.GetName()] = label.GetValue()
			}
			if labels["database"] == "db" && labels["container"] == container {
				values[strings.TrimSpace(name+" "+labels["reason"])] = metric.GetGauge().GetValue() + metric.GetCounter().GetValue()
			}
		}
	}
	return values
}

func TestMetricsAndHealth(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	const odd = `é"} 1,x="y`
	createFeed(a, odd, byPK)
	collide(a, odd, `["k"]`, `"id":"a","pk":"k"`)
	a.Mixed("carts", 7)
	throws := writeResolver(t, `function resolver() { throw new Error("no"); }`, "")
	p := drainJSON(t, a, append(watching, "--listen", "127.0.0.1:0", "--skip-check", "--container", "carts="+draintest.Resolver("union"), "--container", odd+"="+throws)...)
	p.prints("Serving /metrics")
	address := regexp.MustCompile(`http://\S+`).FindString(p.err.String())
	healthIs := func(status int) func() bool {
		return func() bool { got, _ := get(t, address+"/healthz"); return got == status }
	}
	eventually(t, "some passes", func() bool { return scrape(t, address, odd)["tiebreak_passes_total"] > 3 })
	carts, held := scrape(t, address, "carts"), scrape(t, address, odd)
	if carts["tiebreak_resolved_total"] != 7 || carts["tiebreak_discarded_total"] != 1 || carts["tiebreak_feed_depth"] != 0 || carts["tiebreak_oldest_entry_age_seconds"] != 0 ||
		carts["tiebreak_requests_total"] == 0 || carts["tiebreak_request_units_total"] == 0 || carts["tiebreak_last_good_pass_timestamp_seconds"] == 0 {
		t.Error(carts)
	}
	if held["tiebreak_held_entries resolver"] != 1 || held["tiebreak_feed_depth"] != 1 || held["tiebreak_pass_errors_total"] != 0 || !healthIs(http.StatusOK)() {
		t.Error(held)
	}
	eventually(t, "the entry to age", func() bool { return scrape(t, address, odd)["tiebreak_oldest_entry_age_seconds"] > 0 })

	a.Order("POST /faults", `{"resource":"conflicts","status":501}`)
	eventually(t, "bad health", healthIs(http.StatusServiceUnavailable))
	if held := scrape(t, address, odd); held["tiebreak_feed_depth"] != 1 || held["tiebreak_pass_errors_total"] < 2 {
		t.Errorf("a feed that cannot be read: %v", held)
	}
	a.Order("DELETE /faults", "")
	eventually(t, "good health", healthIs(http.StatusOK))

	// No pass has an error here, but nothing can be repaired.
	a.Order("POST /faults", `{"container":"carts","resource":"docs","operation":"read","status":501}`)
	collide(a, "carts", `["k"]`, `"id":"a","pk":"k"`)
	eventually(t, "bad health", healthIs(http.StatusServiceUnavailable))
	must(t, p.Process.Signal(os.Interrupt))
	_ = p.Wait()
	schematest.Conforms(t, "drain-several", p.out.String())
}
