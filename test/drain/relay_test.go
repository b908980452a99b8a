package drain

import (
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// relay stands between drainers and each region of an account. It makes what serve's own faults
// cannot: a stop at one exact request, or an answer that is out of date or out of order.
type relay struct {
	// front is the account at the relay's addresses. All the drains of a test must use it, because
	// a journal knows the hub by its address.
	front *draintest.Account

	t         *testing.T
	transport http.Transport
	handler   atomic.Pointer[handler]
}

// handler answers a request. To call forward is to have the region carry it out.
type handler func(r request, forward func() answer) answer

// request is one that a drainer sent. Its context ends if that drainer is killed.
type request struct {
	*http.Request
	body string
}

type answer struct {
	status int
	header http.Header
	body   string
}

var noAnswer = answer{status: http.StatusServiceUnavailable}

func startRelay(t *testing.T, a *draintest.Account) *relay {
	front := *a
	front.Regions = slices.Clone(a.Regions)
	r := &relay{front: &front, t: t}
	r.transport.MaxIdleConnsPerHost = 64
	t.Cleanup(r.transport.CloseIdleConnections)
	r.handle(passOn)

	var servers []*httptest.Server
	var addresses []string
	for i, region := range a.Regions {
		server := httptest.NewUnstartedServer(nil)
		front.Regions[i].Endpoint = "http://" + server.Listener.Addr().String() + "/"
		servers, addresses = append(servers, server), append(addresses, region.Endpoint, front.Regions[i].Endpoint)
	}
	for i, server := range servers {
		server.Config.Handler = r.to(a.Regions[i].Endpoint, strings.NewReplacer(addresses...))
		server.Start()
		t.Cleanup(server.Close)
	}
	return r
}

func passOn(_ request, forward func() answer) answer { return forward() }

// handle sets what becomes of requests from now on.
func (r *relay) handle(h handler) { r.handler.Store(&h) }

func (r *relay) to(endpoint string, addresses *strings.Replacer) http.HandlerFunc {
	return func(w http.ResponseWriter, incoming *http.Request) {
		body, err := io.ReadAll(incoming.Body)
		if err != nil {
			return // The drainer was killed as it sent this.
		}
		sent := request{incoming, string(body)}
		reply := (*r.handler.Load())(sent, func() answer { return r.forward(endpoint, sent) })
		if incoming.URL.Path == "/" {
			// A drainer goes to the regions that the account names, and must not pass the relay by.
			reply.body = addresses.Replace(reply.body)
		}
		maps.Copy(w.Header(), reply.header)
		w.Header().Del("Content-Length")
		w.WriteHeader(reply.status)
		_, _ = io.WriteString(w, reply.body)
	}
}

func (r *relay) forward(endpoint string, sent request) answer {
	// What has been sent arrives, even if its sender is killed meanwhile.
	ctx := context.WithoutCancel(sent.Context())
	outgoing, err := http.NewRequestWithContext(ctx, sent.Method, strings.TrimSuffix(endpoint, "/")+sent.RequestURI, strings.NewReader(sent.body))
	if err != nil {
		r.t.Error(err)
		return noAnswer
	}
	outgoing.Header = sent.Header.Clone()
	response, err := r.transport.RoundTrip(outgoing)
	if err != nil {
		return noAnswer
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return noAnswer
	}
	return answer{response.StatusCode, response.Header, string(body)}
}

func (r request) isBatch() bool { return r.Header.Get("x-ms-cosmos-is-batch-request") != "" }

// isRepair tells a repair from the other batch that a drainer sends, which deletes a receipt.
func (r request) isRepair() bool { return r.isBatch() && strings.Contains(r.body, `"resourceBody"`) }

func (r request) deletesEntry() bool {
	return r.Method == http.MethodDelete && strings.Contains(r.URL.Path, "/conflicts/")
}

// withList returns a page of a listing, with its elements changed.
func (a answer) withList(name string, change func([]item.Value) []item.Value) answer {
	if page, err := item.Parse(a.body); err == nil && a.status == http.StatusOK {
		a.body = page.With(name, item.FromElements(change(slices.Collect(page.Field(name).Elements()))...)).String()
	}
	return a
}

// moment is a place in the handling of an entry at which a drainer can be held.
type moment struct {
	request    func(request) bool
	carriedOut bool // The region has done as asked, and the drainer has yet to hear of it.
}

var (
	afterTheCommit  = moment{request.isRepair, true}
	beforeTheDelete = moment{request.deletesEntry, false}
)

// holdAt starts a drain, and returns once that has come to a moment. It stays there until it
// is resumed or killed.
func (r *relay) holdAt(m moment, begin func() *process) (p *process, resume func()) {
	r.t.Helper()
	var taken, reached atomic.Bool
	resumed := make(chan struct{})
	r.handle(func(sent request, forward func() answer) answer {
		if !m.request(sent) || taken.Swap(true) {
			return forward()
		}
		if m.carriedOut {
			reply := forward()
			forward = func() answer { return reply }
		}
		reached.Store(true)
		select {
		case <-resumed:
			return forward()
		case <-sent.Context().Done():
			return noAnswer
		}
	})
	p = begin()
	eventually(r.t, "the drain to get there", func() bool {
		return reached.Load() || p.out.String() != "" || strings.Contains(p.err.String(), "error:")
	})
	if !reached.Load() {
		r.t.Fatalf("the drain ended first\n%.2000s\n%s", &p.out, &p.err)
	}
	return p, func() { close(resumed) }
}

// killAt starts a drain, and kills it at a moment.
func (r *relay) killAt(m moment, begin func() *process) {
	r.t.Helper()
	p, _ := r.holdAt(m, begin)
	p.kill()
}

// kill ends a process with SIGKILL, which must find it running.
func (p *process) kill() {
	p.t.Helper()
	_ = p.Process.Kill()
	_ = p.Wait()
	if p.ProcessState.Exited() {
		p.t.Errorf("it had ended by itself, with status %d\n%s", p.ProcessState.ExitCode(), &p.err)
	}
}
