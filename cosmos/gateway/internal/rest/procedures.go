package rest

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const proceduresMax = 100 // The service's limit for one container.

type procedure struct {
	resource
	program script.Program
}

func (c *call) serveProcedures() (wire.Reply, *wire.Error) {
	if c.Operation.Pages() {
		return c.page(c.container.rid, c.container.procedures.source)
	}
	name, byRID := c.ID, c.ByRID
	if name == "" {
		name, byRID = c.Body.Field("id").Text(), false
	}
	p, err := c.container.procedures.find("stored procedure", name, byRID)
	if c.Operation == wire.Create || c.Operation == wire.Upsert && err != nil {
		return c.createProcedure(name)
	}
	if err == nil && c.Operation != wire.Execute {
		err = c.checkEtag(p.body)
	}
	switch {
	case err != nil:
		return wire.Reply{}, err
	case c.Operation == wire.Read:
		return p.reply(status.OK)
	case c.Operation == wire.Execute:
		return c.execute(p)
	case c.Operation == wire.Delete:
		c.container.procedures.remove(&p.resource)
		c.container.setProgram(p, nil)
		return deleted()
	case c.Body.Field("id").Text() != p.id:
		return wire.Reply{}, wire.Refuse(status.BadRequest, "the body's id is not that of the stored procedure it replaces, %q", p.id)
	}
	if err := c.compile(p); err != nil {
		return wire.Reply{}, err
	}
	return p.reply(status.OK)
}

func (c *call) createProcedure(id string) (wire.Reply, *wire.Error) {
	if err := c.container.procedures.checkNew("stored procedure", id); err != nil {
		return wire.Reply{}, err
	}
	if len(c.container.procedures) == proceduresMax {
		return wire.Reply{}, wire.Refuse(status.Forbidden, "a container can have at most %d stored procedures", proceduresMax)
	}
	p := c.newProcedure(c.container, id)
	if err := c.compile(p); err != nil {
		return wire.Reply{}, err
	}
	c.container.procedures = append(c.container.procedures, p)
	return p.reply(status.Created)
}

func (s *Service) newProcedure(in *container, id string) *procedure {
	s.mint.Serial++
	rid := in.box.ChildRID(partition.ProcedureChild, s.mint.Serial)
	return &procedure{resource: resource{id: id, rid: rid, self: in.self + "sprocs/" + rid + "/"}}
}

// compile gives a procedure the request's script.
func (c *call) compile(p *procedure) *wire.Error {
	body := c.Body.Field("body").Text()
	program, err := c.scripts.Load(source.File{Name: p.id, Text: body})
	if err != nil {
		return wire.Refuse(status.BadRequest, "the stored procedure does not compile: %.1000s", err)
	}
	if entry := program.Entry(); !entry.Leads {
		program.Close()
		return wire.Refuse(status.BadRequest, "the service calls the function that a body starts with, and %s starts at line %d; move the other code inside it",
			cmp.Or(entry.Name, "this one"), entry.Line)
	}
	c.install(c.container, p, body, program)
	return nil
}

func (s *Service) install(in *container, p *procedure, body string, program script.Program) {
	s.store(&p.resource, item.FromMembers(text("id", p.id), text("body", body)))
	in.setProgram(p, program)
}

// setProgram changes what a procedure runs, and with it the resolver if the policy names it.
func (c *container) setProgram(p *procedure, program script.Program) {
	if p.program != nil {
		p.program.Close()
	}
	if p.program = program; p.id != c.resolverID() {
		return
	}
	if c.box.Resolver = nil; program != nil {
		c.box.Resolver = script.Resolver(program)
	}
}

// resolverID returns the procedure that the policy names. A link into another container
// comes back with slashes, and so matches none.
func (c *container) resolverID() string {
	return strings.TrimPrefix(strings.Trim(c.box.Policy.Procedure, "/"), c.box.NameLink()+"/sprocs/")
}

func (c *call) execute(p *procedure) (wire.Reply, *wire.Error) {
	const logBytesMax = 8 << 10
	req, err := c.keyedRequest()
	if err != nil {
		return wire.Reply{}, err
	}
	args := slices.Collect(c.Body.Elements())
	if c.Body.Defined() && c.Body.Kind() != item.Array {
		args = []item.Value{c.Body}
	}
	var result script.Result
	req.Transact = func(tx *partition.Tx) *partition.Error {
		env := conflict.Env{Now: c.Engine.Clock(c.Now(), c.region), Seed: uint64(c.number)}
		result = p.program.Call(script.Call{Args: args, Tx: tx, Env: env})
		return scriptError(result.Failure)
	}
	response := c.Cluster.Request(req)
	reply := answer(response, result.Response)
	if c.Flag("X-Ms-Documentdb-Script-Enable-Logging") {
		log := strings.Join(result.Logs, "")
		log = strings.ToValidUTF8(log[:min(len(log), logBytesMax/3)], "")
		reply.Set("x-ms-documentdb-script-log-results", strings.ReplaceAll(url.QueryEscape(log), "+", "%20"))
	}
	return reply, nil
}

func scriptError(f *script.Failure) *partition.Error {
	if f == nil {
		return nil
	}
	err := &partition.Error{Status: status.BadRequest, Message: fmt.Sprintf("the stored procedure failed, and was rolled back: %.2000s", f)}
	switch f.Kind {
	case script.Threw:
		err.SubStatus = cmp.Or(f.Number, status.BadRequest)
	case script.Limit:
		err.Status = status.Timeout
	case script.Internal:
		err.Status = status.InternalError
	}
	return err
}
