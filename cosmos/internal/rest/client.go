// Package rest sends requests to an account's hub: signed, metered, and retried where that is safe.
package rest

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/runtime"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// ConnectionsMax is how many connections to one region are kept open.
const ConnectionsMax = 256

const notAnAccount = "check that the endpoint is that of a Cosmos DB for NoSQL account"

// Client is safe for concurrent use.
type Client struct {
	endpoint *url.URL
	pipeline runtime.Pipeline
	auth     *authorizer
	account  atomic.Pointer[Account]
	reading  chan struct{} // Held while the account is being read.
	versions versions
}

// Account is what the account last said about itself.
type Account struct {
	Name       string
	MultiWrite bool
	local      bool // It is one of tiebreak serve.
	hub        *url.URL
	regions    []*url.URL
	read       time.Time
}

// New returns a client that signs with the key, or if that is empty uses the credential.
// It sends nothing. A nil transport means a default one.
func New(endpoint, key string, credential azcore.TokenCredential, transport policy.Transporter) (*Client, error) {
	u, err := ParseEndpoint(endpoint)
	if err != nil {
		return nil, err
	}
	auth, err := newAuthorizer(u, key, credential)
	if err != nil {
		return nil, err
	}
	if transport == nil {
		t := http.DefaultTransport.(*http.Transport).Clone()
		t.MaxIdleConns, t.MaxIdleConnsPerHost = ConnectionsMax, ConnectionsMax
		transport = &http.Client{Transport: t, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	}
	// The pipeline's own retries are off: it would send a write again after a timeout.
	options := &policy.ClientOptions{Transport: transport, Retry: policy.RetryOptions{MaxRetries: -1, TryTimeout: 30 * time.Second}}
	pipeline := runtime.NewPipeline("tiebreak", "v1", runtime.PipelineOptions{}, options)
	return &Client{endpoint: u, pipeline: pipeline, auth: auth, reading: make(chan struct{}, 1)}, nil
}

// ParseEndpoint reads an account's address. Its errors never quote the text, which by mistake may hold a key.
func ParseEndpoint(text string) (*url.URL, error) {
	const example = "give the account's URI, such as https://NAME.documents.azure.com"
	u, err := url.Parse(strings.TrimSpace(text))
	switch {
	case strings.Contains(strings.ToLower(text), "accountkey="):
		return nil, &Error{Message: "the endpoint is a connection string", Fix: "give its AccountEndpoint alone, and its AccountKey as the key"}
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		return nil, &Error{Message: "the endpoint is not an https URL", Fix: example}
	case u.User != nil || u.RawQuery != "" || u.Fragment != "" || strings.Trim(u.Path, "/") != "":
		return nil, &Error{Message: "the endpoint has more in it than a host and a port", Fix: example}
	case u.Scheme == "http" && !IsLoopback(u):
		return nil, &Error{Message: "plain http is allowed only on this machine", Fix: "use https"}
	}
	return &url.URL{Scheme: u.Scheme, Host: u.Host}, nil
}

// IsLoopback reports whether a URL is on this machine.
func IsLoopback(u *url.URL) bool {
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	address, err := netip.ParseAddr(host)
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || err == nil && (address.Unmap().IsLoopback() || address.IsUnspecified())
}

// Account returns the account's settings, which are read again once they are a minute old.
func (c *Client) Account(ctx context.Context) (*Account, error) {
	return c.accountSince(ctx, time.Now().Add(-time.Minute))
}

// accountSince returns settings that were read after a time. When no region answers, those
// that it has are still the best guess.
func (c *Client) accountSince(ctx context.Context, since time.Time) (*Account, error) {
	if known := c.account.Load(); known != nil && known.read.After(since) {
		return known, nil
	}
	select {
	case c.reading <- struct{}{}:
		defer func() { <-c.reading }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	known, places := c.account.Load(), []*url.URL{c.endpoint}
	if known != nil {
		if known.read.After(since) {
			return known, nil
		}
		places = append(places, known.regions...)
	}
	var first error
	for _, place := range places {
		account, err := c.readAccount(ctx, place)
		if err == nil {
			c.account.Store(account)
			return account, nil
		}
		first = cmp.Or(first, err)
	}
	if known == nil {
		return nil, first
	}
	kept := *known
	kept.read = time.Now()
	c.account.Store(&kept)
	return &kept, nil
}

func (c *Client) readAccount(ctx context.Context, place *url.URL) (*Account, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, 20*time.Second, errors.New("no answer in 20s"))
	defer cancel()
	asked := time.Now() // The answer may be as old as that.
	reply, err := c.send(ctx, place, Request{Method: http.MethodGet})
	if e, ok := errors.AsType[*Error](err); ok && (e.Status == status.NotFound || e.Status/100 == 3) {
		e.Fix = notAnAccount
	}
	if err != nil {
		return nil, err
	}
	account := &Account{MultiWrite: reply.Body.Field("enableMultipleWriteLocations").True(), read: asked}
	account.local = reply.Body.Field("_rid").Text() == "tiebreak"
	// Every local account has the same id, and gives its items the same resource ids.
	account.Name = strings.Clone(cmp.Or(reply.Body.Field("tiebreakInstance").Text(), reply.Body.Field("id").Text()))
	writable := slices.Collect(reply.Body.Field("writableLocations").Elements())
	if len(writable) == 0 {
		return nil, &Error{Status: reply.Status, Message: place.Host + " names no write region", Fix: notAnAccount}
	}
	if account.hub = c.regionOf(writable[0]); account.hub == nil {
		return nil, &Error{Status: reply.Status, Message: "the account gives an address for its hub that is not safe to send credentials to",
			Fix: "an account on this machine must stay on it, and any other must use https"}
	}
	for location := range reply.Body.Field("readableLocations").Elements() {
		if u := c.regionOf(location); u != nil {
			account.regions = append(account.regions, u)
		}
	}
	return account, nil
}

func (c *Client) regionOf(location item.Value) *url.URL {
	u, err := ParseEndpoint(location.Field("databaseAccountEndpoint").Text())
	if err != nil || IsLoopback(u) != IsLoopback(c.endpoint) {
		return nil
	}
	return u
}
