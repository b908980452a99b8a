// Package app is the three functions, behind the custom-handler protocol.
// Only this file knows that protocol.
package app

import (
	"io"
	"net/http"
	"sync"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

// Config is all that the app takes from its surroundings.
type Config struct {
	Environ []string // The app's settings, as NAME=value.
	Root    string   // The folder that holds resolvers/.
	Log     io.Writer
	Client  cosmos.ClientOptions // Its credential is used if the settings have no key.
}

type app struct {
	Config
	startSandbox func() error
	fleet        func() (*fleet, error)
	validator    *validator
	logging      sync.Mutex
}

// New returns the handler. It does nothing slow and cannot fail: a bad setting is reported by
// each drain, and does not keep validate from working.
func New(config Config) http.Handler { return newHandler(config, checkOnOneCore, sandbox.Start) }

func newHandler(config Config, check checkFunc, startSandbox func() error) http.Handler {
	a := &app{Config: config, startSandbox: startSandbox}
	a.fleet = sync.OnceValues(a.newFleet)
	a.validator = newValidator(check)

	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { reply(w, http.StatusOK, struct{}{}) })
	mux.HandleFunc("POST /drain", a.onTimer)
	mux.HandleFunc("POST /drain-range", a.onMessage)
	mux.HandleFunc("POST /api/validate", a.onRequest)
	mux.HandleFunc("POST /validate", a.onWrappedRequest)
	return mux
}

// result is the answer to an invocation. The host waits for ever on one that is empty.
type result struct {
	Outputs map[string]any
	Logs    []string
}

func reply(w http.ResponseWriter, status int, document any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if status == http.StatusTooManyRequests {
		w.Header().Set("Retry-After", "5")
	}
	w.WriteHeader(status)
	_, _ = w.Write(encode(document))
}

// encode returns one line of JSON.
func encode(document any) []byte {
	text, err := fastjson.Marshal(document)
	if err != nil {
		text, _ = fastjson.Marshal(problem("cannot write the answer: "+err.Error(), ""))
	}
	return append(text, '\n')
}

// binding returns what an invocation holds for a binding. The host sends text as JSON inside
// a JSON string, and how many layers there are depends on the type that it bound.
func binding(body io.Reader, name string, limit int64) item.Value {
	text, _ := io.ReadAll(io.LimitReader(body, limit))
	envelope, _ := item.Parse(string(text))
	value := envelope.Field("Data").Field(name)
	for layers := 0; value.Kind() == item.String && layers < 4; layers++ {
		value, _ = item.Parse(value.Text())
	}
	return value
}

func (a *app) onTimer(w http.ResponseWriter, r *http.Request) {
	line, messages := a.drainAll(r.Context())
	outputs := map[string]any{}
	if len(messages) > 0 {
		outputs["ranges"] = messages
	}
	a.finish(w, r, line, outputs)
}

func (a *app) onMessage(w http.ResponseWriter, r *http.Request) {
	a.finish(w, r, a.drainRange(r.Context(), binding(r.Body, "range", 1<<20)), map[string]any{})
}

// finish prints a run's line. The host drops the outputs of an invocation that fails,
// so one that has messages to send succeeds, whatever else went wrong.
func (a *app) finish(w http.ResponseWriter, r *http.Request, line runLine, outputs map[string]any) {
	line.Invocation = r.Header.Get("X-Azure-Functions-InvocationId")
	record := line.record()
	a.logging.Lock()
	_, _ = a.Log.Write(record)
	a.logging.Unlock()
	if line.Error != "" && len(outputs) == 0 {
		reply(w, http.StatusInternalServerError, result{outputs, []string{line.Error}})
		return
	}
	reply(w, http.StatusOK, result{outputs, []string{}})
}

func (a *app) onRequest(w http.ResponseWriter, r *http.Request) {
	status, document := a.validator.serve(w, r, func() (string, error) {
		text, err := io.ReadAll(io.LimitReader(r.Body, bodyMax+1))
		return string(text), err
	})
	reply(w, status, document)
}

// onWrappedRequest serves a host that neither forwards nor proxies HTTP requests.
func (a *app) onWrappedRequest(w http.ResponseWriter, r *http.Request) {
	status, document := a.validator.serve(w, r, func() (string, error) {
		request := binding(r.Body, "req", 8*bodyMax) // The body is escaped, and repeated in the metadata.
		if !request.Defined() {
			return "", io.ErrUnexpectedEOF
		}
		return request.Field("Body").Text(), nil
	})
	response := map[string]any{"statusCode": status, "body": string(encode(document)), "headers": map[string]string{"Content-Type": "application/json"}}
	reply(w, http.StatusOK, result{map[string]any{"res": response}, []string{}})
}
