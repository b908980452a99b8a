package rest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/runtime"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/streaming"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const (
	retriesMax   = 8           // After faults, which takes about six seconds.
	throttledMax = time.Minute // How long one request goes on being throttled.
	replyMax     = 16 << 20    // The service's own limit is 4 MB.
)

// Request is one call. It never allows tentative writes, so only the hub accepts a write:
// there alone does an etag stand for the confirmed version.
type Request struct {
	Method  string
	Path    []string // Not escaped.
	Key     item.Value
	Headers map[string]string
	Body    item.Value
	Session *Session // May be nil.
	Term    *Term    // If set, the request fails with ErrNewTerm rather than be answered in another.

	// FirstTerm only takes the term of the first answer. It is for a listing, which may go on in the next.
	FirstTerm *Term

	// Batch marks a transactional batch. It is sent again only if it certainly changed nothing.
	Batch bool

	// Repair names the entry that a write repairs, or on a read says that a drainer is asking. Only
	// an account of tiebreak serve is told, so that it can count what the repair overwrites.
	Repair string
}

// Reply is an answer that is no refusal.
type Reply struct {
	Status       int
	Body         item.Value
	ItemLSN      int64 // Of a read of one item, or 0.
	continuation string
	token        string // The session token, which a refusal can have too.
}

// Do sends a request to the hub, and retries what can pass.
func (c *Client) Do(ctx context.Context, r Request) (Reply, error) {
	start, faults := time.Now(), 0
	since := start.Add(-time.Minute)
	for {
		var reply Reply
		account, err := c.accountSince(ctx, since)
		if err == nil {
			reply, err = c.sendToHub(ctx, account, r)
		}
		e, ok := errors.AsType[*Error](err)
		if !ok || !e.passes(r) || ctx.Err() != nil {
			return reply, err
		}
		delay := e.delay
		if e.Status != status.Throttled {
			faults++
		}
		if e.Status != status.Throttled || delay == 0 {
			delay = max(delay, 25*time.Millisecond<<max(faults-1, 0))
		}
		// An account that has never answered is more likely mistyped than down.
		if faults > retriesMax || account == nil && e.Status == 0 && faults > 2 || time.Since(start)+delay > throttledMax {
			return reply, err
		}
		if e.hubMoved() || e.Status == status.Unavailable || e.Status == 0 {
			since = time.Now()
		}
		if e.hubMoved() || e.replicaBehind() && faults > retriesMax/2 {
			r.Session.forget() // A new hub may never reach what the old one had.
		}
		if Sleep(ctx, delay+r.jitter(delay/4)) != nil {
			return reply, err
		}
	}
}

// jitter spreads out the retries of requests that failed together. It goes by the request, and
// not by chance, so that a seeded test takes the same course each time.
func (r Request) jitter(most time.Duration) time.Duration {
	sum := crc32.ChecksumIEEE([]byte(r.Method + strings.Join(r.Path, "/") + r.Key.String() + r.Repair))
	return most * time.Duration(sum%256) / 256
}

// tell leaves out of a request what the account would not understand.
func (a *Account) tell(r Request) Request {
	if !a.local {
		r.Repair = ""
	}
	return r
}

// passes reports whether it is both safe and worthwhile to try again.
func (e *Error) passes(r Request) bool {
	switch {
	case RangeGone(e) && r.Headers[RangeHeader] != "":
		return false
	case e.Status == status.Throttled, e.Status == status.RetryWith, e.Status == status.Gone, e.hubMoved(), e.replicaBehind(), e.unsent && e.lost:
		return true
	}
	return !r.Batch && (e.lost || e.Status == status.Timeout || e.Status >= status.InternalError && e.Status != status.NotImplemented)
}

// Sleep waits, unless the context ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// send makes one try.
func (c *Client) send(ctx context.Context, region *url.URL, r Request) (Reply, error) {
	meter := meterOf(ctx)
	reserved, err := meter.reserve(ctx)
	if err != nil {
		return Reply{}, &Error{Message: err.Error(), unsent: true, cause: err}
	}
	charge := 0.0
	defer func() { meter.settle(reserved, charge) }()

	address := region.String() + "/"
	for _, segment := range r.Path {
		address += url.PathEscape(segment) + "/"
	}
	request, err := runtime.NewRequest(ctx, r.Method, strings.TrimSuffix(address, "/"))
	if err == nil && r.Body.Defined() {
		err = request.SetBody(streaming.NopCloser(strings.NewReader(r.Body.String())), "application/json")
		// azcore's own rewinds the one reader, which the transport may still be reading when a redirect comes.
		request.Raw().GetBody = func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(r.Body.String())), nil }
	}
	if err != nil {
		return Reply{}, &Error{Message: err.Error(), unsent: true, cause: err}
	}
	header := request.Raw().Header
	if err := c.setHeaders(ctx, header, r); err != nil {
		return Reply{}, err
	}
	runtime.SkipBodyDownload(request)
	response, err := c.pipeline.Do(request)
	if err != nil {
		return Reply{}, unreachable(region, err)
	}
	defer func() { _ = response.Body.Close() }()
	var text strings.Builder
	text.Grow(int(min(max(response.ContentLength, 0), replyMax)))
	if _, err := copyBody(&text, io.LimitReader(response.Body, replyMax)); err != nil {
		return Reply{}, unreachable(region, err)
	}
	charge, _ = strconv.ParseFloat(response.Header.Get("x-ms-request-charge"), 64)
	return c.read(r, response, text.String(), header.Get("Authorization"))
}

