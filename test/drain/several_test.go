package drain

import (
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

const byPK = `"partitionKey":{"paths":["/pk"]}`

func TestSeveralContainers(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	carts, plain := a.Mixed("carts", 7), a.Mixed("plain", 12)
	p := drainJSON(t, a, "--skip-check", "--resolver", draintest.Resolver("union"),
		"--container", "gone", "--container", "carts", "--container", "db/plain="+draintest.Resolver("append"))
	holds(t, p.exits(2), "/resolved=19", "/counted=false", "/containers/0/counted=false", "/containers/1/resolved=7", `/containers/2/container="plain"`)
	schematest.Conforms(t, "drain-several", p.out.String())
	carts.Verify("union")
	plain.Verify("append")
}

func TestIdsWithSignsOfTheFlag(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	const id = "a=b.js,c"
	createFeed(a, id, byPK)
	union := draintest.Resolver("union")
	for i, flags := range [][]string{
		{"--container", id, "--resolver", union},
		{"--container", id + "=" + union},
		{"--container", id + "=", "--container", "plain", "--resolver", union},
	} {
		collide(a, id, `["k"]`, `"pk":"k","id":"`+string(rune('a'+i))+`"`)
		holds(t, drainJSON(t, a, append(flags, "--skip-check")...).exits(0), "/resolved=1")
	}
}

func TestLimitsAreForAllContainersTogether(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Mixed("carts", 300)
	a.Mixed("plain", 300)
	both := []string{"--container", "carts", "--container", "plain", "--resolver", draintest.Resolver("union"), "--skip-check"}
	const budget, overshoot = 1500, 400 // Entries under way are finished.
	total := drainJSON(t, a, append(both, "--max-ru", "1500")...).exits(3)
	holds(t, total, `/stopped="ru-budget"`, `/containers/0/stopped="ru-budget"`, `/containers/1/stopped="ru-budget"`)
	if ru, _ := total.Field("ru").Float(); ru < budget || ru > budget+overshoot {
		t.Errorf("it spent %v RU", ru)
	}
	for c := range total.Field("containers").Elements() {
		if c.Field("resolved").String() == "0" {
			t.Errorf("%s was starved", c.Field("container"))
		}
	}

	// The clock can only make this pass too slowly, which spends less.
	start := time.Now()
	ru, _ := drainJSON(t, a, append(both, "--ru-per-second", "300", "--timeout", "2s")...).exits(3).Field("ru").Float()
	if allowed := 300*time.Since(start).Seconds() + 200; ru > allowed {
		t.Errorf("it spent %v RU, over %v", ru, allowed)
	}
}

func TestAShareThatIsNotNeededGoesToAnother(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Mixed("carts", 200)
	flags := []string{"--container", "carts", "--container", "plain", "--resolver", draintest.Resolver("union"), "--skip-check", "--max-ru", "1500"}
	if ru, _ := drainJSON(t, a, flags...).exits(3).Field("ru").Float(); ru < 1500 {
		t.Errorf("it stopped at %v RU", ru)
	}
}

func TestAContainerThatHangsLeavesTimeForTheOthers(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Mixed("plain", 5)
	a.Order("POST /faults", `{"container":"carts","status":429,"retryAfter":"200ms"}`)
	p := drainJSON(t, a, "--container", "carts", "--container", "plain", "--resolver", draintest.Resolver("union"), "--skip-check", "--timeout", "6s")
	holds(t, p.exits(3), "/counted=false", `/containers/0/stopped="time"`, "/containers/1/resolved=5")
}

func TestAFeedThatCannotBeReadIsNotEmpty(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Mixed("carts", 7)
	a.Send("POST dbs", `{"id":"another"}`)
	a.Order("POST /faults", `{"container":"plain","resource":"conflicts","status":400}`)
	a.Order("POST /faults", `{"resource":"colls","operation":"list","status":400,"times":1}`)
	p := command(t, a, "conflicts", "--format", "json")
	holds(t, p.exits(2), "/depth=7", "/counted=false", "/containers/1/depth=null", "/containers/2/depth=0", `/unlisted/0/database="another"`)
	schematest.Conforms(t, "conflicts-count", p.out.String())
}
