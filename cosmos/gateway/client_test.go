package gateway

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/signature"
)

const (
	twoRegions = "account: { regions: [East US 2, West Europe], multiWrite: true }\n"
	withFeed   = twoRegions + "containers: [{ id: c, partitionKey: /pk, policy: { mode: Custom } }]"
	c          = "/dbs/db/colls/c"
	inP        = `x-ms-documentdb-partitionkey: ["p"]`
	upsert     = "x-ms-documentdb-is-upsert: true"
	asQuery    = "content-type: application/query+json"
	hub, far   = 0, 1
)

// fixture is a server, with a client that speaks the REST API by hand.
type fixture struct {
	*Server
	t      testing.TB
	signer *signature.Key
}

func start(t testing.TB, text string, options Options) fixture {
	t.Helper()
	var err error
	if options.Scenario, err = scenario.Parse(source.File{Name: "test", Text: text}, nil); err != nil {
		t.Fatal(err)
	}
	s, err := Start(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	signer, _ := signature.ParseKey(s.Key())
	return fixture{s, t, signer}
}

type response struct {
	status string // With the substatus after a slash, if there is one.
	header http.Header
	body   item.Value
}

func (f fixture) newRequest(method, url, body string, headers []string) *http.Request {
	r, err := http.NewRequest(method, url, strings.NewReader(body))
	if err != nil {
		f.t.Fatal(err)
	}
	date := time.Now().UTC().Format(http.TimeFormat)
	r.Header.Set("x-ms-date", date)
	r.Header.Set("Authorization", f.signer.Authorization(method, signature.ResourceOf(r.URL.Path), date))
	r.Header.Set("x-ms-cosmos-allow-tentative-writes", "true")
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if r.Header.Set(name, value); name == "Host" {
			r.Host = value
		}
	}
	return r
}

// read holds every reply to the rule that SDKs depend on: it is JSON, and an error has a message.
func (f fixture) read(r *http.Response, err error) response {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
	defer r.Body.Close()
	text, _ := io.ReadAll(r.Body)
	body, err := item.Parse(string(text))
	if len(text) > 0 && err != nil || r.StatusCode >= 400 && body.Field("message").Text() == "" {
		f.t.Fatalf("%d with the body %.200q", r.StatusCode, text)
	}
	return response{strings.TrimSuffix(fmt.Sprint(r.StatusCode, "/", r.Header.Get("x-ms-substatus")), "/"), r.Header, body}
}

func (f fixture) overHTTP(method, url, body string, headers ...string) response {
	f.t.Helper()
	r, err := http.DefaultClient.Do(f.newRequest(method, url, body, headers))
	if err == nil {
		defer r.Body.Close()
	}
	return f.read(r, err)
}

// send calls a region's handler without a socket, which is quicker.
func (f fixture) send(region int, method, path, body string, headers ...string) response {
	f.t.Helper()
	recorder := httptest.NewRecorder()
	f.servers[region].Handler.ServeHTTP(recorder, f.newRequest(method, "/"+strings.TrimPrefix(path, "/"), body, headers))
	r := recorder.Result()
	defer r.Body.Close()
	for name, values := range recorder.Header() {
		if strings.HasPrefix(name, "X-Ms-") || name == "Etag" {
			f.t.Errorf("the header %s is not in lower case", name)
		}
		r.Header[http.CanonicalHeaderKey(name)] = values
	}
	return f.read(r, nil)
}

func (f fixture) order(method, path, body string, headers ...string) response {
	f.t.Helper()
	return f.overHTTP(method, f.Control()+path, body, append([]string{"Authorization: Bearer " + f.Key()}, headers...)...)
}

func (f fixture) expect(got any, want string) {
	f.t.Helper()
	if r, ok := got.(response); ok {
		status, mention, _ := strings.Cut(want, " ")
		if r.status != status || !strings.Contains(r.body.String(), mention) {
			f.t.Errorf("got %s %.300s, want %s", r.status, r.body, want)
		}
	} else if fmt.Sprint(got) != want {
		f.t.Errorf("got %v, want %s", got, want)
	}
}

func (f fixture) fault(kind cluster.FaultKind, region string) {
	f.t.Helper()
	if err := f.Apply(cluster.Fault{Kind: kind, Region: region}); err != nil {
		f.t.Fatal(err)
	}
}

func (f fixture) put(region, n int) response {
	return f.send(region, "POST", c+"/docs", fmt.Sprintf(`{"id":"i%d","pk":"p%d","from":%d}`, n, n, region), keyOf(n), upsert)
}

func keyOf(n int) string { return fmt.Sprintf(`x-ms-documentdb-partitionkey: ["p%d"]`, n) }

// collide writes the same items in both regions, and lets them meet.
func (f fixture) collide(count int) {
	f.fault(cluster.Isolate, "West Europe")
	for n := range count {
		f.put(hub, n)
		f.put(far, n)
	}
	f.fault(cluster.Heal, "")
	f.Settle()
}

// walk follows a feed's continuations, and returns its results.
func (f fixture) walk(path, listKey string, each func(item.Value), headers ...string) (all []item.Value) {
	f.t.Helper()
	for continuation, more := "", true; more; more = continuation != "" {
		page := f.send(hub, "GET", path, "", append(headers, "x-ms-continuation: "+continuation)...)
		f.expect(page, "200")
		for result := range page.body.Field(listKey).Elements() {
			if all = append(all, result); each != nil {
				each(result)
			}
		}
		continuation = page.header.Get("x-ms-continuation")
	}
	return all
}
