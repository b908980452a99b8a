package drainsearch

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// counter is an item. Every write of the application has a name, and the resolver counts those names.
type counter struct {
	ID     string `json:"id"`
	Key    string `json:"pk"`
	Unique string `json:"u"`
	ETag   string `json:"_etag,omitempty"`

	By      string         `json:"by"`      // The application's last write.
	Own     map[string]int `json:"own"`     // All of its writes that led to this version.
	Merged  map[string]int `json:"merged"`  // How often the resolver has been given each as a losing version.
	Carried map[string]int `json:"carried"` // The writes that led to those. With followers: last, they have no entries.
}

// The items. Only the last is ever deleted, and its writes are not counted, since a delete wins.
var ids = []string{"a", "b", "c", "d", "e", doomed}

const doomed = "doomed"

func newCounter(id string) counter {
	c := counter{ID: id, Key: "p", Unique: id, Own: map[string]int{}, Merged: map[string]int{}, Carried: map[string]int{}}
	switch id {
	case "a":
		c.Key = "q"
	case "e":
		c.Unique = "d" // Two regions can each insert one of the two.
	}
	return c
}

func decode(text string) (c counter) {
	_ = json.Unmarshal([]byte(text), &c) // What is no counter has no writes to count.
	return c
}

func (r *run) keyHeader(id string) []string {
	key := newCounter(id).Key
	if r.byID {
		key = id
	}
	return []string{"x-ms-documentdb-partitionkey", encode([]string{key})}
}

// write makes one request of the application: an insert, a replace, a patch, a delete or a batch.
func (r *run) write(region int, id string) {
	if r.lastWriterWins || !r.multiWrite {
		region = r.service.Engine.Hub()
	}
	targets := []string{id}
	if id == "b" && !r.byID && r.random.IntN(3) == 0 {
		targets = append(targets, "c")
	}
	var operations []map[string]any
	var names []string
	for _, target := range targets {
		name := fmt.Sprintf("w%d%s", r.served, target)
		operations, names = append(operations, r.operation(region, target, name)), append(names, name)
	}
	reply := r.ask(region, http.MethodPost, "docs", encode(operations), append(r.keyHeader(id), "x-ms-cosmos-is-batch-request", "True", "x-ms-cosmos-batch-atomic", "True")...)
	r.logf("application in %d: %d %s", region, reply.status, encode(operations))
	if reply.status != http.StatusOK || id == doomed {
		return
	}
	var results []struct{ ResourceBody counter }
	if err := json.Unmarshal([]byte(reply.body), &results); err != nil {
		r.t.Fatal(err)
	}
	for i, name := range names {
		r.acknowledged[name] = results[i].ResourceBody.ETag
		r.writes++
	}
}

func (r *run) operation(region int, id, name string) map[string]any {
	read := r.ask(region, http.MethodGet, "docs/"+id, "", r.keyHeader(id)...)
	c := newCounter(id)
	if read.status == http.StatusOK {
		c = decode(read.body)
	}
	etag := c.ETag
	c.By, c.Own[name], c.ETag = name, 1, ""
	switch {
	case read.status != http.StatusOK:
		return map[string]any{"operationType": "Create", "resourceBody": c}
	case id == doomed && r.random.IntN(2) == 0:
		return map[string]any{"operationType": "Delete", "id": id}
	case r.random.IntN(4) == 0:
		patch := []map[string]any{{"op": "set", "path": "/by", "value": name}, {"op": "set", "path": "/own/" + name, "value": 1}}
		return map[string]any{"operationType": "Patch", "id": id, "resourceBody": map[string]any{"operations": patch}}
	}
	return map[string]any{"operationType": "Replace", "id": id, "ifMatch": etag, "resourceBody": c}
}

// resolver counts the losing write, so it is never safe to run twice. As in most resolvers, a delete wins.
func (d design) resolver(args conflict.Arguments, tx *partition.Tx, _ conflict.Env) error {
	losing, into := decode(args.Incoming.String()), decode(args.Existing.String())
	if !args.Existing.Defined() && len(args.Conflicting) > 0 {
		into = decode(args.Conflicting[0].String())
	}
	switch {
	case args.IsTombstone, into.ID == "" && !d.storesInserts:
		return nil
	case !args.Incoming.Defined():
		return refusalOf(tx.Delete(into.ID, ""))
	case losing.By == "":
		return fmt.Errorf("the resolver was given %s", args.Incoming)
	case into.ID == "":
		into = newCounter(losing.ID)
		into.By = losing.By
	}
	into.Merged[losing.By]++
	maps.Copy(into.Carried, losing.Own)
	into.ETag = ""
	_, _, refusal := tx.Upsert(item.MustParse(encode(into)), "")
	return refusalOf(refusal)
}

func refusalOf(refusal *partition.Error) error {
	if refusal == nil {
		return nil
	}
	return refusal
}
