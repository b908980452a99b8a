package quickjs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/core/query"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// request is a document call that is waiting for its turn.
type request struct {
	number             int // Among the run's calls, from 1.
	method, link, body string
	options            item.Value
	answered           bool // Something waits for the reply.
	bare               bool // It can see only whether there was an error.
}

// reply is what came of a request.
type reply struct {
	status      int
	message     string // Of an error.
	unsupported bool

	item   item.Value
	feed   []item.Value
	isFeed bool   // The body is the feed, which may be empty.
	next   string // The feed's continuation.
	steps  int    // What the work counts as.
}

// appendText appends the JSON that the prelude's answer step takes.
func (r reply) appendText(text []byte, number int) []byte {
	text = append(text, '[')
	text = append(strconv.AppendInt(text, int64(number), 10), ',')
	text = append(strconv.AppendInt(text, int64(r.status), 10), ',')
	switch {
	case r.status >= status.BadRequest:
		text = append(text, item.FromString(r.message).String()...)
	case r.status == status.NoContent:
		text = append(text, "{}"...)
	case r.status == status.NotModified:
		text = append(text, `null,{"notModified":true}`...)
	case r.isFeed:
		text = append(append(text, item.FromElements(r.feed...).String()...), ",{"...)
		if r.next != "" {
			text = append(append(text, `"continuation":`...), item.FromString(r.next).String()...)
		}
		text = append(text, '}')
	default:
		text = append(append(text, r.item.String()...), ",{}"...)
	}
	return append(text, ']')
}

type positioned struct {
	id   string
	item item.Value
}

// documents carries out a script's document calls on a transaction.
type documents struct {
	tx      *partition.Tx
	numbers numbers
	sorted  []positioned      // The partition's items by id. Nil after a write.
	ids     map[string]string // By _rid, once a run has made many calls.
}

func (d *documents) perform(r request) reply {
	if d.tx == nil {
		return reply{unsupported: true, message: "this function runs without a container, so it cannot call " + r.method}
	}
	var answer reply
	var err *partition.Error
	switch r.method {
	case "createDocument", "upsertDocument", "replaceDocument":
		answer, err = d.write(r)
	case "deleteDocument":
		var id string
		if id, err = d.idOf(r); err == nil {
			answer.status, d.sorted, err = status.NoContent, nil, d.tx.Delete(id, etagOption(r, "etag"))
		}
	case "readDocument":
		answer, err = d.read(r)
	default:
		answer = d.list(r)
		d.numbers.add(answer.feed...)
	}
	if err != nil {
		return reply{status: err.Status, message: err.Message}
	}
	return answer
}

// etagOption returns "" for an option that JavaScript holds false. One that is not text matches no etag.
func etagOption(r request, name string) string {
	switch value := r.options.Field(name); value.String() {
	case "", `""`, "null", "false", "0":
		return ""
	default:
		return cmp.Or(value.Text(), value.String())
	}
}

// idOf resolves an item's link, whose form the prelude has checked.
func (d *documents) idOf(r request) (string, *partition.Error) {
	const scansMax = 32 // The transaction finds a _rid by scanning.
	link := strings.TrimSuffix(r.link, "/")
	last := link[strings.LastIndexByte(link, '/')+1:]
	switch {
	case !strings.HasPrefix(link, d.tx.Scope().SelfLink()):
		return last, nil
	case r.number <= scansMax:
		return d.tx.IDOf(last)
	case d.ids == nil:
		d.ids = map[string]string{}
		for _, it := range d.tx.Items() {
			d.remember(it)
		}
	}
	if it, err := d.tx.Read(d.ids[last]); err != nil || it.RID() != last {
		return "", &partition.Error{Status: status.NotFound, Message: fmt.Sprintf("no item has the resource id %.60q", last)}
	}
	return d.ids[last], nil
}

func (d *documents) remember(it item.Value) {
	if d.ids != nil && it.Defined() {
		d.ids[it.RID()] = it.Field("id").Text()
	}
}

