package drain

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// A journal in a container fails over with its account. The records that are cut off come back in that
// container's own feed, and a drain restores them so that it can know the repairs that came back with them.

var (
	afterRestoringARecord = moment{func(r request) bool { return r.isBatch() && strings.Contains(r.URL.Path, "/tiebreak-journal/") }, true}
	beforeReadingTheItem  = moment{func(r request) bool {
		return r.Method == http.MethodGet && strings.HasSuffix(r.URL.Path, "/by-id/docs/a")
	}, false}
)

// strandARepair leaves the second region as the hub, with a repair and its records in the feeds.
// It returns a function that starts a drain with some more flags.
func strandARepair(t *testing.T) (*draintest.Account, *relay, func(flags ...string) *process) {
	a := startTwoRegions(t, "stranded: feed")
	loseTag(a, "by-id")
	r := startRelay(t, a)
	drain := func(flags ...string) *process {
		return drainer(t, r.front, "by-id", draintest.Resolver("append"), append(flags, "--journal-container", "tiebreak-journal")...)()
	}
	a.Step("isolate", us)
	drain().exits(0)
	failOver(a, us, eu)
	bringBack(a, us)
	if len(a.List(eu, "tiebreak-journal", "conflicts")) == 0 {
		t.Fatal("no record has come back in the journal's feed")
	}
	return a, r, drain
}

func TestARepairIsKnownByRecordsThatCameBackWithIt(t *testing.T) {
	a, _, drain := strandARepair(t)
	p := drain().ends()
	wantItems(t, a, eu, "by-id", appliedOnce)
	wantEmptyFeed(t, a, eu, "by-id", p)
}

func TestRecordsThatASecondFailoverCutsOffAreRestoredAgain(t *testing.T) {
	a, r, drain := strandARepair(t)
	a.Step("isolate", eu)
	p, resume := r.holdAt(beforeReadingTheItem, func() *process { return drain() })
	failOver(a, eu, us)
	resume()
	p.ends()

	p = drain().ends()
	wantItems(t, a, us, "by-id", appliedOnce)
	wantEmptyFeed(t, a, us, "by-id", p)
}

func TestWatchOutlastsAFailoverWhileItRestoresRecords(t *testing.T) {
	a, r, drain := strandARepair(t)
	a.Step("isolate", eu)
	p, resume := r.holdAt(afterRestoringARecord, func() *process { return drain(watching...) })
	failOver(a, eu, us)
	resume()

	p.prints(`"depth":0,"counted":true`)
	wantItems(t, a, us, "by-id", appliedOnce)
	if depth := depthOf(a, "by-id"); depth != 0 {
		t.Errorf("%d entries are left", depth)
	}
}
