package rest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/stillclock"
)

const testKey = "c2NyYXRjaA=="

// mock is an account of one region whose other answers come from a function, which is told how many came before.
func mock(t *testing.T, answer func(n int, w http.ResponseWriter, r *http.Request)) (string, *atomic.Int64) {
	var calls atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/" {
			fmt.Fprintf(w, `{"writableLocations":[{"name":"A","databaseAccountEndpoint":"http://%s/"}]}`, r.Host)
			return
		}
		answer(int(calls.Add(1)-1), w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL, &calls
}

func clientOf(t *testing.T, endpoint string) *Client {
	c, err := New(endpoint, testKey, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// timed runs a test with a client whose waits can be measured exactly.
func timed(t *testing.T, endpoint string, test func(t *testing.T, c *Client, start time.Time)) {
	stillclock.Run(t, func(t *testing.T) {
		c, err := New(endpoint, testKey, nil, stillclock.Client())
		if err != nil {
			t.Fatal(err)
		}
		test(t, c, time.Now())
	})
}

func refuse(w http.ResponseWriter, status, subStatus int, message string) {
	w.Header().Set("x-ms-substatus", fmt.Sprint(subStatus))
	w.WriteHeader(status)
	fmt.Fprintf(w, `{"message":%q}`, message)
}

var (
	read  = Request{Method: http.MethodGet, Path: []string{"dbs", "d"}}
	batch = Request{Method: http.MethodPost, Path: []string{"dbs", "d", "colls", "c", "docs"}, Batch: true, Body: item.MustParse("[]")}
)

// A batch that was carried out and then sent again would answer 412, and pass for one that never was.
func TestABatchIsSentAgainOnlyIfItChangedNothing(t *testing.T) {
	const dropped = 0
	for _, c := range []struct {
		status, subStatus int
		reads, batches    int64
	}{
		{429, 3200, 2, 2}, {449, 0, 2, 2}, {410, 1002, 2, 2}, {403, 3, 2, 2}, {403, 1008, 2, 2}, {404, 1002, 2, 2},
		{503, 0, 2, 1}, {500, 0, 2, 1}, {408, 0, 2, 1}, {dropped, 0, 2, 1},
		{400, 0, 1, 1}, {401, 0, 1, 1}, {404, 0, 1, 1}, {412, 0, 1, 1}, {307, 0, 1, 1},
	} {
		for want, r := range map[*int64]Request{&c.reads: read, &c.batches: batch} {
			endpoint, calls := mock(t, func(n int, w http.ResponseWriter, _ *http.Request) {
				switch {
				case n > 0:
					fmt.Fprint(w, "[]")
				case c.status == dropped:
					panic(http.ErrAbortHandler)
				default:
					w.Header().Set("Location", "/elsewhere")
					refuse(w, c.status, c.subStatus, "no")
				}
			})
			_, err := clientOf(t, endpoint).Do(t.Context(), r)
			if calls.Load() != *want || (err == nil) != (*want == 2) {
				t.Errorf("%s after %d/%d: %d tries, %v", r.Method, c.status, c.subStatus, calls.Load(), err)
			}
			if e, ok := errors.AsType[*Error](err); ok && c.reads == 2 && e.Certain() {
				t.Errorf("%d is taken to have changed nothing", c.status)
			}
		}
	}
}

func TestThrottlingIsWaitedOutAndABatchAnswersByOperation(t *testing.T) {
	endpoint, _ := mock(t, func(n int, w http.ResponseWriter, _ *http.Request) {
		if n == 0 {
			w.Header().Set("x-ms-retry-after-ms", "150.5")
			refuse(w, 429, 3200, "slow down")
			return
		}
		w.WriteHeader(http.StatusMultiStatus)
		fmt.Fprint(w, []string{`[{"statusCode":429,"retryAfterMilliseconds":100},{"statusCode":424}]`, `[{"statusCode":424},{"statusCode":412}]`}[n-1])
	})
	timed(t, endpoint, func(t *testing.T, c *Client, start time.Time) {
		_, err := c.Do(t.Context(), batch)
		if e, _ := errors.AsType[*Error](err); e == nil || e.Status != 412 || time.Since(start) < 250*time.Millisecond {
			t.Errorf("%v after %s", err, time.Since(start))
		}
	})
}

func TestWhatIsSent(t *testing.T) {
	var got []string
	endpoint, _ := mock(t, func(n int, w http.ResponseWriter, r *http.Request) {
		got = append(got, fmt.Sprint(r.RequestURI, " ", r.Header.Get("x-ms-documentdb-partitionkey"), " ", r.Header.Get(sessionHeader), r.Header.Get("x-ms-cosmos-allow-tentative-writes")))
		w.Header().Set(sessionHeader, []string{"0:1#10#2=3", "0:1#9#2=3", "1:1#2", ""}[n])
		fmt.Fprint(w, "{}")
	})
	c := clientOf(t, endpoint)
	for r := (Request{Method: http.MethodGet, Path: []string{"docs", "a b+é"}, Key: item.MustParse(`["é😀",1.5,null,{}]`), Session: &Session{}}); len(got) < 4; {
		if _, err := c.Do(t.Context(), r); err != nil {
			t.Fatal(err)
		}
	}
	if want := `/docs/a%20b+%C3%A9 ["\u00e9\ud83d\ude00",1.5,null,{}] 0:1#10#2=3,1:1#2`; got[3] != want {
		t.Errorf("got %s\nwant %s", got[3], want)
	}
}

func TestFeeds(t *testing.T) {
	for want, pages := range map[string][]string{
		"[1 2 3] <nil>":                                {`{"L":[]}`, `{"L":[1,2]}`, `{"L":[]}`, `{"L":[3]}`},
		"[1] the answer has no list of L":              {`{"L":[1]}`, `{}`},
		"[] the list of L keeps giving the same page":  nil,
		"[] the answer is not JSON: byte 0: expected ": {`<html>`},
	} {
		endpoint, _ := mock(t, func(n int, w http.ResponseWriter, _ *http.Request) {
			if pages == nil {
				w.Header().Set("x-ms-continuation", "same")
				fmt.Fprint(w, `{"L":[]}`)
				return
			} else if n+1 < len(pages) {
				w.Header().Set("x-ms-continuation", fmt.Sprint(n))
			}
			fmt.Fprint(w, pages[n])
		})
		var elements []item.Value
		var last error
		for element, err := range clientOf(t, endpoint).Feed(t.Context(), read, "L") {
			if last = err; err == nil {
				elements = append(elements, element)
			}
		}
		if got := fmt.Sprint(elements, " ", last); !strings.HasPrefix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

type tokens func(scope string) (string, error)

func (f tokens) GetToken(_ context.Context, o policy.TokenRequestOptions) (azcore.AccessToken, error) {
	token, err := f(o.Scopes[0])
	return azcore.AccessToken{Token: token, ExpiresOn: time.Now().Add(time.Hour)}, err
}

func TestTokens(t *testing.T) {
	endpoint, _ := mock(t, func(_ int, w http.ResponseWriter, r *http.Request) {
		header, _ := url.QueryUnescape(r.Header.Get("Authorization"))
		refuse(w, 403, 5301, "not for "+header)
	})
	var scopes []string
	c, _ := New(endpoint, "", tokens(func(scope string) (string, error) {
		if scopes = append(scopes, scope); len(scopes) == 1 {
			return "", errors.New("AADSTS500011")
		}
		return "hunter2", nil
	}), nil)
	_, err := c.Do(t.Context(), read)
	if got := fmt.Sprint(scopes); got != "[https://127.0.0.1/.default https://cosmos.azure.com/.default]" {
		t.Error(got)
	}
	if want := "the identity lacks a role: the account answered 403/5301: not for type=aad&ver=1.0&sig=(secret); assign it"; !strings.HasPrefix(fmt.Sprint(err), want) {
		t.Error(err)
	}
}

// canned answers every request itself, so that nothing is sent anywhere.
type canned func(*http.Request) string

func (f canned) Do(r *http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: 200, Body: io.NopCloser(strings.NewReader(f(r))), Request: r}, nil
}

func TestCredentialsGoToNoUnsafeHub(t *testing.T) {
	for endpoint, hub := range map[string]string{"https://a.invalid": "http://b.invalid/", "http://127.0.0.1:1": "https://b.invalid/"} {
		c, _ := New(endpoint, testKey, nil, canned(func(r *http.Request) string {
			if r.URL.Host == "b.invalid" {
				t.Errorf("%s led to %s", endpoint, r.URL)
			}
			return fmt.Sprintf(`{"writableLocations":[{"databaseAccountEndpoint":%q}]}`, hub)
		}))
		if _, err := c.Do(t.Context(), read); !strings.Contains(fmt.Sprint(err), "not safe") {
			t.Error(err)
		}
	}
}

func TestBadSettingsAreNamedAndNotQuoted(t *testing.T) {
	for _, c := range [][3]string{
		{"AccountEndpoint=https://a.invalid/;AccountKey=hunter2", testKey, "the endpoint is a connection string"},
		{"hunter2", testKey, "not an https URL"},
		{"https://u:hunter2@a.invalid", testKey, "more in it than a host"},
		{"http://a.invalid", testKey, "plain http"},
		{"https://a.invalid", "AccountEndpoint=x;AccountKey=hunter2", "the key is a connection string"},
		{"https://a.invalid", `"hunter2"`, "not base64"},
		{"https://a.invalid", "", "neither a key nor a credential"},
	} {
		if _, err := New(c[0], c[1], nil, nil); !strings.Contains(fmt.Sprint(err), c[2]) || strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("%v: %v", c, err)
		}
	}
}

func TestPacing(t *testing.T) {
	endpoint, _ := mock(t, func(_ int, w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("x-ms-request-charge", "10")
		fmt.Fprint(w, "{}")
	})
	timed(t, endpoint, func(t *testing.T, c *Client, start time.Time) {
		meter := &Meter{PerSecond: 500}
		for range 11 {
			if _, err := c.Do(WithMeter(t.Context(), meter), read); err != nil {
				t.Fatal(err)
			}
		}
		if requests, units := meter.Spent(); requests != 12 || units != 110 || time.Since(start).Round(50*time.Millisecond) != 200*time.Millisecond {
			t.Errorf("%d requests and %v RU in %s", requests, units, time.Since(start))
		}
	})
}
