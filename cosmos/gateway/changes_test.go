package gateway

import (
	"fmt"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/cluster"
)

const stocked = twoRegions + "containers: [{ id: c, partitionKey: /pk, items: [{ id: a, pk: p, stock: 10 }], policy: { mode: %s } }]"

func (f fixture) replace(region int, fields string, headers ...string) response {
	f.t.Helper()
	return f.send(region, "PUT", c+"/docs/a", `{"id":"a","pk":"p",`+fields+`}`, append(headers, inP)...)
}

func (f fixture) heal() {
	f.fault(cluster.Heal, "")
	f.Settle()
}

func (f fixture) losses() string {
	report := f.Writes()
	losses := fmt.Sprint(report.Lost, report.LostChanges)
	for _, change := range report.Changes {
		losses += fmt.Sprintf(" %s %s %s", change.Region, change.Path, change.Kind)
	}
	return losses
}

// An application's own drain says nothing of being one.
func TestARepairIsKnownByWhatItBringsIn(t *testing.T) {
	for _, test := range []struct{ name, repair, want string }{
		{"it overwrites the hub's write", `"stock":10,"eu":1`, "1 1 East US 2 /us dropped"},
		{"it merges", `"stock":10,"us":1,"eu":1`, "0 0"},
		{"it merges, and forgets a field", `"us":1,"eu":1`, "0 1  /stock erased"},
		{"the application moves on", `"stock":10,"us":2`, "1 1 West Europe /eu dropped"},
	} {
		t.Run(test.name, func(t *testing.T) {
			f := start(t, fmt.Sprintf(stocked, "Custom"), Options{})
			f.fault(cluster.Isolate, "West Europe")
			f.expect(f.replace(hub, `"stock":10,"us":1`), "200")
			f.expect(f.replace(far, `"stock":10,"eu":1`), "200")
			f.heal()
			for entry := range f.send(hub, "GET", c+"/conflicts", "", inP).body.Field("Conflicts").Elements() {
				f.expect(f.replace(hub, test.repair), "200")
				f.expect(f.send(hub, "DELETE", c+"/conflicts/"+entry.Field("id").Text(), "", inP), "204")
			}
			f.expect(f.losses(), test.want)
		})
	}
}

func TestACopyOfARequestIsNoLoss(t *testing.T) {
	const id = "x-ms-activity-id: 7b0f3a52-0000-4000-8000-00000000000"
	sell := map[string]func(f fixture, region int, header string) response{
		"replace": func(f fixture, region int, header string) response { return f.replace(region, `"stock":9`, header) },
		"patch": func(f fixture, region int, header string) response {
			return f.send(region, "PATCH", c+"/docs/a", `[{"op":"incr","path":"/stock","value":-1}]`, inP, header)
		},
	}
	for operation, sell := range sell {
		for _, test := range []struct {
			name, second string
			replyLost    bool
			lost         int
		}{{"two sales", "2", false, 1}, {"hedged", "1", false, 0}, {"retried after a lost reply", "2", true, 0}} {
			t.Run(operation+" "+test.name, func(t *testing.T) {
				f := start(t, fmt.Sprintf(stocked, "LastWriterWins"), Options{})
				f.fault(cluster.Isolate, "West Europe")
				if test.replyLost {
					f.expect(f.Inject(Fault{Operation: operation, Status: 503, Applied: true, Times: 1}), "<nil>")
				}
				sell(f, hub, id+"1")
				f.expect(sell(f, far, id+test.second), "200")
				f.heal()
				report := f.Writes()
				f.expect(fmt.Sprint(report.Total, report.Lost, report.LostChanges), fmt.Sprint(2, test.lost, test.lost))
			})
		}
	}
}
