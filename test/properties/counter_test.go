package properties

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// counterScenario adds to one counter from three regions. It returns what each step adds.
func counterScenario(seed uint64) (string, map[string]float64) {
	chance := rand.New(rand.NewPCG(seed, 2))
	one := func(choices ...string) string { return choices[chance.IntN(len(choices))] }
	results := []string{"existing", "incoming", "incoming.n > existing.n ? incoming : existing"}
	// A repair that adds is made twice if a failover cuts it off, and a step that is doubled is no
	// loss. So a run has either resolvers that add, or drains before its end.
	drainsEarly := chance.IntN(2) == 0
	if !drainsEarly {
		results = append(results, "Object.assign(incoming, { n: existing.n + incoming.added })")
	}
	resolver := func() string {
		stored := one(results...)
		return `{ source: "function (incoming, existing) { __.replaceDocument(existing._self, ` + stored + `); }" }`
	}
	var steps []string
	added, now := map[string]float64{}, 0
	step := func(format string, args ...any) {
		now += []int{20, 60, 200, 1100}[chance.IntN(4)]
		steps = append(steps, fmt.Sprintf("{ at: %dms, ", now)+fmt.Sprintf(format, args...)+" }")
	}
	for i := range 6 + chance.IntN(30) {
		name, region, amount := fmt.Sprint("w", i), one(regionNames[:3]...), []int{1, 1, 1, 2, 5, -1}[chance.IntN(6)]
		added[name] = float64(amount)
		switch chance.IntN(9) {
		case 8:
			if drainsEarly {
				step("drain: %s, stale: apply", resolver())
			}
		case 0, 1:
			step("%s: %s", one("isolate", "isolate", "heal", "outage", "recover", "failover", "kind: forced, failover"), region)
		case 2, 3, 4:
			step(`name: %s, region: %s, update: { id: a }, with: "i => ({ ...i, n: i.n + %d, added: %[3]d })"`, name, region, amount)
		default:
			step("name: %s, region: %s, patch: { id: a }, operations: [{ op: incr, path: /n, value: %d }, { op: set, path: /added, value: %[3]d }]", name, region, amount)
		}
	}
	for _, region := range regionNames[:3] {
		step("recover: %s", region)
	}
	step("heal: all")
	now += 60_000
	step("drain: %s, stale: apply", resolver())
	return fmt.Sprintf(`
seed: %d
account: { regions: [%s], multiWrite: true }
containers: [{ id: c, partitionKey: /id, policy: %s, fields: { /n: { counter: true } }, items: [{ id: a, n: 100 }] }]
steps: [%s]`, seed, strings.Join(regionNames[:3], ", "),
		one("{ mode: LastWriterWins }", "{ mode: Custom }", "{ mode: Custom, resolver: "+resolver()+" }"), strings.Join(steps, ",\n")), added
}

// The oracle is arithmetic: a counter ends at the sum of all steps, less those reported lost.
func TestACounterIsShortByTheStepsReportedLost(t *testing.T) {
	lost := 0
	for _, seed := range someSeeds() {
		text, added := counterScenario(seed)
		_, report := simulate(t, text)
		want := 100.0
		for _, w := range report.Writes {
			want += added[w.Step]
		}
		for _, change := range report.LostChanges {
			if change.Path == "/n" {
				want -= added[change.Step]
				lost++
			}
		}
		if got, _ := report.Final[report.Account.Hub]["c"][0].Field("n").Float(); got != want {
			t.Fatalf("seed %d: the counter is %v, and the report makes it %v\n%s", seed, got, want, text)
		}
	}
	if lost < *seeds/4 {
		t.Fatalf("only %d steps were lost", lost)
	}
}
