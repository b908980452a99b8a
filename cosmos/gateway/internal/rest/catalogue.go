package rest

import (
	"encoding/base64"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// resource is what databases, containers and stored procedures have in common.
type resource struct {
	id, rid, self string
	serial        uint64     // Rises in the order created.
	body          item.Value // As the API returns it.
}

func (r *resource) base() *resource { return r }

// catalogue lists resources in the order created.
type catalogue[T interface{ base() *resource }] []T

func (list catalogue[T]) find(kind, name string, byRID bool) (found T, err *wire.Error) {
	for _, each := range list {
		if r := each.base(); byRID && r.rid == name || !byRID && r.id == name {
			return each, nil
		}
	}
	if byRID && kind == "container" && !isRID(name, 8) {
		return found, wire.Refuse(status.BadRequest, "the link goes by resource ids, and %.60q is not one", name)
	}
	return found, wire.Refuse(status.NotFound, "there is no %s %.255q", kind, name)
}

// checkNew refuses an id that is malformed or taken.
func (list catalogue[T]) checkNew(kind, id string) *wire.Error {
	if id == "" || utf8.RuneCountInString(id) > 255 || strings.ContainsAny(id, `/\?#`) || strings.HasSuffix(id, " ") {
		return wire.Refuse(status.BadRequest, `a %s needs an id of 1 to 255 characters, without / \ ? # or a space at its end`, kind)
	}
	if _, err := list.find(kind, id, false); err == nil {
		return wire.Refuse(status.Conflict, "a %s with the id %q already exists", kind, id)
	}
	return nil
}

func (list *catalogue[T]) remove(r *resource) {
	*list = slices.DeleteFunc(*list, func(each T) bool { return each.base() == r })
}

func (list catalogue[T]) source(_ string, yield func(string, item.Value) bool) {
	for _, each := range list {
		if r := each.base(); !yield(position(r.serial), r.body) {
			return
		}
	}
}

func isRID(name string, size int) bool {
	raw, err := base64.StdEncoding.DecodeString(strings.ReplaceAll(name, "-", "/"))
	return err == nil && len(raw) == size
}

// store gives a resource new content, with its system properties.
func (s *Service) store(r *resource, content item.Value) {
	s.mint.TS = time.Now().Unix()
	serial, etag := s.mint.Next()
	if r.serial == 0 {
		r.serial = serial
	}
	r.body = content.Content().Extend(text("_rid", r.rid), text("_self", r.self), text("_etag", etag), whole("_ts", s.mint.TS))
}

func (r *resource) reply(status int) (wire.Reply, *wire.Error) {
	reply := wire.Reply{Status: status, Body: r.body.String(), Charge: 1}
	reply.Set("etag", r.body.ETag())
	return reply, nil
}

// checkEtag refuses a change to a resource that is not the version which the request names.
func (c *call) checkEtag(body item.Value) *wire.Error {
	if etag := c.Get("If-Match"); c.Operation.Writes() && etag != "" && etag != "*" && etag != body.ETag() {
		return wire.Refuse(status.Precondition, "%s has changed since its etag was read", body.Field("id"))
	}
	return nil
}

func deleted() (wire.Reply, *wire.Error) { return wire.Reply{Status: status.NoContent, Charge: 1}, nil }

type database struct {
	resource
	containers catalogue[*container]
}

func (c *call) serveDatabases() (wire.Reply, *wire.Error) {
	switch id := c.Body.Field("id").Text(); c.Operation {
	case wire.Read:
		return c.database.reply(status.OK)
	case wire.Create:
		if err := c.databases.checkNew("database", id); err != nil {
			return wire.Reply{}, err
		}
		return c.addDatabase(id).reply(status.Created)
	case wire.Delete:
		if err := c.checkEtag(c.database.body); err != nil {
			return wire.Reply{}, err
		}
		for _, each := range c.database.containers {
			c.drop(each)
		}
		c.databases.remove(&c.database.resource)
		return deleted()
	}
	return c.page("", c.databases.source)
}

func (s *Service) addDatabase(id string) *database {
	rid := partition.NewScope(account.Container{}, s.Engine.DatabaseNumber(id), 1).DatabaseRID()
	d := &database{resource: resource{id: id, rid: rid, self: "dbs/" + rid + "/"}}
	s.store(&d.resource, item.FromMembers(text("id", id), text("_colls", "colls/"), text("_users", "users/")))
	s.databases = append(s.databases, d)
	return d
}
