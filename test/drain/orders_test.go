package drain

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// order starts a command about the container "plain", with the default journal.
func order(t *testing.T, a *draintest.Account, args ...string) *process {
	return command(t, a, slices.Concat(args, []string{"--container", "db/plain", "--format", "json"})...)
}

// paste runs a command of a message in a shell.
func paste(t *testing.T, a *draintest.Account, text item.Value) *process {
	p := &process{Cmd: exec.Command("sh", "-c", text.Text()), t: t}
	p.Env = append(os.Environ(), "TIEBREAK_ENDPOINT="+a.Endpoint(), "TIEBREAK_KEY="+a.Key)
	p.Dir, p.Stdout, p.Stderr = t.TempDir(), &p.out, &p.err
	start(t, p.Cmd)
	return p
}

// strand lets the hub take some writes to the item "a", and loses them to a failover. Its region then returns.
func strand(a *draintest.Account, meanwhile func(), versions ...string) {
	a.Step("isolate", us)
	for _, members := range versions {
		putA(a, us, "plain", members)
	}
	failOver(a, us, eu)
	meanwhile()
	bringBack(a, us)
}

func oneWriteRegion(t *testing.T) *draintest.Account {
	t.Setenv("XDG_STATE_HOME", t.TempDir())
	return draintest.Start(t, strings.Replace(twoRegions(""), "multiWrite: true", "multiWrite: false", 1))
}

func firstEntry(a *draintest.Account) string {
	return a.List(us, "plain", "conflicts")[0].Field("id").Text()
}

func TestTheCommandsOfHeldEntriesCanBePastedInAnyOrder(t *testing.T) {
	a := startTwoRegions(t, "stranded: feed")
	strand(a, func() {}, `"version":1`, `"version":2`)
	report := drainer(t, a, "plain", highestVersion())().exits(1)
	apply := func(failure string) item.Value { return report.At(item.Path{"failures", failure, "commands", "0"}) }
	wantMessage(t, report, apply("0").Text())

	paste(t, a, apply("1")).exits(1) // It would pass for a write to a deleted item.
	paste(t, a, apply("0")).exits(0)
	p := paste(t, a, apply("1")).ends()
	wantItems(t, a, eu, "plain", `{"id":"a","pk":"a","version":2}`)
	wantEmptyFeed(t, a, eu, "plain", p)
}

// The losing value ends at another path, so the repair passes for one that kept nothing.
func TestARepairThatIsCountedAsDiscardedIsNotMadeTwice(t *testing.T) {
	a := startTwoRegions(t, "")
	loseReplace(a, "plain", `"log":[]`, `"log":[],"line":"west"`)
	entry := firstEntry(a)
	resolver := writeResolver(t, `function resolver(incoming, existing) {
		existing.log.push(incoming.line);
		__.replaceDocument(existing._self, existing);
	}`, "")
	drainer(t, a, "plain", resolver)().exits(0)
	holds(t, order(t, a, "conflicts", "apply", entry, "--resolver", resolver, "--skip-check").exits(0), `/status="already-applied"`)
	wantItems(t, a, us, "plain", `{"id":"a","pk":"a","log":["west"]}`)
}

func TestATrialThatIsUndoneCostsTheOtherEntriesNothing(t *testing.T) {
	undoTrial := func(t *testing.T, a *draintest.Account) {
		run := drainer(t, a, "plain", highestVersion(), "--max-entries", "1")().exits(3).Field("run").Text()
		holds(t, order(t, a, "drain", "--undo", run).exits(0), "/restored=1")
	}
	t.Run("it had created the item", func(t *testing.T) {
		a := oneWriteRegion(t)
		strand(a, func() {}, `"version":1`, `"version":2`)
		undoTrial(t, a)
		wantItems(t, a, eu, "plain")
		drainer(t, a, "plain", highestVersion())().exits(0)
		wantItems(t, a, eu, "plain", `{"id":"a","pk":"a","version":2}`)
	})
	t.Run("it had deleted the item", func(t *testing.T) {
		a := startTwoRegions(t, "")
		putA(a, us, "plain", `"version":1`)
		a.Step("isolate", eu)
		putA(a, us, "plain", `"version":2`)
		a.Batch(eu, "plain", keyA, draintest.Delete("a"))
		a.Step("heal", -1)
		lostDelete := firstEntry(a)
		loseReplace(a, "plain", `"version":3`, `"version":7`)
		run := order(t, a, "conflicts", "apply", lostDelete).exits(0).Field("run").Text()
		order(t, a, "drain", "--undo", run).exits(0)

		drainer(t, a, "plain", highestVersion())().exits(0)
		wantItems(t, a, us, "plain", `{"id":"a","pk":"a","version":7}`)
		order(t, a, "conflicts", "apply", lostDelete).exits(0)
		wantItems(t, a, us, "plain")
	})
}

func TestAStrandedWriteDoesNotUndoWhatTheNewRegionHasTaken(t *testing.T) {
	a := oneWriteRegion(t)
	putA(a, us, "plain", `"status":"new"`)
	strand(a, func() {
		a.Order("POST /steps", `{"skew":{"region":"West Europe","by":"1m"}}`)
		putA(a, eu, "plain", `"status":"delivered"`)
		a.Order("POST /steps", `{"skew":{"region":"West Europe","by":"2m"}}`)
	}, `"status":"pending"`)
	p := drainer(t, a, "plain", highestVersion())().ends()
	wantItems(t, a, eu, "plain", `{"id":"a","pk":"a","status":"delivered"}`)
	wantMessage(t, wantHeld(t, a, eu, "plain", 1, "stale", p), "after the stranded write")
}

func TestAnUndoSaysThatARepairWhichWasCutOffCanComeBack(t *testing.T) {
	a := startTwoRegions(t, "")
	loseTag(a, "plain")
	a.Step("isolate", us)
	run := drainer(t, a, "plain", draintest.Resolver("append"))().exits(0).Field("run").Text()
	failOver(a, us, eu)
	wantMessage(t, order(t, a, "drain", "--undo", run).exits(1), "can come back")

	bringBack(a, us)
	order(t, a, "drain", "--undo", run).exits(0)
	wantItems(t, a, eu, "plain", `{"id":"a","pk":"a","tags":["hub"]}`)
}

func TestADiffShowsTheLastDigitsOfALargeNumber(t *testing.T) {
	a := startTwoRegions(t, "")
	loseReplace(a, "plain", `"n":[12345678901234567890]`, `"n":[12345678901234567000]`)
	holds(t, order(t, a, "conflicts", "show", firstEntry(a)).exits(0), "/diff/0/after=[12345678901234567000]")
}
