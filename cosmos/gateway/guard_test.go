package gateway

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/stillclock"
)

func TestBadRequests(t *testing.T) {
	f := start(t, withFeed, Options{})
	docs := f.Regions()[hub].Endpoint + c[1:] + "/docs"
	nested := func(depth int) string {
		return `{"id":"a","pk":"p","n":` + strings.Repeat("[", depth) + strings.Repeat("]", depth) + "}"
	}
	for _, test := range [][3]string{
		{`{}`, "Authorization: ", "401 missing"},
		{`{}`, "Authorization: type=master&ver=1.0&sig=AAAA", `401 dbs/db/colls/c`},
		{`{}`, "x-ms-date: yesterday", "401 x-ms-date"},
		{`{"id":`, inP, "400 JSON"},
		{"{\"id\":\"\xff\"}", inP, "400 JSON"},
		{``, inP, "400 JSON"},
		{`[]`, inP, "400 object"},
		{nested(140), inP, "400 nested"},
		{nested(500_000), inP, "400 nested"},
		{`{"id":"a","pk":"p"}`, "x-ms-documentdb-partitionkey: p", "400 partition key"},
		{`{"query":"SELECT * FROM c GROUP BY c.a"}`, asQuery, "400 GROUP BY"},
		{`{"query":7}`, asQuery, "400 body"},
	} {
		f.expect(f.overHTTP("POST", docs, test[0], test[1]), test[2])
	}
	for header, want := range map[string]string{
		"x-ms-max-item-count: 0": "400", "x-ms-continuation: ?": "400", "x-ms-session-token: ?": "400", "x-ms-consistency-level: Strong": "400 stronger",
	} {
		f.expect(f.overHTTP("GET", docs, "", header), want)
	}
	f.expect(f.Writes().Total, "0")
}

// dial sends the head of a signed request, and none of its body.
func (f fixture) dial(endpoint string, length int) net.Conn {
	address, _ := url.Parse(endpoint)
	conn, err := net.Dial("tcp", address.Host)
	if err != nil {
		f.t.Fatal(err)
	}
	f.t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	var head strings.Builder
	_ = f.newRequest("POST", "/dbs", "", nil).Header.Write(&head)
	fmt.Fprintf(conn, "POST /dbs HTTP/1.1\r\nHost: localhost\r\n%s", &head)
	if length >= 0 {
		fmt.Fprintf(conn, "Content-Length: %d\r\n\r\n", length)
	}
	return conn
}

func (f fixture) replyOn(conn net.Conn) response {
	r, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err == nil {
		defer r.Body.Close()
	}
	return f.read(r, err)
}

func TestAnOversizedBodyIsRefusedBeforeItIsSent(t *testing.T) {
	f := start(t, withFeed, Options{})
	f.expect(f.replyOn(f.dial(f.Regions()[hub].Endpoint, item.MaxBytes+1)), "413 limit")
}

func TestSlowClientsTimeOut(t *testing.T) {
	f := start(t, withFeed, Options{patience: 2 * time.Second})
	noHead, noControlHead, noBody := f.dial(f.Regions()[hub].Endpoint, -1), f.dial(f.Control(), -1), f.dial(f.Regions()[hub].Endpoint, 10)
	for _, conn := range []net.Conn{noHead, noControlHead} {
		if _, err := io.ReadAll(conn); err != nil {
			t.Errorf("the server did not hang up: %v", err)
		}
	}
	f.expect(f.replyOn(noBody), "408")
}

func TestTheControlAPIsGuards(t *testing.T) {
	f := start(t, withFeed, Options{})
	for header, want := range map[string]string{
		"Authorization: ":               "401",
		"Authorization: Bearer wrong":   "401",
		"Host: rebound.example":         "403 host",
		"Host: 127.0.0.1.example:8084":  "403 host",
		"Origin: https://pages.example": "403 origin",
		"Origin: http://127.0.0.1:1":    "403 origin",
		"Origin: null":                  "403 origin",
	} {
		f.expect(f.order("POST", "/steps", `{"outage":"East US 2"}`, header), want)
	}
	f.expect(f.put(hub, 0), "201")
	f.expect(f.order("POST", "/settle", "", "Host: localhost:1"), `200 "version":1`)
}

func TestTheControlAPIExplainsMistakes(t *testing.T) {
	f := start(t, withFeed, Options{})
	for _, test := range [][3]string{
		{"/steps", `{"isolate":"West Europa"}`, "400 West Europe"},
		{"/steps", `{"isolate":`, "400"},
		{"/steps", `{"create":{"id":"a"}}`, "400"},
		{"/steps", strings.Repeat("[", 60_000), "400 nested"},
		{"/steps", strings.Repeat(" ", controlBytesMax+1), "413"},
		{"/step", `{}`, "404 POST /steps"},
		{"/faults", `{"staus":429}`, "400 status"},
		{"/faults", `{"status":200}`, "400 599"},
		{"/faults", `{"status":429,"region":"Japan East"}`, "400 no region"},
		{"/faults", `{"status":429,"operation":"reed"}`, "400 read"},
		{"/faults", `{"emptyPage":true,"operation":"delete"}`, "400 no request"},
		{"/faults", `{"resource":"docs"}`, "400 nothing"},
		{"/splits", `{"container":"none"}`, "404"},
		{"/splits", `[]`, "400"},
		{"/tokens", `{"roles":["owner"]}`, "400 contributor"},
	} {
		f.expect(f.order("POST", test[0], test[1]), test[2])
	}
	f.expect(f.order("GET", "/writes?fate=lots", ""), "400 lost")
}

func TestFaultsCountTheirRequests(t *testing.T) {
	f := start(t, withFeed, Options{})
	f.expect(f.order("POST", "/faults", `{"region":"westeurope","status":503,"skip":1,"every":2,"times":2}`), "200")
	var statuses []string
	for n := range 6 {
		f.expect(f.put(hub, 100+n), "201")
		statuses = append(statuses, f.put(far, n).status)
	}
	f.expect(statuses, "[201 503 201 503 201 201]")

	f.expect(f.order("POST", "/faults", `{"delay":"50ms","status":429}`), "200")
	stillclock.Run(t, func(*testing.T) {
		began := time.Now()
		f.expect(f.put(hub, 0).header.Get("x-ms-retry-after-ms"), "10")
		f.expect(time.Since(began), "50ms")
	})
	f.expect(f.order("DELETE", "/faults", ""), "200")
	f.expect(f.put(hub, 200), "201")
}

func TestItListensOnLoopbackAndExplainsAPortInUse(t *testing.T) {
	f := start(t, withFeed, Options{})
	address, _ := url.Parse(f.Control())
	f.expect(f.options.Host+" "+address.Hostname(), "127.0.0.1 127.0.0.1")
	var port int
	_, _ = fmt.Sscan(address.Port(), &port)
	if _, err := Start(Options{Port: port}); err == nil || !strings.Contains(err.Error(), fmt.Sprintf("port %d is in use", port)) {
		t.Errorf("got %v", err)
	}
}

func TestTLS(t *testing.T) {
	f := start(t, withFeed, Options{TLS: true, Advertise: "localhost"})
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM(f.Certificate())
	client := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}}}
	r, err := client.Do(f.newRequest("GET", strings.Replace(f.Regions()[far].Endpoint, "localhost", "127.0.0.1", 1), "", nil))
	if err == nil {
		defer r.Body.Close()
	}
	f.expect(f.read(r, err), `200 "databaseAccountEndpoint":"https://localhost:`)
}
