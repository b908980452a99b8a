package drain

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

const (
	// An entry that is held also holds up the later ones of its item, so each failover has new counters.
	countersPerFailover = 24

	// A drainer makes at least two writes for an entry. Two stretches of this many, and the entries
	// that are under way, must leave work for the new hub to be doing when the old one returns.
	writesBetweenFaultsMax = 10
)

// Two drainers share a journal, and are killed at random, while an application writes in both regions
// and the account fails over again and again. Under a Custom policy, and with every stranded write
// coming back, the account itself loses nothing. So a write that is missing at the end is a drainer's doing.
func TestKillsAndForcedFailoversLoseAndDoubleNothing(t *testing.T) {
	for _, c := range []struct {
		stranded, journal string
		failovers         int
	}{
		{"feed", "--journal=" + newJournal(t), 20},
		{"policy", "--journal=" + newJournal(t), 20},
		{"feed", "--journal-container=tiebreak-journal", 8}, // Each takes twice as long.
	} {
		flag, _, _ := strings.Cut(c.journal, "=")
		t.Run(flag+", stranded writes go to the "+c.stranded, func(t *testing.T) {
			t.Setenv("XDG_STATE_HOME", t.TempDir())
			failovers := short.Or(3, c.failovers)
			a := serveScenario(t, twoRegions("stranded: "+c.stranded+", followers: each, batch: itemByItem"))
			app := createCounters(t, a, "plain", (1+failovers)*countersPerFailover)
			r := startRelay(t, a)
			flags := []string{c.journal, "--concurrency", "3"}
			resolver := writeResolver(t, counting, "")

			s := startSiege(t, r, drainer(t, r.front, "plain", resolver, append(flags, watching...)...))
			stop, hub := app.keepWriting(countersPerFailover), us
			for n := 1; n <= failovers; n++ { // The application starts on the counters before these.
				collideCounters(t, a, app, hub, n*countersPerFailover)
				s.failOverAndReturn(a, hub, func() {
					// The account sends a stranded write to the feed, and yet stores a later one that was made
					// on top of it. The item would then count it before any drain, so the application leaves.
					if c.stranded == "feed" {
						app.moveTo(n*countersPerFailover, otherRegion(hub))
					}
				})
				hub = otherRegion(hub)
			}
			stop()
			s.end()
			a.Order("POST /settle", "")
			last := drainer(t, r.front, "plain", resolver, flags...)().ends()

			a.Order("POST /settle", "")
			feed := a.List(hub, "plain", "conflicts")
			writes, entries := app.tally(hub, feed), s.entriesSeen()
			t.Logf("%d kills, %d failovers, %d entries, %d held; %d writes stored, %d waiting, %d lost, %d doubled",
				s.kills, failovers, entries, len(feed), writes.stored, writes.waiting, len(writes.lost), len(writes.doubled))
			if len(writes.lost) > 0 || len(writes.doubled) > 0 {
				t.Errorf("lost: %.300s\ndoubled: %.300s", strings.Join(writes.lost, ", "), strings.Join(writes.doubled, ", "))
			}
			// A drainer that held every entry would lose and double nothing. The share varies more in a short run.
			if heldPercentMax := short.Or(50, 25); len(feed)*100 > entries*heldPercentMax {
				t.Errorf("%d of %d entries are held, which is over %d %%", len(feed), entries, heldPercentMax)
			}
			wantReportedAsHeld(t, feed, last)
		})
	}
}

func otherRegion(region int) int { return us + eu - region }

// collideCounters moves the application on to new counters, and leaves at least one entry for each.
func collideCounters(t *testing.T, a *draintest.Account, app *counters, hub, first int) {
	a.Step("isolate", otherRegion(hub))
	for n := first; n < first+countersPerFailover; n++ {
		must(t, app.increment(hub, n))
		must(t, app.increment(otherRegion(hub), n))
	}
	app.moveTo(first, us, eu)
	a.Step("heal", -1)
}

// siege keeps two drainers running, and lets their writes through one at a time. So a fault always
// comes in the middle of an entry, however fast or slow the machine is.
type siege struct {
	t      *testing.T
	random *rand.Rand
	launch func() *process
	pair   [2]*process
	kills  int

	turns   chan turn // A write waits for one. It is closed at the end, which lets every write through.
	entries sync.Map  // The ids of all that the feed has listed.
}

