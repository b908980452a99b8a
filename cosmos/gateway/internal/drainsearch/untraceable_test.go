package drainsearch

import (
	"encoding/json"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// There is one way to a double that no drainer can see. The journal is kept in the account, a failover
// cuts off both a repair and all of its records, and the application has read that repair and writes it
// back in a write of its own. The search recognises exactly that, and counts it apart.
type traces struct {
	committed   map[string]bool // The items that repairs have stored, as JSON.
	rewritten   map[string]bool // The merged writes that the application has written back, by name.
	untraceable map[string]bool
}

func newTraces() traces { return traces{map[string]bool{}, map[string]bool{}, map[string]bool{}} }

func (t traces) noteRepair(batch []byte) {
	var operations []struct{ ResourceBody counter }
	_ = json.Unmarshal(batch, &operations) // A query is no list.
	for _, operation := range operations {
		t.committed[encode(operation.ResourceBody)] = true
	}
}

// noteSecondMerge is for a write that the resolver is given although the item has it already.
func (r *run) noteSecondMerge(name string) {
	if !r.containerJournal || r.planted != nothing {
		return
	}
	r.service.Do(func() {
		hub, journal := r.service.Engine.Hub(), r.service.Engine.FindContainer("db", "journal")
		var records []item.Value
		for _, stored := range journal.Copies(hub) {
			records = append(records, stored.Item)
		}
		for _, entry := range journal.Feed(hub, nil, 0, 1<<20) {
			records = append(records, entry.Conflict().Incoming.Item)
		}
		isTraced := slices.ContainsFunc(records, func(record item.Value) bool { return r.isCommittedPlan(record, name) })
		r.untraceable[name] = !isTraced && r.rewritten[name]
	})
}

func (t traces) isCommittedPlan(record item.Value, name string) bool {
	for change := range record.Field("changes").Elements() {
		if decode(record.Field("losing").String()).By == name && t.committed[encode(decode(change.Field("after").String()))] {
			return true
		}
	}
	return false
}
