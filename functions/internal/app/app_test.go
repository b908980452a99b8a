package app

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/checkout"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

func post(handler http.Handler, path string, body io.Reader) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	handler.ServeHTTP(w, httptest.NewRequest(http.MethodPost, path, body))
	return w
}

// instance is one process of the app, which keeps its state from one invocation to the next.
type instance struct {
	t       *testing.T
	root    string
	handler http.Handler
	log     strings.Builder // What the last invocation printed.
}

// newInstance makes an app with the resolvers of the tests.
func newInstance(t *testing.T, config Config, startSandbox func() error) *instance {
	t.Helper()
	in := &instance{t: t, root: t.TempDir()}
	config.Root, config.Log = in.root, &in.log
	in.handler = newHandler(config, checkOnOneCore, startSandbox)
	draintest.Must(t, os.CopyFS(filepath.Join(in.root, "resolvers"), os.DirFS(filepath.Dir(draintest.Resolver("union")))))
	in.pack("plain.js", "function resolver( {")
	return in
}

func (in *instance) pack(name, text string) {
	in.t.Helper()
	draintest.Must(in.t, os.WriteFile(filepath.Join(in.root, "resolvers", name), []byte(text), 0o600))
}

func (in *instance) invoke(path, body string) (status int, line runLine) {
	in.t.Helper()
	in.log.Reset()
	status = post(in.handler, path, strings.NewReader(body)).Code
	text := in.log.String()
	if strings.Count(text, "\n") != 1 {
		in.t.Fatalf("not one line: %q", text)
	}
	schematest.Conforms(in.t, "functions-line", text)
	draintest.Must(in.t, json.Unmarshal([]byte(text), &line))
	return status, line
}

// invoke calls one function of a new instance.
func invoke(t *testing.T, config Config, path, body string) (status int, line runLine) {
	t.Helper()
	return newInstance(t, config, sandbox.Start).invoke(path, body)
}

func of(a *draintest.Account, settings ...string) Config {
	return Config{Environ: append([]string{"TIEBREAK_ENDPOINT=" + a.Endpoint(), "TIEBREAK_KEY=" + a.Key, "TIEBREAK_TIME_LIMIT=4m"}, settings...)}
}

func TestBadSettingsAreNamedAndNotQuoted(t *testing.T) {
	for setting, want := range map[string]string{
		"TIEBREAK_ENDPOINT=":                    "TIEBREAK_ENDPOINT is not set; set it",
		"TIEBREAK_ENDPOINT=AccountKey=hunter2":  "the endpoint is a connection string",
		"TIEBREAK_KEY=":                         "needs a key",
		"TIEBREAK_KEY=hunter2!":                 "not base64",
		"TIEBREAK_CONTAINERS=":                  "TIEBREAK_CONTAINERS is not set; list DATABASE/CONTAINER",
		"TIEBREAK_CONTAINERS=a/b,hunter2":       "at its part 2",
		"TIEBREAK_CONTAINERS=a/b=../hunter2.js": "at its part 1",
		"TIEBREAK_CONTAINERS=a/b, a/b=c.js":     "repeats a container",
		"TIEBREAK_TIME_LIMIT=5m":                "at most 4m0s",
		"TIEBREAK_CONCURRENCY=hunter2":          "from 1 to 256",
		"TIEBREAK_STALE=hunter2":                "use one of hold, apply, discard",
		"TIEBREAK_DRYRUN=true":                  "did you mean TIEBREAK_DRY_RUN?",
		"TIEBREAK_CONTAINER=a/b":                "did you mean TIEBREAK_CONTAINERS?",
	} {
		status, line := invoke(t, Config{Environ: []string{"TIEBREAK_ENDPOINT=http://127.0.0.1:1", "TIEBREAK_KEY=a2V5", "TIEBREAK_CONTAINERS=a/b", setting}}, "/drain", "{}")
		if status != 500 || !strings.Contains(line.Error, want) || strings.Contains(line.Error, "hunter2") || line.Counted {
			t.Errorf("%s: %d %s", setting, status, line.Error)
		}
	}
}

