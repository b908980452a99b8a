// Package drainsearch drives real drainers against a local account through seeded faults, in one
// process and on a virtual clock. No socket is opened: every request waits in a queue, and the seed
// picks which goes next, and whether it or its reply is lost. The verdict comes from the items alone.
//
// Most seeds repeat exactly. Workers that wake at the same instant can take turns in another order.
package drainsearch

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/short"
)

var (
	seeds = flag.Int("seeds", 0, "how many seeds to search; the default is one for each combination of switches")
	first = flag.Int("first", 0, "the first seed")
	trace = flag.Bool("trace", false, "print every step")
)

// design is what a seed has chosen before its run starts.
type design struct {
	answers          map[engine.Question]string
	regions          int
	multiWrite       bool
	lastWriterWins   bool
	consistency      string
	byID, uniqueKey  bool // Partitioned by /id, there is no room for a receipt.
	containerJournal bool
	storesInserts    bool // The resolver expects an insert with no rival. Most do not.
	options          drain.Options
	planted          plant
}

// plant is a fault that the search must find.
type plant int

const (
	nothing         plant = iota
	forgetful             // Each drainer starts a new journal, and leaves no receipts.
	blindToFailover       // Drainers reach whichever region is the hub at one address, and get no session tokens.
)

func combinations() int {
	n := 1
	for _, q := range engine.Questions() {
		n *= len(q.Answers())
	}
	return n
}

// designOf counts through the switches, so that any run of seeds that is long enough has every combination.
func designOf(seed int, random *rand.Rand) design {
	d := design{answers: map[engine.Question]string{}}
	// The stride has no factor in common with the count, so a short run has both answers to each question too.
	left := seed * 331
	for _, q := range engine.Questions() {
		d.answers[q], left = q.Answers()[left%len(q.Answers())], left/len(q.Answers())
	}
	d.regions, d.multiWrite = 2+random.IntN(2), random.IntN(5) > 0
	// Last writer wins loses a write by design. It has a feed only of writes that were stranded.
	d.lastWriterWins = random.IntN(5) == 0 && (!d.multiWrite || d.answers[engine.Stranded] == "feed")
	d.consistency = []string{"Session", "Session", "ConsistentPrefix", "Eventual"}[random.IntN(4)]
	d.byID = random.IntN(4) == 0
	d.uniqueKey = !d.byID && random.IntN(2) == 0
	d.containerJournal, d.storesInserts = random.IntN(3) == 0, random.IntN(2) == 0
	d.options.Stale = []drain.Choice{drain.Hold, drain.Apply}[random.IntN(2)]
	return d
}

// tally counts what a search has been through, so that one which does nothing cannot pass.
type tally struct {
	writes, entries, held, kills, failovers, cutRepairs, lostReplies, splits int
}

func (t *tally) add(o tally) {
	t.writes, t.entries, t.held = t.writes+o.writes, t.entries+o.entries, t.held+o.held
	t.kills, t.failovers, t.cutRepairs = t.kills+o.kills, t.failovers+o.failovers, t.cutRepairs+o.cutRepairs
	t.lostReplies, t.splits = t.lostReplies+o.lostReplies, t.splits+o.splits
}

// result is what came of one seed.
type result struct {
	tally
	faults           []string
	containerJournal bool
}

func runSeed(t *testing.T, seed int, planted plant) (end result) {
	synctest.Test(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		d := designOf(seed, random)
		d.planted = planted
		r := newRun(t, d, seed, random)
		r.logf("%+v", d)
		r.fill()
		r.storm()
		faults := r.judge(r.calm())
		end = result{r.tally, faults, d.containerJournal}
	})
	return end
}

func runSeeds(t *testing.T, count int) []result {
	const workers = 2
	results := make([]result, count)
	t.Run("seeds", func(t *testing.T) {
		for worker := range workers {
			t.Run(fmt.Sprint(worker), func(t *testing.T) {
				t.Parallel()
				for i := worker; i < count; i += workers {
					results[i] = runSeed(t, *first+i, nothing)
				}
			})
		}
	})
	return results
}

// With a journal in a file nothing may go wrong. One in a container fails over with the account, and can
// lack the records of a repair that is there: see docs/drain-safety.md. That may double a write now and
// then. It may never lose one.
func TestNothingIsLostOrDoubled(t *testing.T) {
	count := cmp.Or(*seeds, short.Or(100, combinations()))
	var total tally
	inContainers, doubledThere := 0, 0
	for i, end := range runSeeds(t, count) {
		total.add(end.tally)
		if end.containerJournal {
			inContainers++
		}
		if len(end.faults) == 0 {
			continue
		}
		report := t.Errorf
		isOnlyDoubled := !slices.ContainsFunc(end.faults, func(fault string) bool { return !strings.HasSuffix(fault, "doubled") })
		if end.containerJournal && isOnlyDoubled {
			report = t.Logf
			doubledThere++
		}
		report("-first %d -seeds 1 -trace: %s", *first+i, strings.Join(end.faults, "; "))
	}
	t.Logf("%d seeds with a file; %d with a container, of which %d doubled a write; %+v", count-inContainers, inContainers, doubledThere, total)
	if doubledThere > 1+inContainers/500 {
		t.Error("a journal in a container doubled too many")
	}
	if count < 100 {
		return // Too few for shares to mean anything.
	}
	if total.held*3 > total.entries {
		t.Errorf("%d of %d entries were held: to hold them all would be safe too", total.held, total.entries)
	}
	if min(total.kills, total.failovers, total.lostReplies) < count || min(total.cutRepairs, total.splits) < count/4 {
		t.Errorf("the search was too gentle: %+v", total)
	}
}

func TestPlantedFaultsAreFound(t *testing.T) {
	for planted, wanted := range map[plant]string{forgetful: "doubled", blindToFailover: "lost"} {
		found := false
		for seed := 0; seed < 200 && !found; seed++ {
			end := runSeed(t, seed, planted)
			found = !end.containerJournal && strings.Contains(strings.Join(end.faults, " "), wanted)
		}
		if !found {
			t.Errorf("no write was %s under the planted fault %d", wanted, planted)
		}
	}
}
