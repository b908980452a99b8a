// Package draintest fills a local account's conflicts feed over HTTP, and checks what a drain made of it.
package draintest

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/signed"
)

// Scenario has two containers with a conflicts feed, and one for a journal.
const Scenario = `
version: 1
account: { regions: [East US 2, West Europe, Southeast Asia], multiWrite: true, consistency: Session }
containers:
  - { id: carts, partitionKey: /pk, uniqueKeys: [[/ref]], policy: { mode: Custom }, partitions: 2 }
  - { id: plain, partitionKey: /pk, policy: { mode: Custom }, partitions: 4 }
  - { id: tiebreak-journal, partitionKey: /fingerprint }
`

// The regions of [Scenario].
const (
	Hub = iota
	West
	Asia
)

// Account is a running account. Its JSON is the line that tiebreak serve prints.
// Every method fails the test on an error.
type Account struct {
	Key     string
	Control string
	Regions []gateway.Region

	T      testing.TB      `json:"-"`
	Server *gateway.Server `json:"-"` // Nil if another process serves it.
}

// Start serves a scenario in this process until the test ends.
func Start(t testing.TB, text string) *Account {
	t.Helper()
	parsed, err := scenario.Parse(source.File{Name: "scenario", Text: text}, nil)
	Must(t, err)
	server, err := gateway.Start(gateway.Options{Scenario: parsed})
	Must(t, err)
	t.Cleanup(func() { _ = server.Close() })
	return &Account{server.Key(), server.Control(), server.Regions(), t, server}
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Endpoint returns the first region's URL.
func (a *Account) Endpoint() string { return a.Regions[Hub].Endpoint }

func send(request *http.Request) (status int, body item.Value, header http.Header, err error) {
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, body, nil, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	body, _ = item.Parse(string(text))
	return response.StatusCode, body, response.Header, err
}

// Order calls the control API, as in Order("POST /steps", `{"heal":"all"}`).
func (a *Account) Order(route, body string) {
	a.T.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequest(method, a.Control+path, strings.NewReader(body))
	Must(a.T, err)
	request.Header.Set("Authorization", "Bearer "+a.Key)
	status, reply, _, err := send(request)
	if err != nil || status != http.StatusOK {
		a.T.Fatalf("%s: %d %s %v", route, status, reply, err)
	}
}

// Step applies a fault to a region, or with -1 to all, and delivers what can be delivered.
func (a *Account) Step(kind string, region int) {
	a.T.Helper()
	name := "all"
	if region >= 0 {
		name = a.Regions[region].Name
	}
	a.Order("POST /settle", "")
	a.Order("POST /steps", fmt.Sprintf("{%q:%q}", kind, name))
	a.Order("POST /settle", "")
}

func (a *Account) request(region int, method, path, body string, headers ...string) (int, item.Value, http.Header, error) {
	request, err := http.NewRequest(method, a.Regions[region].Endpoint+(&url.URL{Path: path}).EscapedPath(), strings.NewReader(body))
	if err != nil {
		return 0, item.Value{}, nil, err
	}
	date := time.Now().UTC().Format(http.TimeFormat)
	headers = append(headers, "Authorization", signed.Authorization(a.Key, method, path, date), "x-ms-date", date,
		"x-ms-version", "2020-11-05", "x-ms-cosmos-allow-tentative-writes", "true", "Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	return send(request)
}

// Send makes a request to the hub that must succeed, as in Send("DELETE dbs/db/colls/carts", "").
func (a *Account) Send(route, body string) item.Value {
	a.T.Helper()
	method, path, _ := strings.Cut(route, " ")
	status, reply, _, err := a.request(Hub, method, path, body)
	if err != nil || status >= http.StatusMultipleChoices {
		a.T.Fatalf("%s: %d %s %v", route, status, reply, err)
	}
	return reply
}

// tryBatch sends operations as one batch. The key is a JSON list in ASCII.
func (a *Account) tryBatch(region int, container, key string, operations ...string) error {
	status, reply, _, err := a.request(region, http.MethodPost, "dbs/db/colls/"+container+"/docs", "["+strings.Join(operations, ",")+"]",
		"x-ms-documentdb-partitionkey", key, "x-ms-cosmos-is-batch-request", "True", "x-ms-cosmos-batch-atomic", "True")
	if err == nil && status != http.StatusOK {
		err = fmt.Errorf("a batch: %d %.500s", status, reply)
	}
	return err
}

// Batch is [Account.TryBatch] that must succeed.
func (a *Account) Batch(region int, container, key string, operations ...string) {
	a.T.Helper()
	if len(operations) > 0 {
		Must(a.T, a.tryBatch(region, container, key, operations...))
	}
}

// Upsert is an operation of a batch.
func Upsert(body string) string { return `{"operationType":"Upsert","resourceBody":` + body + "}" }

// Delete is an operation of a batch.
func Delete(id string) string {
	return `{"operationType":"Delete","id":` + item.FromString(id).String() + "}"
}

// List returns all of a container's "docs" or "conflicts" in a region.
func (a *Account) List(region int, container, kind string) (all []item.Value) {
	a.T.Helper()
	for continuation := ""; ; {
		status, reply, header, err := a.request(region, http.MethodGet, "dbs/db/colls/"+container+"/"+kind, "", "x-ms-max-item-count", "1000", "x-ms-continuation", continuation)
		if err != nil || status != http.StatusOK {
			a.T.Fatalf("listing %s: %d %s %v", kind, status, reply, err)
		}
		for element := range reply.Field(map[string]string{"docs": "Documents", "conflicts": "Conflicts"}[kind]).Elements() {
			all = append(all, element)
		}
		if continuation = header.Get("x-ms-continuation"); continuation == "" {
			return all
		}
	}
}
