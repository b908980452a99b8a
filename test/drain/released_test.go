package drain

import (
	"fmt"
	"hash/fnv"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// The forms in which the first release wrote its journal and its receipts, member for member. They have
// no account, term, claim or links. Operators have such journals, so these must never be brought up to date.
const (
	releasedHead      = `{"version":1,"time":"2026-01-01T00:00:00.000Z","database":"db","container":%q,"step":%q,"fingerprint":%q,"attempt":"wqvko57ycbed-1.1",%s}`
	releasedPlan      = `"entry":%q,"operation":"replace","partitionKey":["a"],"itemId":"a","losing":%s,"changes":[{"id":"a","written":true,"before":%s,"after":%s}]%s`
	releasedCommit    = `"stored":%q,"movedAt":%s`
	releasedReceipt   = `{"id":"tiebreak-receipt-%s","tiebreakReceipt":1,"tiebreakEntry":%q,"ttl":-1,"pk":"a"}`
	releasedJournalID = "%s-wqvko57ycbed-1.1" // A record's id in a container starts with its step.
)

// releasedFingerprint does not call the drainer's own function, so that a change to that one fails here.
func releasedFingerprint(entry item.Value) string {
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%s\n%s\n%s\n%s\n%s", entry.Field("id").Text(), entry.Field("operationType").Text(),
		entry.Field("resourceId").Text(), entry.Field("_ts"), entry.Field("content").Text())
	return fmt.Sprintf("%016x", hash.Sum64())
}

// progress is the last thing that a drain did before it was killed.
type progress int

const (
	planned   progress = iota // It journaled its plan.
	committed                 // It stored the repair.
	journaled                 // It journaled that.
)

// releasedRepair is one of the three kinds of repair that the first release made.
type releasedRepair struct {
	container, resolver string
	mark                string // What its plan ends with.
}

var (
	withReceipt = releasedRepair{"plain", "append", `,"receipt":true`}
	withNoRoom  = releasedRepair{"by-id", "append", ""}
	repeatable  = releasedRepair{"plain", "union", `,"repeatable":true`} // It had no receipt, as it seemed to need none.
)

// leave does to the entry of [loseTag] what the first release did, and returns the lines of its journal.
func (r releasedRepair) leave(a *draintest.Account, reached progress) (lines []string) {
	entry, before := a.List(us, r.container, "conflicts")[0], a.List(us, r.container, "docs")[0]
	id, fingerprint := entry.Field("id").Text(), releasedFingerprint(entry)
	journal := func(step, members string) {
		lines = append(lines, fmt.Sprintf(releasedHead, r.container, step, fingerprint, members))
	}
	journal("planned", fmt.Sprintf(releasedPlan, id, entry.Field("content").Text(), before, appliedOnce, r.mark))
	if reached == planned {
		return lines
	}
	writes := []string{draintest.Upsert(appliedOnce)}
	if r == withReceipt {
		writes = append(writes, draintest.Upsert(fmt.Sprintf(releasedReceipt, fingerprint, id)))
	}
	a.Batch(us, r.container, keyA, writes...)
	if reached == journaled {
		stored := a.List(us, r.container, "docs")[0]
		journal("committed", fmt.Sprintf(releasedCommit, stored.RID()+" "+stored.ETag(), before.Field("_ts")))
	}
	return lines
}

// journalIn stores the lines of a journal, and returns the flags that name it.
type journalIn func(t *testing.T, a *draintest.Account, lines []string) []string

func inAFile(t *testing.T, _ *draintest.Account, lines []string) []string {
	path := newJournal(t)
	must(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600))
	return []string{"--journal", path}
}

func inAContainer(_ *testing.T, a *draintest.Account, lines []string) []string {
	for _, line := range lines {
		record := item.MustParse(line)
		record = record.With("id", item.FromString(fmt.Sprintf(releasedJournalID, record.Field("step").Text())))
		a.Batch(us, "tiebreak-journal", "["+record.Field("fingerprint").String()+"]", draintest.Upsert(record.String()))
	}
	return []string{"--journal-container", "tiebreak-journal"}
}

// markPaid is a write of the application, which keeps whatever tags it finds.
func markPaid(it item.Value) item.Value { return it.With("paid", item.FromInt(1)) }