func (d *documents) read(r request) (answer reply, err *partition.Error) {
	id, err := d.idOf(r)
	if err == nil {
		answer.item, err = d.tx.Read(id)
	}
	answer.status, answer.steps = status.OK, len(answer.item.String())/4
	if etag := etagOption(r, "ifNoneMatch"); etag != "" && etag == answer.item.ETag() {
		answer.status = status.NotModified
	}
	d.numbers.add(answer.item)
	return answer, err
}

func (d *documents) write(r request) (answer reply, err *partition.Error) {
	body, invalid := item.Parse(r.body)
	if invalid != nil {
		return answer, &partition.Error{Status: status.BadRequest, Message: "the item is not valid JSON: " + invalid.Error()}
	}
	body, d.sorted = d.numbers.restore(body), nil
	created := r.method == "createDocument"
	switch r.method {
	case "createDocument":
		answer.item, err = d.tx.Create(body)
	case "upsertDocument":
		answer.item, created, err = d.tx.Upsert(body, etagOption(r, "etag"))
	default:
		var id string
		if id, err = d.idOf(r); err == nil {
			answer.item, err = d.tx.Replace(id, body, etagOption(r, "etag"))
		}
	}
	d.remember(answer.item)
	if answer.status = status.OK; created {
		answer.status = status.Created
	}
	if len(d.tx.Scope().UniqueKeys) > 0 {
		const stepsPerRival = 100 // A write is compared with every earlier one.
		answer.steps = stepsPerRival * r.number
	}
	return answer, err
}

// list serves readDocuments and queryDocuments. For the query helpers, which do their own work
// in JavaScript, it gives every item after the continuation.
func (d *documents) list(r request) reply {
	answer := reply{status: status.OK, isFeed: true}
	if d.sorted == nil {
		const stepsPerItem = 50
		for _, it := range d.tx.Items() {
			d.sorted = append(d.sorted, positioned{it.Field("id").Text(), it})
		}
		slices.SortFunc(d.sorted, func(a, b positioned) int { return strings.Compare(a.id, b.id) })
		answer.steps = stepsPerItem * len(d.sorted)
	}
	source := func(after string, yield func(string, item.Value) bool) {
		from, found := slices.BinarySearchFunc(d.sorted, after, func(p positioned, id string) int { return strings.Compare(p.id, id) })
		if found {
			from++
		}
		for _, p := range d.sorted[from:] {
			if answer.steps += (len(p.item.String()) + len(r.body)) / 2; answer.steps > script.StepsMax || !yield(p.id, p.item) {
				return
			}
		}
	}
	continuation := r.options.Field("continuation").Text()
	if r.method != "readDocuments" && r.method != "queryDocuments" {
		source(continuation, func(_ string, it item.Value) bool {
			answer.feed = append(answer.feed, it)
			return true
		})
		return answer
	}
	q, err := parseQuery(r)
	if err == nil {
		answer.feed, answer.next, err = q.Page(source, continuation, pageSize(r.options))
	}
	if err != nil {
		refusal, _ := errors.AsType[*query.Error](err)
		return reply{status: status.BadRequest, message: err.Error(), unsupported: refusal != nil && refusal.Unsupported, steps: answer.steps}
	}
	return answer
}

func parseQuery(r request) (*query.Query, error) {
	if r.method == "readDocuments" {
		return query.Parse("SELECT * FROM c", item.Value{})
	}
	spec, _ := item.Parse(r.body)
	if spec.Kind() == item.String {
		return query.Parse(spec.Text(), item.Value{})
	}
	return query.Parse(spec.Field("query").Text(), spec.Field("parameters"))
}

func pageSize(options item.Value) int {
	const byDefault, most = 100, 1 << 30
	switch size, _ := options.Field("pageSize").Float(); {
	case size < 0 || size > most:
		return most
	case size >= 1:
		return int(size)
	}
	return byDefault
}
