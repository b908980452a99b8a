package gateway

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"maps"
	"math"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const controlBytesMax = 64 << 10

// order is a request to the control API.
type order struct {
	source.Reader
	body  *source.Node
	query url.Values
}

// controlRoutes return what is added to the reply's version, as an object or nil.
var controlRoutes = map[string]func(*Server, *order) (any, error){
	"POST /steps":    (*Server).postStep,
	"POST /settle":   func(s *Server, _ *order) (any, error) { s.Settle(); return nil, nil },
	"POST /faults":   (*Server).postFault,
	"DELETE /faults": func(s *Server, _ *order) (any, error) { s.ClearFaults(); return nil, nil },
	"POST /splits":   (*Server).postSplit,
	"POST /tokens":   (*Server).postToken,
	"GET /writes":    (*Server).getWrites,
	"GET /requests":  (*Server).getRequests,
	"GET /export":    func(s *Server, _ *order) (any, error) { return item.Parse(string(s.Export())) },
}

func (s *Server) serveControl(w http.ResponseWriter, r *http.Request) {
	body, err := s.obey(r)
	reply := wire.Reply{Status: http.StatusOK, Body: body.String()}
	if err != nil {
		reply = controlError(err).Reply()
	}
	// Settling can take long, and that time is not the client's.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.options.patience))
	reply.Send(w)
}

func (s *Server) obey(r *http.Request) (item.Value, error) {
	if refusal := s.guardControl(r); refusal != nil {
		return item.Value{}, refusal
	}
	name := r.Method + " " + r.URL.Path
	route, exists := controlRoutes[name]
	if !exists {
		return item.Value{}, wire.Refuse(status.NotFound, "the control API has no %.100q; it has %s", name, strings.Join(slices.Sorted(maps.Keys(controlRoutes)), ", "))
	}
	text, refusal := wire.ReadLimited(r, controlBytesMax)
	if refusal != nil {
		return item.Value{}, refusal
	}
	o := &order{query: r.URL.Query()}
	file, err := files.Decode("the body", []byte(cmp.Or(text, "{}")))
	if o.File = file; err == nil {
		o.body, err = source.ParseJSON(file)
	}
	if err != nil {
		return item.Value{}, err
	}
	result, err := route(s, o)
	if err != nil {
		return item.Value{}, err
	}
	return versioned(result)
}

func versioned(result any) (item.Value, error) {
	body, isValue := result.(item.Value)
	if isValue {
		return body, nil
	}
	text, err := fastjson.Marshal(result)
	if err == nil {
		body, err = item.Parse(string(text))
	}
	return body.With("version", item.FromInt(1)), err
}

// guardControl keeps web pages out: a browser sends an Origin with a page's request, and a name
// that was rebound to this machine arrives as the Host.
func (s *Server) guardControl(r *http.Request) *wire.Error {
	host := (&url.URL{Host: r.Host}).Hostname()
	scheme, key, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	origin := r.Header.Get("Origin")
	switch {
	case !net.ParseIP(host).IsLoopback() && !strings.EqualFold(host, "localhost") && !strings.EqualFold(host, s.options.Advertise):
		return wire.Refuse(status.Forbidden, "the control API does not answer to the host %.100q; to allow it, advertise that name", host)
	case origin != "" && origin != s.control:
		return wire.Refuse(status.Forbidden, "the control API takes no requests from the origin %.100q", origin)
	case !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare([]byte(key), []byte(s.Key())) != 1:
		return wire.Refuse(status.Unauthorized, "the control API needs the header Authorization: Bearer KEY, with the account's key")
	}
	return nil
}

func controlError(err error) *wire.Error {
	if refusal, ok := errors.AsType[*wire.Error](err); ok {
		return refusal
	}
	if refusal, ok := errors.AsType[*partition.Error](err); ok {
		return wire.Refuse(refusal.Status, "%s", refusal.Message)
	}
	if input, ok := errors.AsType[*source.Error](err); ok {
		return wire.Refuse(status.BadRequest, "%s", strings.TrimSuffix(input.Message+"; "+input.Fix, "; "))
	}
	return wire.Refuse(status.InternalError, "%s", err)
}