func TestADrainThatTheFirstReleaseLeftHalfDoneIsFinished(t *testing.T) {
	const once, notYet = `["hub","west"]`, `["hub"]`
	for _, c := range []struct {
		name    string
		repair  releasedRepair
		reached progress
		later   bool   // The application has written the item since.
		tags    string // What the item must end with.
		held    bool   // Nothing can show whether the repair was stored.
	}{
		{name: "planned, with a receipt", repair: withReceipt, reached: planned, tags: once},
		{name: "planned, with a receipt, written since", repair: withReceipt, reached: planned, later: true, tags: once},
		{name: "committed, with a receipt", repair: withReceipt, reached: committed, tags: once},
		{name: "committed, with a receipt, written since", repair: withReceipt, reached: committed, later: true, tags: once},
		{name: "journaled, with a receipt", repair: withReceipt, reached: journaled, tags: once},
		{name: "journaled, with a receipt, written since", repair: withReceipt, reached: journaled, later: true, tags: once},

		{name: "planned, no receipt", repair: withNoRoom, reached: planned, tags: once},
		{name: "planned, no receipt, written since", repair: withNoRoom, reached: planned, later: true, tags: notYet, held: true},
		{name: "committed, no receipt", repair: withNoRoom, reached: committed, tags: once, held: true},
		{name: "committed, no receipt, written since", repair: withNoRoom, reached: committed, later: true, tags: once, held: true},
		{name: "journaled, no receipt", repair: withNoRoom, reached: journaled, tags: once},
		{name: "journaled, no receipt, written since", repair: withNoRoom, reached: journaled, later: true, tags: once},

		{name: "planned, repeatable", repair: repeatable, reached: planned, tags: once},
		{name: "planned, repeatable, written since", repair: repeatable, reached: planned, later: true, tags: notYet, held: true},
		{name: "committed, repeatable", repair: repeatable, reached: committed, tags: once},
		{name: "journaled, repeatable, written since", repair: repeatable, reached: journaled, later: true, tags: once},
	} {
		for place, store := range map[string]journalIn{"a file": inAFile, "a container": inAContainer} {
			t.Run(c.name+", in "+place, func(t *testing.T) {
				a, container := startTwoRegions(t, ""), c.repair.container
				loseTag(a, container)
				journal := store(t, a, c.repair.leave(a, c.reached))
				want := `{"id":"a","pk":"a","tags":` + c.tags + `}`
				if c.later {
					must(t, a.TryUpdate(us, container, keyA, "a", markPaid))
					want = markPaid(item.MustParse(want)).String()
				}

				p := drainer(t, a, container, draintest.Resolver(c.repair.resolver), journal...)().ends()
				wantItems(t, a, us, container, want)
				if c.held {
					wantHeld(t, a, us, container, 1, "in-doubt", p)
				} else {
					wantEmptyFeed(t, a, us, container, p)
				}
			})
		}
	}
}

// The first release's default journal was in the folder where it ran, and the default is now elsewhere.
func TestTheFirstReleasesDefaultJournalIsStillRead(t *testing.T) {
	a := startTwoRegions(t, "")
	loseTag(a, "by-id")
	folder := t.TempDir()
	must(t, os.WriteFile(filepath.Join(folder, "tiebreak-journal.jsonl"), []byte(strings.Join(withNoRoom.leave(a, journaled), "\n")+"\n"), 0o600))

	p := &process{Cmd: exec.Command("tiebreak", "drain", "--endpoint", a.Endpoint(), "--database", "db", "--container", "by-id",
		"--resolver", draintest.Resolver("append"), "--skip-check"), t: t}
	p.Env = append(os.Environ(), "TIEBREAK_KEY="+a.Key, "TIEBREAK_CONNECTION_STRING=")
	p.Dir, p.Stdout, p.Stderr = folder, &p.out, &p.err
	start(t, p.Cmd)
	p.ends()
	wantItems(t, a, us, "by-id", appliedOnce)
	wantEmptyFeed(t, a, us, "by-id", p)
}

// Its records have no term, and no links by which a repair that comes back could be looked up.
func TestARepairOfTheFirstReleaseThatAFailoverCutsOffIsMadeOnce(t *testing.T) {
	for _, repair := range []releasedRepair{withReceipt, withNoRoom} {
		for _, stranded := range []string{"feed", "policy"} {
			t.Run(repair.container+", stranded writes go to the "+stranded, func(t *testing.T) {
				a := startTwoRegions(t, "stranded: "+stranded)
				loseTag(a, repair.container)
				a.Step("isolate", us)
				drain := drainer(t, a, repair.container, draintest.Resolver("append"), inAFile(t, a, repair.leave(a, journaled))...)
				failOver(a, us, eu)
				p := drain().ends()
				wantItems(t, a, eu, repair.container, appliedOnce)
				wantEmptyFeed(t, a, eu, repair.container, p)

				bringBack(a, us)
				p = drain().ends()
				wantItems(t, a, eu, repair.container, appliedOnce)
				wantEmptyFeed(t, a, eu, repair.container, p)
			})
		}
	}
}

// The journal says that the repair was committed, and the item has changed since, just as if there had been
// no failover. But the repair is in the feed, and its receipt may be stored without it.
func TestARepairOfTheFirstReleaseThatIsCutOffAndWrittenOverIsNotLost(t *testing.T) {
	for _, repair := range []releasedRepair{withReceipt, withNoRoom} {
		for _, stranded := range []string{"feed", "policy"} {
			t.Run(repair.container+", stranded writes go to the "+stranded, func(t *testing.T) {
				a := startTwoRegions(t, "stranded: "+stranded)
				loseTag(a, repair.container)
				a.Step("isolate", us)
				journal := inAFile(t, a, repair.leave(a, journaled))
				failOver(a, us, eu)
				must(t, a.TryUpdate(eu, repair.container, keyA, "a", markPaid))
				bringBack(a, us)

				p := drainer(t, a, repair.container, draintest.Resolver("append"), journal...)().ends()
				feed := a.List(eu, repair.container, "conflicts")
				tags := a.List(eu, repair.container, "docs")[0].Field("tags").String()
				isStored, isHeld := tags == `["hub","west"]`, tags == `["hub"]` && len(feed) > 0
				if !isStored && !isHeld {
					t.Errorf("the item has the tags %s, and the feed has %d entries", tags, len(feed))
				}
				wantReportedAsHeld(t, feed, p)
			})
		}
	}
}