// copyBody is io.Copy with a buffer that suits the many small replies.
func copyBody(to io.Writer, from io.Reader) (int64, error) {
	return io.CopyBuffer(to, from, make([]byte, 2048))
}

func (c *Client) setHeaders(ctx context.Context, header http.Header, r Request) error {
	date := time.Now().UTC().Format(http.TimeFormat)
	authorization, err := c.auth.header(ctx, r.Method, r.Path, date)
	if err != nil {
		return err
	}
	header.Set("Authorization", authorization)
	header.Set("x-ms-date", date)
	header.Set("x-ms-version", "2020-11-05")
	// An account with partition merge refuses a client that does not say that it can follow one.
	header.Set("x-ms-cosmos-sdk-supportedcapabilities", "1")
	if r.Key.Defined() {
		header.Set("x-ms-documentdb-partitionkey", ascii(r.Key.String()))
	}
	if r.Batch {
		header.Set("x-ms-cosmos-is-batch-request", "True")
		header.Set("x-ms-cosmos-batch-atomic", "True")
		header.Set("x-ms-cosmos-batch-ordered", "True")
	}
	if r.Repair != "" {
		header.Set("x-tiebreak-repair", r.Repair)
	}
	for name, value := range r.Headers {
		header.Set(name, value)
	}
	if token := r.Session.header(); token != "" && (r.Method == http.MethodGet || r.Headers[queryHeader] != "") {
		header.Set(sessionHeader, token)
	}
	return nil
}

func (c *Client) read(r Request, response *http.Response, text, authorization string) (Reply, error) {
	body, malformed := item.Parse(text)
	e := &Error{Status: response.StatusCode}
	e.SubStatus, _ = strconv.Atoi(response.Header.Get("x-ms-substatus"))
	milliseconds, _ := strconv.ParseFloat(response.Header.Get("x-ms-retry-after-ms"), 64)
	said := body.Field("message").Text()
	if r.Batch {
		// A batch that fails answers for each operation. Those not at fault have 424.
		for result := range body.Elements() {
			if code, _ := result.Field("statusCode").Float(); code >= status.BadRequest && code != status.FailedDependency {
				sub, _ := result.Field("subStatusCode").Float()
				wait, _ := result.Field("retryAfterMilliseconds").Float()
				e.Status, e.SubStatus, milliseconds = int(code), int(sub), max(milliseconds, wait)
				said = result.Field("message").Text()
				break
			}
		}
	}
	reply := Reply{}
	if !e.replicaBehind() {
		reply.token = response.Header.Get(sessionHeader)
		r.Session.note(reply.token)
	}
	switch {
	case e.Status >= 300 || e.Status == http.StatusMultiStatus:
		if milliseconds > 0 {
			e.delay = time.Duration(min(milliseconds, 3.6e6) * float64(time.Millisecond))
		}
		e.explain(redact(said, authorization), c.auth.key != nil)
		return reply, e
	case malformed != nil && (text != "" || r.Method == http.MethodGet):
		e.Message, e.Fix = "the answer is not JSON: "+malformed.Error(), notAnAccount
		return Reply{}, e
	}
	reply.Status, reply.Body, reply.continuation = e.Status, body, response.Header.Get("x-ms-continuation")
	reply.ItemLSN, _ = strconv.ParseInt(response.Header.Get("x-ms-item-lsn"), 10, 64)
	return reply, nil
}

func unreachable(region *url.URL, err error) *Error {
	e := &Error{Fix: "check the endpoint and the network", lost: true, cause: err}
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		e.unsent = true
	}
	if u, ok := errors.AsType[*url.Error](err); ok {
		err = cmp.Or(u.Err, err)
	}
	e.Message = fmt.Sprintf("no answer from %s: %s", region.Host, excerpt(err.Error()))
	return e
}

// ascii escapes JSON text so that it can stand in a header.
func ascii(text string) string {
	var b strings.Builder
	for _, r := range text {
		if r < 0x7f {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	return b.String()
}
