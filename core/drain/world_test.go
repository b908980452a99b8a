package drain_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// world is one logical partition at the hub, its feed and a journal.
type world struct {
	scope   *partition.Scope
	mint    partition.Mint
	items   map[string]item.Value
	feed    []drain.Entry
	journal drain.MemoryJournal
	log     []drain.Record
	names   int
}

var key = item.MustParse(`["p"]`)

func newWorld(uniqueKeys ...[]item.Path) *world {
	c := account.Container{Database: "db", ID: "c", PartitionKey: []item.Path{{"pk"}}, UniqueKeys: uniqueKeys}
	return &world{scope: partition.NewScope(c, 1, 1), mint: partition.Mint{TS: 1000}, items: map[string]item.Value{}}
}

func (w *world) list() partition.List {
	var list partition.List
	for _, id := range slices.Sorted(maps.Keys(w.items)) {
		list = append(list, w.items[id])
	}
	return list
}

func body(id, fields string) item.Value {
	return item.MustParse(fmt.Sprintf(`{"id":%q,"pk":"p",%s}`, id, fields))
}

// put is a write by the application.
func (w *world) put(it item.Value) {
	stored, _, err := partition.Begin(w.scope, key, w.list(), &w.mint).Upsert(it, "")
	if err != nil {
		panic(err)
	}
	w.items[it.Field("id").Text()] = stored
}

// lose adds an entry for a write that lost. Content may be undefined.
func (w *world) lose(operation, id string, content item.Value) drain.Entry {
	w.names++
	rid := w.items[id].Field("_rid")
	if operation == "create" {
		rid = item.FromString(fmt.Sprint("loser", w.names))
	}
	raw := item.MustParse(fmt.Sprintf(`{"id":"e%d","resourceType":"document","operationType":%q,"resourceId":%s,"_ts":%d}`, w.names, operation, rid, w.mint.TS))
	e := drain.ParseEntry(w.scope.Container, raw.With("content", item.FromString(content.String())))
	w.feed = append(w.feed, e)
	return e
}

func (w *world) env() conflict.Env { return conflict.Env{Now: time.Unix(w.mint.TS, 0)} }

func (w *world) contents() string {
	var texts []string
	for _, it := range w.list() {
		texts = append(texts, it.Content().String())
	}
	return strings.Join(texts, " ")
}

// process is one drainer's way into a world. It calls pause before and after every step that
// others can see, and an error from that stands for a request or an answer that was lost.
type process struct {
	*world
	memory *drain.MemoryJournal
	pause  func(step string) error
}

func (w *world) process() *process {
	return &process{w, &w.journal, func(string) error { return nil }}
}

func (p *process) drainer(resolver conflict.Func, options drain.Options) *drain.Drainer {
	p.names++
	d := &drain.Drainer{Options: options, Scope: p.scope, Store: p, Journal: p, Name: fmt.Sprint("d", p.names)}
	if resolver != nil {
		d.Resolver = resolver
	}
	return d
}

func (p *process) drain(resolver conflict.Func, options drain.Options) []drain.Outcome {
	d := p.drainer(resolver, options)
	outcomes := d.HandleAll(p.feed, p.env())
	for _, it := range p.list() {
		_ = d.Sweep(it)
	}
	return outcomes
}

func (p *process) Item(_ item.Value, id string) (item.Value, error) {
	err := p.pause("read")
	return p.items[id], err
}

func (p *process) ItemByRID(rid string) (item.Value, error) {
	err := p.pause("find")
	for _, it := range p.items {
		if it.Field("_rid").Text() == rid {
			return it, err
		}
	}
	return item.Value{}, err
}

func (p *process) Rivals(key, _ item.Value) ([]item.Value, error) { return p.Items(key) }

func (p *process) Items(item.Value) ([]item.Value, error) {
	err := p.pause("list")
	return p.list(), err
}

func (p *process) Commit(_ item.Value, writes []partition.Write) ([]item.Value, error) {
	if err := p.pause("commit"); err != nil {
		return nil, err
	}
	tx := partition.Begin(p.scope, key, p.list(), &p.mint)
	for _, w := range writes {
		if p.items[w.ID].Field("_etag") != w.Before.Field("_etag") {
			return nil, drain.ErrChanged
		}
		if !w.After.Defined() || drain.Recreates(w) {
			_ = tx.Delete(w.ID, "")
		}
	}
	stored := make([]item.Value, len(writes))
	for i, w := range writes {
		if w.After.Defined() {
			it, _, err := tx.Upsert(w.After, "")
			if err != nil {
				return nil, drain.ErrChanged
			}
			stored[i] = it
		}
	}
	for i, w := range writes {
		if p.items[w.ID] = stored[i]; !stored[i].Defined() {
			delete(p.items, w.ID)
		}
	}
	return stored, p.pause("committed")
}

func (p *process) HasEntry(e drain.Entry) (bool, error) {
	err := p.pause("has")
	return e.Key == key && slices.ContainsFunc(p.feed, func(o drain.Entry) bool { return o.ID == e.ID }), err
}

func (p *process) DeleteEntry(e drain.Entry) error {
	if err := p.pause("delete"); err != nil {
		return err
	}
	p.feed = slices.DeleteFunc(slices.Clone(p.feed), func(o drain.Entry) bool { return o.ID == e.ID })
	return p.pause("deleted")
}

func (p *process) Append(r drain.Record) error {
	if err := p.pause("journal " + string(r.Step)); err != nil {
		return err
	}
	p.log = append(p.log, r)
	return errors.Join(p.memory.Append(r), p.pause("journaled "+string(r.Step)))
}

func (p *process) Records(fingerprint string) ([]drain.Record, error) {
	if err := p.pause("records"); err != nil {
		return nil, err
	}
	return p.memory.Records(fingerprint)
}

func (p *process) MovedAt(stored string) (int64, error) { return p.memory.MovedAt(stored) }

func (p *process) Heir(insert string) (string, bool, error) { return p.memory.Heir(insert) }

// merging makes a resolver that folds a losing version into every item that it met.
// A delete deletes, and a write to a deleted item brings it back.
func merging(merge func(incoming, current item.Value) item.Value) conflict.Func {
	return func(args conflict.Arguments, tx *partition.Tx, _ conflict.Env) error {
		current := args.Existing
		if len(args.Conflicting) > 0 {
			current = args.Conflicting[0]
		}
		var err *partition.Error
		switch {
		case !args.Incoming.Defined():
			err = tx.Delete(current.Field("id").Text(), "")
		case !current.Defined():
			_, err = tx.Create(args.Incoming)
		default:
			_, _, err = tx.Upsert(merge(args.Incoming, current), "")
		}
		if err != nil {
			return err
		}
		return nil
	}
}

func number(it item.Value, field string) int64 {
	n, _ := it.Field(field).Float()
	return int64(n)
}

// adding is not idempotent, so n shows how often each entry was applied. highest is idempotent.
var (
	adding = merging(func(incoming, current item.Value) item.Value {
		return current.With("n", item.FromInt(number(current, "n")+number(incoming, "n")))
	})
	highest = merging(func(incoming, current item.Value) item.Value {
		return current.With("n", item.FromInt(max(number(current, "n"), number(incoming, "n"))))
	})
)

// bump is the application adding one to a field of the item a, if that exists.
func (w *world) bump(field string) {
	if it := w.items["a"]; it.Defined() {
		w.put(it.With(field, item.FromInt(number(it, field)+1)))
	}
}