func (s *Server) postStep(o *order) (any, error) {
	fault, err := scenario.ParseFault(source.File{Name: o.File.Name, Text: o.body.Value().String()}, s.regionNames())
	if err == nil {
		err = s.Apply(fault)
	}
	return map[string]any{"regions": s.Regions()}, err
}

func (s *Server) regionNames() (names []string) {
	for _, r := range s.Regions() {
		names = append(names, r.Name)
	}
	return names
}

func (o *order) text(key string) string { return o.Text(o.body.Field(key), key) }
func (o *order) flag(key string) bool   { return o.Bool(o.body.Field(key), key) }
func (o *order) count(key string) int   { return int(o.Int(o.body.Field(key), key, 0, math.MaxInt32)) }

func (o *order) duration(key string) time.Duration {
	return o.Duration(o.body.Field(key), key, 0, delayMax)
}

func (s *Server) postFault(o *order) (any, error) {
	o.Object(o.body, "a fault", "region", "container", "resource", "operation", "skip", "every", "times",
		"status", "subStatus", "retryAfter", "applied", "delay", "emptyPage")
	fault := Fault{
		Region: o.text("region"), Container: o.text("container"), Resource: o.text("resource"), Operation: o.text("operation"),
		Skip: o.count("skip"), Every: o.count("every"), Times: o.count("times"),
		Status: o.count("status"), SubStatus: o.count("subStatus"), RetryAfter: o.duration("retryAfter"),
		Applied: o.flag("applied"), Delay: o.duration("delay"), EmptyPage: o.flag("emptyPage"),
	}
	if o.Err() != nil {
		return nil, o.Err()
	}
	return nil, s.Inject(fault)
}

func (s *Server) postSplit(o *order) (any, error) {
	o.Need(o.Object(o.body, "a split", "database", "container", "range"), "the split", "container", "orders")
	database, container, rangeID := cmp.Or(o.text("database"), scenario.Database), o.text("container"), o.text("range")
	if o.Err() != nil {
		return nil, o.Err()
	}
	return nil, s.Split(database, container, rangeID)
}

func (s *Server) postToken(o *order) (any, error) {
	const year = 365 * 24 * time.Hour
	var roles []string
	for _, role := range o.List(o.Need(o.Object(o.body, "a token", "roles", "expiresIn"), "the token", "roles", `["reader"]`), "roles") {
		roles = append(roles, o.Text(role, "a role"))
	}
	expires := time.Now().Add(time.Hour)
	if life := o.body.Field("expiresIn"); life != nil {
		expires = time.Now().Add(o.Duration(life, "expiresIn", -year, year))
	}
	if o.Err() != nil {
		return nil, o.Err()
	}
	token, err := s.Token(expires, roles...)
	return map[string]any{"token": token, "expiresOn": expires.Unix()}, err
}

func (s *Server) getWrites(o *order) (any, error) {
	report, fate := s.Writes(), engine.Fate(o.query.Get("fate"))
	if fate == "" {
		return report, nil
	}
	// A misspelt fate must not read as "none".
	if fates := []engine.Fate{engine.Kept, engine.Superseded, engine.Merged, engine.InFeed, engine.Pending, engine.Lost}; !slices.Contains(fates, fate) {
		return nil, wire.Refuse(status.BadRequest, "there is no fate %.40q; use one of %v", fate, fates)
	}
	report.Writes = slices.DeleteFunc(report.Writes, func(w Write) bool { return w.Fate != fate })
	return report, nil
}

func (s *Server) getRequests(*order) (any, error) {
	latest, total := s.Requests()
	return map[string]any{"total": total, "requests": latest}, nil
}
