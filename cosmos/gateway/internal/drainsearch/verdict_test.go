package drainsearch

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos"
)

// listing is the hub's items and feed, as any client would read them.
type listing struct {
	Documents []counter
	Conflicts []struct{ ID, Content, OperationType, ResourceID string }
}

func (r *run) list() (l listing) {
	for _, kind := range []string{"docs", "conflicts"} {
		var page listing
		for continuation, isFirst := "", true; isFirst || continuation != ""; isFirst = false {
			reply := r.ask(r.service.Engine.Hub(), http.MethodGet, kind, "", "x-ms-continuation", continuation)
			r.logf("%s", reply.body)
			page = listing{}
			if err := json.Unmarshal([]byte(reply.body), &page); err != nil || reply.status != http.StatusOK {
				r.t.Fatalf("listing %s: %d %v", kind, reply.status, err)
			}
			l.Documents, l.Conflicts = append(l.Documents, page.Documents...), append(l.Conflicts, page.Conflicts...)
			continuation = reply.header.Get("x-ms-continuation")
		}
	}
	return l
}

// total adds up the maps of some versions.
func total(versions []counter) counter {
	sum := newCounter("")
	for _, c := range versions {
		for name := range c.Own {
			sum.Own[name]++
		}
		for name, times := range c.Merged {
			sum.Merged[name] += times
		}
		maps.Copy(sum.Carried, c.Carried)
	}
	return sum
}

// judge returns what is wrong with the account after the last drain.
func (r *run) judge(last cosmos.Report) (faults []string) {
	end := r.list()
	var losing []counter
	for _, entry := range end.Conflicts {
		losing = append(losing, decode(entry.Content))
		isReported := slices.ContainsFunc(last.Failures, func(o drain.Outcome) bool { return o.Entry.ID == entry.ID && isHold(o.Reason) })
		if !isReported {
			faults = append(faults, fmt.Sprintf("the entry %s is neither resolved nor held", entry.ID))
		}
	}
	if last.Failed != len(end.Conflicts) {
		faults = append(faults, fmt.Sprintf("%d entries are reported, and %d are left", last.Failed, len(end.Conflicts)))
	}
	for _, c := range end.Documents {
		if c.By == "" && len(end.Conflicts) == 0 {
			faults = append(faults, c.ID+" is left behind")
		}
	}
	faults = append(faults, r.judgeWrites(total(end.Documents), append(losing, r.behindInserts(end)...))...)
	r.held = len(end.Conflicts)
	return append(faults, r.discardAll(end)...)
}

// isHold leaves out the reasons that a drain with no faults has no excuse for.
func isHold(reason drain.Reason) bool {
	return reason == drain.Stale || reason == drain.InDoubt || reason == drain.Behind || reason == drain.NoKey
}

// behindInserts returns the versions that came before the insert of their item, which is held now.
// They are in the journal, and are resolved when the insert is.
func (r *run) behindInserts(end listing) (versions []counter) {
	for entry := range r.listed {
		write := entry.Conflict().Incoming.Item
		for _, held := range end.Conflicts {
			insert := r.box.FindEntry(r.service.Engine.Hub(), held.ID)
			if held.OperationType == "create" && held.ResourceID == write.RID() && entry.Serial < insert.Serial {
				versions = append(versions, decode(write.String()))
			}
		}
	}
	return versions
}

func (r *run) judgeWrites(stored counter, losing []counter) (faults []string) {
	// The versions that the hub refused. A ruling that a failover took back is made again.
	refused, ruledAgain := map[string]bool{}, map[string]int{}
	for entry := range r.listed {
		version := decode(entry.Conflict().Incoming.Item.String())
		if entry.Conflict().Undone {
			maps.Copy(ruledAgain, version.Own)
			continue
		}
		refused[version.ETag] = true
		r.entries++
	}
	held := total(losing)
	for _, name := range slices.Sorted(maps.Keys(r.acknowledged)) {
		etag := r.acknowledged[name]
		times := stored.Own[name] + stored.Merged[name]
		isWaiting := held.Merged[name] > 0 || slices.ContainsFunc(losing, func(c counter) bool { return c.By == name && c.Own[name] > 0 })
		switch {
		// A write that was refused can also come along with a later one that was made on top of it.
		// That is the account's doing, and the resolver has still had it only once.
		case stored.Merged[name] > 1, times > 1 && !refused[etag]:
			faults = append(faults, name+" is doubled")
		case times > 0 || isWaiting:
		// The new hub has stored it, and then the next write of its region, which was made without it. No entry is left of that.
		case ruledAgain[name] > 0 && !refused[etag]:
		case refused[etag] || stored.Carried[name]+held.Own[name]+held.Carried[name] == 0:
			faults = append(faults, name+" is lost")
		}
	}
	return faults
}

// discardAll shows that no entry is stuck.
func (r *run) discardAll(end listing) (faults []string) {
	if len(end.Conflicts) == 0 {
		return nil
	}
	d := r.start(func(ctx context.Context, items *cosmos.Container, options cosmos.DrainOptions) error {
		for _, entry := range end.Conflicts {
			// Only the operator can know the key of a delete whose partition is empty now.
			var key item.Value
			if entry.Content == "" && r.byID {
				key = item.FromElements(item.FromString(doomed))
			}
			which, err := items.Find(ctx, entry.ID, key, options.Journal)
			if err != nil {
				return err
			}
			outcome, err := items.Settle(ctx, which, drain.Order{Discard: true}, nil, options)
			if err != nil || outcome.Err != nil {
				return fmt.Errorf("%s: %w, %w", entry.ID, err, outcome.Err)
			}
		}
		return nil
	})
	r.finish()
	if left := len(r.list().Conflicts); d.err != nil || left > 0 {
		faults = append(faults, fmt.Sprintf("%d entries are stuck: %v", left, d.err))
	}
	return faults
}
