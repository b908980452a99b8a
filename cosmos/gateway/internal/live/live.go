// Package live drives a cluster from the wall clock, for many goroutines.
//
// Nothing runs in the background. Whoever takes the lock first delivers what has fallen due,
// at the times that it was due, which no client can tell from delivering it on time.
package live

import (
	"sync"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Cluster is a cluster behind a lock. Use it only inside [Cluster.Do].
type Cluster struct {
	*cluster.Cluster
	Journal Journal

	mu      sync.Mutex
	changed sync.Cond // Wakes the requests that wait for other regions.
	zero    time.Time // When the cluster's time was zero. Settling moves it back.
	closed  bool
}

// New takes over a cluster whose time was zero at the given moment.
func New(c *cluster.Cluster, zero time.Time) *Cluster {
	l := &Cluster{Cluster: c, zero: zero}
	l.Journal.open(c.Engine)
	l.changed.L = &l.mu
	return l
}

// Do brings the cluster up to now, and runs work that has it to itself.
func (l *Cluster) Do(work func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.changed.Broadcast()
	l.Advance(time.Since(l.zero))
	work()
}

// Aside lets others have the cluster during work that does not touch it.
func (l *Cluster) Aside(work func()) {
	l.mu.Unlock()
	defer l.mu.Lock()
	work()
}

// Request submits a request and returns its response. If that must wait for other regions,
// as under Strong, others have the cluster meanwhile.
func (l *Cluster) Request(req *engine.Request) engine.Response {
	var response engine.Response
	answered, readElsewhere := false, etagsFromElsewhere(req)
	l.Submit(req, func(r engine.Response) {
		response, answered = r, true
		if r.OK() {
			l.Journal.add(r.Writes, readElsewhere)
		}
		l.changed.Broadcast()
	})
	for !answered && !l.closed {
		l.awaitChange()
	}
	if !answered {
		return engine.Response{Result: engine.Result{Status: status.Unavailable, Message: "the server is stopping"}}
	}
	return response
}

// etagsFromElsewhere finds, by id, the items in a request that were made from some other version
// than the region has. An item that is read, changed and written back still has its _etag.
func etagsFromElsewhere(req *engine.Request) map[string]string {
	var etags map[string]string
	for _, op := range req.Operations {
		etag := op.Item.ETag()
		if etag == "" || !req.Key.Defined() {
			continue
		}
		id := op.Item.Field("id").Text()
		if etag == req.Container.Peek(req.Region, req.Key).Item(id).ETag() {
			continue
		}
		if etags == nil {
			etags = map[string]string{}
		}
		etags[id] = etag
	}
	return etags
}

func (l *Cluster) awaitChange() {
	if next, due := l.Next(); due {
		timer := time.AfterFunc(time.Until(l.zero.Add(next)), func() { l.Do(func() {}) })
		defer timer.Stop()
	}
	l.changed.Wait()
}

// Settle delivers all that can be delivered, without waiting: the cluster's clock jumps ahead.
func (l *Cluster) Settle() {
	for l.InTransit() {
		l.Step()
	}
	if ahead := l.Now() - time.Since(l.zero); ahead > 0 {
		l.zero = l.zero.Add(-ahead)
	}
}

// Close ends the requests that are waiting.
func (l *Cluster) Close() { l.closed = true }
