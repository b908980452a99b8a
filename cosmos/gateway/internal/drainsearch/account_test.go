package drainsearch

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/rest"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

var regionNames = []string{"East US 2", "Central US", "West Europe"}

// run is one seed under way.
type run struct {
	design
	tally
	t       *testing.T
	random  *rand.Rand
	service *rest.Service
	box     *engine.Container
	served  int

	acknowledged map[string]string      // The etag of each write of the application, by its name.
	listed       map[*engine.Entry]bool // Every entry that a hub has had.

	queue    queue
	drainers []*drainer
	started  int
	folder   string
}

func newRun(t *testing.T, d design, seed int, random *rand.Rand) *run {
	container := map[string]any{"id": "items", "partitionKey": "/pk", "partitions": 1, "policy": map[string]any{"mode": "Custom"}}
	if d.byID {
		container["partitionKey"] = "/id"
	}
	if d.uniqueKey {
		container["uniqueKeys"] = [][]string{{"/u"}}
	}
	if d.lastWriterWins {
		delete(container, "policy")
	}
	assume := map[engine.Question]string{"failoverAfter": "1s"}
	maps.Copy(assume, d.answers)
	text := encode(map[string]any{
		"version": 1, "seed": seed, "assume": assume,
		"account":    map[string]any{"regions": regionNames[:d.regions], "multiWrite": d.multiWrite, "consistency": d.consistency},
		"containers": []any{container, map[string]any{"id": "journal", "partitionKey": "/fingerprint", "partitions": 1}},
	})
	parsed, err := scenario.Parse(source.File{Name: "scenario", Text: text}, nil)
	draintest.Must(t, err)
	service, err := rest.Open(parsed, nil)
	draintest.Must(t, err)
	for region := range d.regions {
		service.Endpoints = append(service.Endpoints, fmt.Sprintf("https://%d.invalid", region))
		if d.planted == blindToFailover {
			service.Endpoints[region] = "https://0.invalid"
		}
	}
	return &run{
		design: d, t: t, random: random, service: service, box: service.Engine.FindContainer("db", "items"),
		acknowledged: map[string]string{}, listed: map[*engine.Entry]bool{}, folder: t.TempDir(),
	}
}

func encode(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}

func (r *run) logf(format string, args ...any) {
	if *trace {
		fmt.Printf(time.Now().Format("04:05.000 ")+format+"\n", args...)
	}
}

// serve answers a request as a region would.
func (r *run) serve(region int, request *http.Request) *answer {
	var reply wire.Reply
	routed, refusal := wire.Route(request)
	if refusal == nil {
		refusal = routed.ReadBody(request)
	}
	if refusal != nil {
		r.t.Fatalf("%s %s: %v", request.Method, request.URL, refusal)
	}
	r.served++
	r.service.Do(func() {
		r.noteEntries()
		reply = r.service.Serve(region, r.served, routed)
	})
	recorder := httptest.NewRecorder()
	reply.Send(recorder)
	// A client's HTTP library would put the names in their usual case.
	header := http.Header{}
	for name, values := range recorder.Header() {
		header.Set(name, values[0])
	}
	return &answer{recorder.Code, header, recorder.Body.String()}
}

type answer struct {
	status int
	header http.Header
	body   string
}

func (r *run) feed() []*engine.Entry { return r.box.Feed(r.service.Engine.Hub(), nil, 0, 1<<20) }

func (r *run) noteEntries() {
	for _, entry := range r.feed() {
		if !r.listed[entry] {
			r.logf("entry %s", entry.JSON)
		}
		r.listed[entry] = true
	}
}

// ask makes a request of the application, which no fault of the queue touches.
func (r *run) ask(region int, method, path, body string, headers ...string) *answer {
	request := httptest.NewRequest(method, "/dbs/db/colls/items/"+path, strings.NewReader(body))
	request.Header.Set("x-ms-cosmos-allow-tentative-writes", "true")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	return r.serve(region, request)
}