func TestTheManualAndTheBicepKnowEachSetting(t *testing.T) {
	names := func(path string) map[string]bool {
		text, err := os.ReadFile(filepath.Join(checkout.Root(), path))
		draintest.Must(t, err)
		found := map[string]bool{}
		for _, name := range regexp.MustCompile(`TIEBREAK_[A-Z_]+`).FindAllString(string(text), -1) {
			found[name] = true
		}
		delete(found, "TIEBREAK_DRYRUN")
		return found
	}
	manual, err := os.ReadFile(filepath.Join(checkout.Root(), "docs/functions.md"))
	draintest.Must(t, err)
	schematest.Conforms(t, "functions-line", regexp.MustCompile("```json\n(.+)").FindStringSubmatch(string(manual))[1])
	read := names("functions/internal/app/settings.go")
	if documented := names("docs/functions.md"); fmt.Sprint(read) != fmt.Sprint(documented) {
		t.Errorf("the app reads %v\nthe manual has %v", read, documented)
	}
	for _, file := range []string{"main.bicep", "alerts.bicep"} {
		for name := range names("functions/bicep/" + file) {
			if !read[name] {
				t.Errorf("%s names %s, which the app does not read", file, name)
			}
		}
	}
}

func TestOneContainerAtFaultHoldsUpNoOther(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	carts, _ := a.Mixed("carts", 10), a.Mixed("plain", 5)
	status, line := invoke(t, of(a, "TIEBREAK_CONTAINERS=db/plain,db/a,db/b,db/tiebreak-journal=none.js,db/carts=union.js"), "/drain", "{}")
	carts.Verify("union")
	if status != 500 || line.Resolved != 10 || line.Depth != 5 || line.Counted {
		t.Errorf("%d %+v", status, line)
	}
	for i, want := range []string{"the resolver is refused: plain.js:1", `no container "a"`, `no container "b"`, "make functions RESOLVERS="} {
		if got := line.Containers[i].Error; !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestItStopsAtItsTimeLimit(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	backlog := a.Mixed("plain", 300)
	a.Order("POST /faults", `{"resource":"conflicts","operation":"delete","delay":"100ms"}`) // So that all 300 take 30 s.
	status, line := invoke(t, of(a, "TIEBREAK_CONTAINERS=db/plain=append.js", "TIEBREAK_SKIP_CHECK=True", "TIEBREAK_TIME_LIMIT=2s", "TIEBREAK_CONCURRENCY=1"), "/drain", "{}")
	if status != 200 || line.Containers[0].Stopped != cosmos.StoppedByContext || line.Counted && line.Depth != backlog.Depth() || line.Failed > 0 {
		t.Errorf("%d %+v", status, line)
	}
}

type token string

func (t token) GetToken(context.Context, policy.TokenRequestOptions) (azcore.AccessToken, error) {
	return azcore.AccessToken{Token: string(t), ExpiresOn: time.Now().Add(time.Hour)}, nil
}

// disguise serves a remote name from the local account. The name itself is never looked up.
type disguise struct{ local string }

func (d disguise) Do(r *http.Request) (*http.Response, error) {
	if r.URL.Path == "" {
		body := `{"enableMultipleWriteLocations":true,"writableLocations":[{"databaseAccountEndpoint":"https://account.invalid/"}]}`
		return &http.Response{StatusCode: 200, Body: io.NopCloser(strings.NewReader(body)), Request: r}, nil
	}
	r.URL.Scheme, r.URL.Host, r.Host = "http", d.local, d.local
	return http.DefaultClient.Do(r)
}

func TestWithAnIdentity(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	backlog := a.Mixed("plain", 10)
	for _, c := range [][2]string{{"reader", "lacks a role"}, {"contributor", ""}} {
		text, err := a.Server.Token(time.Now().Add(time.Hour), c[0])
		draintest.Must(t, err)
		_, line := invoke(t, Config{
			Environ: []string{"TIEBREAK_ENDPOINT=https://account.invalid", "TIEBREAK_CONTAINERS=db/plain=append.js", "TIEBREAK_SKIP_CHECK=true"},
			Client:  cosmos.ClientOptions{Credential: token(text), Transport: disguise{strings.Trim(strings.TrimPrefix(a.Endpoint(), "http:"), "/")}},
		}, "/drain", "{}")
		if !strings.Contains(line.Error, c[1]) || strings.Contains(line.Error, text) {
			t.Errorf("%s: %s", c[0], line.Error)
		}
	}
	backlog.Verify("append")
}

func TestMessagesThatAreNotActedOn(t *testing.T) {
	config := Config{Environ: []string{"TIEBREAK_ENDPOINT=http://127.0.0.1:1", "TIEBREAK_KEY=a2V5", "TIEBREAK_CONTAINERS=db/plain"}}
	const whole = `"range":{"id":"0","min":"","max":"FF"}`
	for data, want := range map[string]string{
		`"hello"`:                     "500 false the message is not one",
		`{"version":2,` + whole + `}`: "500 false the message is not one",
		`{"version":1,"database":"db","container":"other",` + whole + `}`:          `500 false the message is for "other"`,
		`{"version":1,"database":"db","container":"plain","sent":1,` + whole + `}`: "200 true ",
	} {
		status, line := invoke(t, config, "/drain-range", `{"Data":{"range":`+data+`}}`)
		if got := fmt.Sprintf("%d %v %s", status, line.Expired, line.Error); !strings.HasPrefix(got, want) {
			t.Errorf("%s: %s", data, got)
		}
	}
}

func TestValidateRefusesBadRequests(t *testing.T) {
	handler := New(Config{})
	for body, want := range map[string]string{
		"":                                "400",
		`{"sorce":"x"}`:                   "400 did you mean",
		`{"source":"x","cases":2001}`:     "400 at most 2000 cases",
		`{"source":"x","partitionKey":1}`: "400",
		strings.Repeat("[", 100_000):      "400",
		strings.Repeat(" ", bodyMax+1):    "413 larger than 1 MB",
		"\ufeff{\"source\":\"(\"}\r\n":    `422 "rule":"syntax"`,
	} {
		status, text, _ := strings.Cut(want, " ")
		if w := post(handler, "/api/validate", strings.NewReader(body)); fmt.Sprint(w.Code) != status || !strings.Contains(w.Body.String(), text) {
			t.Errorf("%.40q: %d %.300s", body, w.Code, w.Body)
		}
	}
}

// stuck is a checker whose every check waits.
type stuck struct{ entered, release chan struct{} }

func (s stuck) check(context.Context, tiebreak.CheckRequest) (tiebreak.CheckResult, error) {
	s.entered <- struct{}{}
	<-s.release
	return tiebreak.CheckResult{Verdict: tiebreak.Fail}, nil
}

func TestValidateTakesOnlySoManyAtOnce(t *testing.T) {
	const requests = admittedMax + 3
	checker := stuck{make(chan struct{}, 100), make(chan struct{})}
	handler, statuses := newHandler(Config{}, checker.check, sandbox.Start), make(chan int, requests)
	for range requests {
		go func() {
			statuses <- post(handler, "/api/validate", strings.NewReader(`{"source":"function r() {}"}`)).Code
		}()
	}
	for range checksMax {
		<-checker.entered
	}
	got := []int{<-statuses, <-statuses, <-statuses, len(checker.entered)}
	close(checker.release)
	got = append(got, <-statuses)
	if fmt.Sprint(got) != "[429 429 429 0 422]" {
		t.Error(got)
	}
}

func FuzzBinding(f *testing.F) {
	f.Add(`{"Data":{"range":"\"{\\\"version\\\":1}\""}}`)
	f.Fuzz(func(t *testing.T, body string) {
		if value := binding(strings.NewReader(body), "range", 1<<20); value.Defined() && !json.Valid([]byte(value.String())) {
			t.Errorf("%s is not JSON", value)
		}
	})
}

func FuzzContainers(f *testing.F) {
	f.Add("a/b=c.js, d/e")
	f.Fuzz(func(t *testing.T, value string) {
		s, err := readSettings([]string{"TIEBREAK_ENDPOINT=x", "TIEBREAK_CONTAINERS=" + value})
		for _, p := range s.places {
			if err == nil && !strings.HasPrefix(filepath.Join("resolvers", p.resolver), "resolvers") {
				t.Errorf("%q leads out of the folder", value)
			}
		}
	})
}
