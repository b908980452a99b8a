package drain

import (
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// Under a wrong key the account answers 404, just as it does for an entry that another drain has deleted.
func TestAnEntryThatIsAskedForUnderAWrongKeyIsAFailure(t *testing.T) {
	a := startTwoRegions(t, "")
	loseReplace(a, "plain", `"shop":"wrong","tags":["hub"]`, `"shop":"wrong","tags":["west"]`)
	r := startRelay(t, a)
	r.handle(func(sent request, forward func() answer) answer {
		reply := forward()
		if strings.HasSuffix(sent.URL.Path, "/colls/plain") {
			reply.body = strings.ReplaceAll(reply.body, `"/pk"`, `"/shop"`)
		}
		return reply
	})
	drain := drainer(t, r.front, "plain", draintest.Resolver("append"), "--journal", newJournal(t))

	report := wantHeld(t, a, us, "plain", 1, "no-partition-key", drain().ends())
	holds(t, report, "/resolved=0", "/depth=1")
	wantMessage(t, report, `404 for it under the partition key ["wrong"]`)

	// Nothing that the first drain journaled may keep the write from being applied.
	r.handle(passOn)
	p := drain().ends()
	wantItems(t, a, us, "plain", `{"id":"a","pk":"a","shop":"wrong","tags":["hub","west"]}`)
	wantEmptyFeed(t, a, us, "plain", p)
}

// loseKeylessDelete leaves an entry that names only a _rid, and no item to give the key that deleting it needs.
// It returns a function that runs conflicts discard on the entry.
func loseKeylessDelete(t *testing.T) (a *draintest.Account, discard func(key string) *process) {
	a = startTwoRegions(t, "deleteContent: empty")
	putA(a, us, "plain", `"tags":[]`)
	a.Step("isolate", eu)
	putA(a, us, "plain", `"tags":["hub"]`)
	a.Batch(eu, "plain", keyA, draintest.Delete("a"))
	a.Step("heal", -1)
	a.Batch(us, "plain", keyA, draintest.Delete("a"))
	entry := a.List(us, "plain", "conflicts")[0].Field("id").Text()
	return a, func(key string) *process {
		return command(t, a, "conflicts", "discard", entry, "--database", "db", "--container", "plain", "--partition-key", key).ends()
	}
}

func TestALostDeleteWithNoContentAndNoItemCanBeDiscarded(t *testing.T) {
	a, discard := loseKeylessDelete(t)
	wantHeld(t, a, us, "plain", 1, "no-partition-key", drainer(t, a, "plain", draintest.Resolver("append"))().ends())

	wantEmptyFeed(t, a, us, "plain", discard(keyA))
	wantItems(t, a, us, "plain")
}

func TestDiscardingUnderAWrongKeyIsAFailure(t *testing.T) {
	a, discard := loseKeylessDelete(t)
	p := discard(`["other"]`)
	if depth := depthOf(a, "plain"); depth != 1 || p.ProcessState.Success() {
		t.Errorf("exit status %d, with %d left in the feed\n%s%s", p.ProcessState.ExitCode(), depth, &p.out, &p.err)
	}
}
