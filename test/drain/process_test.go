package drain

import (
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

// eventually waits for something that another process is doing.
func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + what)
		}
	}
}

func TestTenThousandUnderFaults(t *testing.T) {
	a := serve(t)
	entries := short.Or(1000, 10_000)
	backlog := a.Mixed("carts", entries)
	for _, fault := range []string{
		`{"status":429,"every":53,"retryAfter":"5ms"}`,
		`{"status":503,"every":211}`,
		`{"status":449,"every":97,"operation":"batch"}`,
		`{"status":503,"every":101,"operation":"batch","applied":true}`,
		`{"status":408,"every":151,"resource":"conflicts","operation":"delete","applied":true}`,
		`{"status":404,"subStatus":1002,"every":307,"operation":"read"}`,
		`{"emptyPage":true,"every":5,"resource":"conflicts"}`,
	} {
		a.Order("POST /faults", fault)
	}
	stop, journal := backlog.KeepWriting(), newJournal(t)
	drainer := startDrain(t, a, "carts", "union", journal)
	for _, size := range []int64{100 * int64(entries), 500 * int64(entries)} {
		eventually(t, "the drain to get on", func() bool { return sizeOf(journal) > size || drainer.out.String()+drainer.err.String() != "" })
		a.Order("POST /splits", `{"container":"carts"}`)
	}
	s := drainer.summary()
	if writes := stop(); s.Seen != entries || s.Resolved != entries || s.Depth != 0 || writes < 20 {
		t.Errorf("%+v, beside %d writes", s, writes)
	}
	backlog.Verify("union")
}

// The resolver is not idempotent, so an entry that is applied twice, or out of order, shows.
func TestKilledAtRandomAndTwoAtOnce(t *testing.T) {
	a := serve(t)
	entries := short.Or(240, 1200)
	backlog := a.Mixed("carts", entries)
	a.Order("POST /faults", `{"delay":"3ms"}`)
	stop, journal, random := backlog.KeepWriting(), newJournal(t), rand.New(rand.NewPCG(1, 1))
	launch := func() *process {
		return startDrain(t, a, "carts", "append", journal, "--skip-check", "--concurrency", "8")
	}
	pair, kills := []*process{launch(), launch()}, 0
	// Every entry adds more than this to the journal, so there is always work left to kill a process in.
	const bytesPerEntry = 600
	for next := int64(1); next < int64(entries)*bytesPerEntry; next = sizeOf(journal) + random.Int64N(40_000) {
		eventually(t, "the drain to get on", func() bool { return sizeOf(journal) >= next })
		i := random.IntN(2)
		_ = pair[i].Process.Kill()
		_ = pair[i].Wait()
		pair[i] = launch()
		kills++
	}
	for _, p := range pair {
		p.summary()
	}
	stop()
	startDrain(t, a, "carts", "append", journal, "--skip-check").summary() // Sweeps what the last kill left.
	backlog.Verify("append")
	t.Logf("%d kills", kills)
	if kills < 2 {
		t.Error("too few kills to show anything")
	}
}

func TestWatchOutlastsAnOutageAndStopsCleanly(t *testing.T) {
	a := serve(t)
	backlog := a.Mixed("plain", 20)
	journal := newJournal(t)
	watcher := startDrain(t, a, "plain", "append", journal, "--skip-check", "--watch", "--interval", "20ms")
	eventually(t, "the first pass", func() bool { return backlog.Depth() == 0 })
	a.Order("POST /faults", `{"resource":"pkranges","status":501,"times":2}`)
	eventually(t, "the outage", func() bool { return strings.Contains(watcher.out.String(), "answered 501") })
	a.Step("isolate", draintest.West)
	for _, region := range []int{draintest.Hub, draintest.West} {
		a.Batch(region, "plain", `["late"]`, draintest.Upsert(`{"id":"late","pk":"late","tags":["x"]}`))
	}
	a.Step("heal", -1)
	eventually(t, "a later pass", func() bool { return backlog.Depth() == 0 })
	must(t, watcher.Process.Signal(os.Interrupt))
	must(t, watcher.Wait())
	schematest.Conforms(t, "drain", watcher.out.String())
}
