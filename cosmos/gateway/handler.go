package gateway

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
)

// regionHandler is one region's endpoint.
type regionHandler struct {
	*Server
	region int
	name   string
}

func (h regionHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	number := int(h.arrivals.Add(1))
	req, err := h.admit(r)
	var reply wire.Reply
	var injected effect
	if err != nil {
		reply = err.Reply()
	} else {
		injected = h.injector.draw(h.name, req)
		if !h.pause(w, r, injected.delay) {
			return
		}
		reply = h.answer(number, req, injected)
	}
	record := Request{Number: number, ActivityID: activityID(number), Region: h.name,
		Resource: string(req.Resource), Operation: string(req.Operation), Database: req.Database, Container: req.Container, ID: req.ID,
		Status: reply.Status, SubStatus: reply.SubStatus, Injected: injected != effect{}}
	if len(r.RequestURI) > linkBytesKept {
		record.Database, record.Container, record.ID = clip(req.Database), clip(req.Container), clip(req.ID)
	}
	h.requests.add(record)
	reply.Set("x-ms-activity-id", record.ActivityID)
	reply.Set("x-ms-request-charge", strconv.FormatFloat(reply.Charge, 'f', 2, 64))
	reply.Send(w)
}

// admit decodes a request. It reads no body for a sender whom it does not know.
func (h regionHandler) admit(r *http.Request) (*wire.Request, *wire.Error) {
	req, unroutable := wire.Route(r)
	grant, err := h.authority.Authenticate(r, time.Now())
	if err == nil {
		err = unroutable
	}
	if err == nil {
		err = req.ReadBody(r)
	}
	if err == nil {
		err = grant.Authorize(req)
	}
	return req, err
}

// pause waits out an injected delay, and reports whether the client has too.
func (h regionHandler) pause(w http.ResponseWriter, r *http.Request, delay time.Duration) bool {
	if delay == 0 {
		return true
	}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(delay + h.options.patience))
	select {
	case <-time.After(delay):
		return true
	case <-r.Context().Done():
		return false
	}
}

func (h regionHandler) answer(number int, req *wire.Request, injected effect) (reply wire.Reply) {
	if injected.refusal == nil || injected.applied {
		req.EmptyPage = injected.emptyPage
		h.service.Do(func() {
			req.Origin = h.origins.of(number, req, injected.refusal != nil)
			reply = h.service.Serve(h.region, number, req)
		})
	}
	if injected.refusal != nil {
		return injected.refusal.Reply()
	}
	return reply
}

// activityID is a GUID, as SDKs demand, that ends in the request's number.
func activityID(number int) string {
	const zero = "00000000-0000-4000-8000-000000000000"
	digits := strconv.Itoa(number)
	return zero[:len(zero)-len(digits)] + digits
}

const linkBytesKept = 1024

// clip copies a part of a long link, so that the log does not keep the whole alive.
func clip(part string) string { return strings.Clone(part[:min(len(part), linkBytesKept)]) }
