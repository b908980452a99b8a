// Package gateway serves a simulated multi-region account over Cosmos DB's REST API, one port
// for each region, so that an unmodified application meets lag, outages and conflicts.
// It is what `tiebreak serve` runs. In a Go test, package cosmostest is more convenient.
package gateway

import (
	"cmp"
	"crypto/rand"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/auth"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

const defaultScenario = "account: { regions: [East US 2, West Europe, Southeast Asia], multiWrite: true, consistency: Session }"

// Options configure a server. The zero value gives three write regions with no databases,
// over HTTP on free loopback ports.
type Options struct {
	// Scenario gives the account, and its containers, which are in the database "db".
	// Its steps are not run.
	Scenario *scenario.Scenario

	Host      string // The address to listen on. Empty means 127.0.0.1.
	Advertise string // The host by which clients reach the server. Empty means Host.
	Port      int    // The first region's. The others and the control API follow it. 0 picks free ports.
	Key       string // The account's key, in base64. Empty makes a random one.
	TLS       bool   // Serve HTTPS, with a new self-signed certificate.

	patience time.Duration // For slow clients.
}

// Server is a running account. It is safe for concurrent use.
type Server struct {
	options     Options
	endpoint    string
	control     string
	certificate []byte
	tls         *tls.Config
	authority   *auth.Authority
	service     *rest.Service
	servers     []*http.Server // Guarded by the service's lock. Nil once closed.
	serving     sync.WaitGroup
	arrivals    atomic.Int64
	requests    requestLog
	injector    injector
	origins     origins
}

// Region is a region of the account, and where it is served.
type Region struct {
	Name     string `json:"name"`
	Endpoint string `json:"endpoint"`
}

// Start opens the ports and returns once they take requests.
func Start(options Options) (s *Server, err error) {
	s = &Server{options: options.withDefaults()}
	options = s.options
	if host := options.Advertise; net.ParseIP(host) == nil && strings.ContainsAny(host, ":/?#@[] ") {
		return nil, &source.Error{Message: fmt.Sprintf("%.100q is not a host", host), Fix: "give a name or an IP address, with no scheme and no port"}
	}
	if options.Scenario == nil {
		if options.Scenario, err = scenario.Parse(source.File{Name: "the default account", Text: defaultScenario}, nil); err != nil {
			return nil, err
		}
	}
	if s.authority, err = auth.New(options.Key); err != nil {
		return nil, err
	}
	if s.service, err = rest.Open(options.Scenario, sandbox.Shared()); err != nil {
		return nil, err
	}
	if options.TLS {
		if s.tls, s.certificate, err = selfSign(options.Advertise); err != nil {
			return nil, err
		}
	}
	regions := len(options.Scenario.Account.Regions)
	listeners, err := listen(options.Host, options.Port, regions+1)
	if err != nil {
		return nil, err
	}
	s.endpoint, s.control = s.urlOf(listeners[0]), s.urlOf(listeners[regions])
	s.service.Do(func() {
		for _, listener := range listeners[:regions] {
			s.serveRegion(listener)
		}
		s.serve(listeners[regions], http.HandlerFunc(s.serveControl))
	})
	return s, nil
}

func (o Options) withDefaults() Options {
	o.Host, o.patience = cmp.Or(o.Host, "127.0.0.1"), cmp.Or(o.patience, patience)
	if o.Advertise == "" && net.ParseIP(o.Host).IsUnspecified() {
		o.Advertise = "127.0.0.1"
	}
	o.Advertise = cmp.Or(o.Advertise, o.Host)
	if o.Key == "" {
		secret := make([]byte, 64)
		_, _ = rand.Read(secret) // It never fails.
		o.Key = base64.StdEncoding.EncodeToString(secret)
	}
	return o
}

func (s *Server) urlOf(listener net.Listener) string {
	address := net.JoinHostPort(s.options.Advertise, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	if s.tls != nil {
		return "https://" + address
	}
	return "http://" + address
}

// serveRegion gives a port to the first region that has none.
func (s *Server) serveRegion(listener net.Listener) {
	region := len(s.service.Endpoints)
	s.service.Endpoints = append(s.service.Endpoints, s.urlOf(listener)+"/")
	s.serve(listener, regionHandler{s, region, s.service.Engine.Regions()[region].Name})
}

func (s *Server) serve(listener net.Listener, handler http.Handler) {
	if s.tls != nil {
		listener = tls.NewListener(listener, s.tls)
	}
	server := newHTTPServer(handler, s.options.patience)
	s.servers = append(s.servers, server)
	s.serving.Go(func() { _ = server.Serve(listener) }) // It returns only when closed.
}

// Close closes the ports and every connection. The account can still be looked at and exported.
func (s *Server) Close() error {
	var servers []*http.Server
	s.service.Do(func() {
		servers, s.servers = s.servers, nil
		s.service.Close()
	})
	var errs []error
	for _, server := range servers {
		errs = append(errs, server.Close())
	}
	s.serving.Wait()
	return errors.Join(errs...)
}

// Endpoint returns the URL to give a client that has preferred regions. It reaches the first region,
// but is spelt without that one's final slash: azcosmos tries last any region whose URL it was given.
func (s *Server) Endpoint() string { return s.endpoint }

// Key returns the account's key, which is also the control API's bearer token.
func (s *Server) Key() string { return s.options.Key }

// Control returns the control API's URL.
func (s *Server) Control() string { return s.control }

// Certificate returns the certificate that clients must trust, in PEM, or nil without TLS.
func (s *Server) Certificate() []byte { return s.certificate }

// Regions lists the regions in the order added, so the first is the hub until a failover.
func (s *Server) Regions() (regions []Region) {
	s.service.Do(func() {
		for i, r := range s.service.Engine.Regions() {
			if !r.Removed {
				regions = append(regions, Region{r.Name, s.service.Endpoints[i]})
			}
		}
	})
	return regions
}

// Apply changes the network or the regions, as a scenario's fault step does.
// A region that is added gets any free port.
func (s *Server) Apply(fault cluster.Fault) (err error) {
	var listeners []net.Listener
	if fault.Kind == cluster.AddRegion {
		if listeners, err = listen(s.options.Host, 0, 1); err != nil {
			return err
		}
	}
	s.service.Do(func() {
		if s.servers == nil {
			err = net.ErrClosed
		} else if refusal := s.service.Apply(fault); refusal != nil {
			err = refusal
		}
		for _, listener := range listeners {
			if err == nil {
				s.serveRegion(listener)
			} else {
				_ = listener.Close()
			}
		}
	})
	return err
}

// Settle delivers all that the faults allow, and resolves the conflicts that come of it.
// It does not wait out the links' delays: the account's clock jumps ahead by them.
func (s *Server) Settle() { s.service.Do(s.service.Settle) }

// Split halves a partition key range of a container. An empty range id halves every range.
func (s *Server) Split(database, container, rangeID string) (err error) {
	s.service.Do(func() {
		if refusal := s.service.Split(database, container, rangeID); refusal != nil {
			err = refusal
		}
	})
	return err
}

// Token returns an Entra-style access token that only this server accepts. A role is "reader",
// "contributor", or a data action by its full or its short name, such as "manageConflicts".
func (s *Server) Token(expires time.Time, roles ...string) (string, error) {
	return s.authority.Issue(roles, expires)
}

// Export returns a scenario, in JSON, that starts from the account's settings, its containers
// with their resolvers, and the items that the hub holds. Settle first to include every write.
func (s *Server) Export() (document []byte) {
	s.service.Do(func() { document = []byte(s.service.Export().String()) })
	return document
}