// turn sends one write to its region, and returns the answer.
type turn func(forward func() answer) answer

func startSiege(t *testing.T, r *relay, launch func() *process) *siege {
	s := &siege{t: t, random: rand.New(rand.NewPCG(1, 1)), launch: launch, turns: make(chan turn)}
	r.handle(func(sent request, forward func() answer) answer {
		if strings.HasSuffix(sent.URL.Path, "/conflicts") {
			return forward().withList("Conflicts", s.noteEntries)
		}
		if !sent.isBatch() && !sent.deletesEntry() {
			return forward()
		}
		select {
		case take, open := <-s.turns:
			if open {
				return take(forward)
			}
			return forward()
		case <-sent.Context().Done():
			return noAnswer
		}
	})
	s.pair = [2]*process{launch(), launch()}
	return s
}

func (s *siege) noteEntries(entries []item.Value) []item.Value {
	for _, entry := range entries {
		s.entries.Store(entry.Field("id").Text(), true)
	}
	return entries
}

func (s *siege) entriesSeen() (count int) {
	for range s.entries.Range {
		count++
	}
	return count
}

// failOverAndReturn cuts the hub off, replaces it, and brings it back, each while a write is under way.
func (s *siege) failOverAndReturn(a *draintest.Account, hub int, beforeTheFailover func()) {
	order := func(step string, region int) {
		a.Order("POST /steps", fmt.Sprintf(`{%q:%q}`, step, a.Regions[region].Name))
	}
	// An old hub that stays up goes on serving reads, with repairs that the new one lacks.
	goesDown := s.random.IntN(3) > 0
	s.duringAWrite(func() { order("isolate", hub) })
	s.duringAWrite(func() {
		beforeTheFailover()
		if goesDown {
			order("outage", hub)
		}
		a.Order("POST /steps", fmt.Sprintf(`{"failover":%q,"kind":"forced"}`, a.Regions[otherRegion(hub)].Name))
	})
	s.duringAWrite(func() {
		order("recover", hub)
		order("heal", hub)
	})
	s.letThrough()
}

// duringAWrite lets some writes pass, and applies a fault while the next is on its way or its answer is.
func (s *siege) duringAWrite(fault func()) {
	for range s.random.IntN(writesBetweenFaultsMax) {
		s.give(forwardAtOnce)
		s.killSometimes()
	}
	carriedOut := s.random.IntN(2) == 0
	held, applied := make(chan struct{}), make(chan struct{})
	defer close(applied)
	s.give(func(forward func() answer) answer {
		if carriedOut {
			reply := forward()
			forward = func() answer { return reply }
		}
		close(held)
		<-applied
		return forward()
	})
	<-held
	fault()
	if s.random.IntN(4) == 0 {
		s.killOne()
	}
}

func forwardAtOnce(forward func() answer) answer { return forward() }

// give waits for the next write, and fails the test if the drainers have stopped making any.
func (s *siege) give(next turn) {
	eventually(s.t, "a drainer to write", func() bool {
		for _, p := range s.pair {
			if strings.Contains(p.err.String(), "error:") {
				s.t.Fatalf("a watch has ended: %s", &p.err)
			}
		}
		select {
		case s.turns <- next:
			return true
		default:
			return false
		}
	})
}

// letThrough lets the drainers catch up. If it gives up early, that only leaves more for the next failover.
func (s *siege) letThrough() {
	const writesPerEntry = 3
	for range 2 * countersPerFailover * writesPerEntry {
		select {
		case s.turns <- forwardAtOnce:
			s.killSometimes()
		case <-time.After(100 * time.Millisecond):
			return
		}
	}
}

// killSometimes first waits a little, so that a kill can also fall between an answer and the journal's record of it.
func (s *siege) killSometimes() {
	if s.random.IntN(60) == 0 {
		time.Sleep(time.Duration(s.random.IntN(2000)) * time.Microsecond)
		s.killOne()
	}
}

func (s *siege) killOne() {
	i := s.random.IntN(len(s.pair))
	s.pair[i].kill()
	s.pair[i] = s.launch()
	s.kills++
}

func (s *siege) end() {
	for _, p := range s.pair {
		p.kill()
		s.kills++
	}
	close(s.turns)
}
