package drainsearch

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
)

var errNoAnswer = errors.New("the connection was reset")

// flight is a drainer's request on its way to a region, or the reply on its way back.
type flight struct {
	from    *drainer
	request *http.Request
	body    []byte
	reply   *answer // Nil until it has been served.
	waiter  chan *answer
}

// wake wakes the sender, at most once. Nil is a broken connection.
func (f *flight) wake(reply *answer) {
	select {
	case f.waiter <- reply:
	default:
	}
}

// name orders the flights that set out together, which goroutines do in no fixed order.
func (f *flight) name() string {
	h := f.request.Header
	return f.from.name + h.Get("x-tiebreak-repair") + f.request.Method + f.request.URL.Path + h.Get("x-ms-documentdb-partitionkey") + h.Get("x-ms-documentdb-partitionkeyrangeid")
}

type queue struct {
	mu      sync.Mutex
	arrived []*flight
	flights []*flight // Only the run's own goroutine touches these.
}

// Do is the drainer's transport.
func (d *drainer) Do(request *http.Request) (*http.Response, error) {
	f := &flight{from: d, request: request, waiter: make(chan *answer, 1)}
	if request.Body != nil {
		f.body, _ = io.ReadAll(request.Body)
	}
	if d.alive.Err() != nil {
		return nil, errNoAnswer
	}
	d.queue.mu.Lock()
	d.queue.arrived = append(d.queue.arrived, f)
	d.queue.mu.Unlock()
	select {
	case reply := <-f.waiter:
		if reply != nil {
			return &http.Response{StatusCode: reply.status, Header: reply.header, Body: io.NopCloser(strings.NewReader(reply.body))}, nil
		}
	case <-d.alive.Done():
	case <-request.Context().Done():
	}
	return nil, errNoAnswer
}

func (q *queue) collect() {
	q.mu.Lock()
	defer q.mu.Unlock()
	slices.SortStableFunc(q.arrived, func(a, b *flight) int { return cmp.Compare(a.name(), b.name()) })
	q.flights, q.arrived = append(q.flights, q.arrived...), nil
}

// move takes one flight a step further. A request goes on after its sender has given up or been killed.
func (r *run) move(faultsIn int) {
	i := r.random.IntN(len(r.queue.flights))
	f := r.queue.flights[i]
	isFaulty := faultsIn > 0 && r.random.IntN(faultsIn) == 0
	switch {
	case f.reply == nil && isFaulty:
		r.logf("%s gives up on %s %s", f.from.name, f.request.Method, f.request.URL)
		f.wake(nil)
		if r.random.IntN(2) == 0 {
			return
		}
	case f.reply == nil:
		r.land(f)
		return
	case isFaulty:
		r.logf("%s never hears of %s %s", f.from.name, f.request.Method, f.request.URL)
		r.lostReplies++
		f.wake(nil)
	default:
		f.wake(f.reply)
	}
	r.queue.flights = slices.Delete(r.queue.flights, i, i+1)
}

func (r *run) land(f *flight) {
	region := int(f.request.URL.Host[0] - '0')
	if r.planted == blindToFailover {
		region = r.service.Engine.Hub()
	}
	request := httptest.NewRequest(f.request.Method, "/"+strings.TrimPrefix(f.request.URL.EscapedPath(), "/"), bytes.NewReader(f.body))
	request.Header = f.request.Header
	f.reply = r.serve(region, request)
	if r.planted == blindToFailover {
		f.reply.header.Del("x-ms-session-token")
	}
	r.logf("%s %s %s %s %s: %d %s", f.from.name, request.Header.Get("x-tiebreak-repair"), request.Method, f.request.URL, f.body, f.reply.status, f.reply.header.Get("x-ms-session-token"))
}
