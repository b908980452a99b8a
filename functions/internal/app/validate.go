package app

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

const (
	bodyMax     = 1 << 20
	bodyTime    = 10 * time.Second
	checkTime   = 20 * time.Second // With the wait for a turn.
	checksMax   = 2                // At once, each on one core, so that the sandbox has room left for a drain.
	admittedMax = 8                // Requests that are being read, waiting or being checked.
)

type checkFunc func(context.Context, tiebreak.CheckRequest) (tiebreak.CheckResult, error)

func checkOnOneCore(ctx context.Context, request tiebreak.CheckRequest) (tiebreak.CheckResult, error) {
	return tiebreak.Check(ctx, request, tiebreak.CheckOptions{Workers: 1})
}

type validator struct {
	run      checkFunc
	admitted chan struct{}
	checking chan struct{}
}

func newValidator(run checkFunc) *validator {
	return &validator{run, make(chan struct{}, admittedMax), make(chan struct{}, checksMax)}
}

// refusal is the answer to a request that gets no verdict.
type refusal struct {
	Version int           `json:"version"`
	Error   *source.Error `json:"error"`
}

func problem(message, fix string) refusal {
	return refusal{1, &source.Error{Message: message, Fix: fix}}
}

func busy() (int, any) {
	return http.StatusTooManyRequests, problem("too many resolvers are being checked at once", "try again in a few seconds")
}

func badRequest(err error) (int, any) {
	if input, ok := errors.AsType[*source.Error](err); ok {
		return http.StatusBadRequest, refusal{1, input}
	}
	return http.StatusBadRequest, problem("cannot read the request: "+err.Error(), "send it whole, within "+bodyTime.String())
}

// serve returns the status and the document for one request. It reads the body only once there is room.
func (v *validator) serve(w http.ResponseWriter, r *http.Request, readBody func() (string, error)) (int, any) {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(bodyTime))
	select {
	case v.admitted <- struct{}{}:
		defer func() { <-v.admitted }()
	default:
		return busy()
	}
	body, err := readBody()
	if len(body) > bodyMax || err != nil && r.ContentLength > bodyMax {
		return http.StatusRequestEntityTooLarge, problem(fmt.Sprintf("the request is larger than %d MB", bodyMax>>20), "send fewer samples")
	} else if err != nil {
		return badRequest(err)
	}
	_ = control.SetReadDeadline(time.Time{})
	ctx, cancel := context.WithTimeout(r.Context(), checkTime)
	defer cancel()
	select {
	case v.checking <- struct{}{}:
		defer func() { <-v.checking }()
	case <-time.After(checkTime / 2):
		return busy()
	case <-ctx.Done():
		return busy()
	}
	return v.check(ctx, body)
}

func (v *validator) check(ctx context.Context, body string) (int, any) {
	file, err := files.Decode("request", []byte(body))
	if err != nil {
		return badRequest(err)
	}
	request, err := check.ParseRequest(file)
	if err != nil {
		return badRequest(err)
	}
	if request.Cases > check.DefaultCases {
		return http.StatusBadRequest, problem(fmt.Sprintf("a request may ask for at most %d cases", check.DefaultCases), "for more, run tiebreak check")
	}
	if err := sandbox.Start(); err != nil {
		return http.StatusInternalServerError, problem(err.Error(), "")
	}
	verdict, err := v.run(ctx, request)
	switch {
	case err != nil:
		return badRequest(err)
	case verdict.Verdict != check.Pass:
		return http.StatusUnprocessableEntity, check.NewReport(verdict)
	}
	return http.StatusOK, check.NewReport(verdict)
}
