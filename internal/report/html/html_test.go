package html

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

const markup = `</script></title></pre><!--<img src=x>`

func run(t *testing.T, timeline bool) *sim.Report {
	t.Helper()
	text := strings.ReplaceAll(`
name: 'MARKUP'
account: { regions: [East US 2, West Europe], multiWrite: true }
containers: [{ id: c, partitionKey: /id }]
steps: [{ at: 1s, name: 'MARKUP', region: West Europe, create: { id: a, note: 'MARKUP', price: 1.10 } }]`, "MARKUP", markup)
	s, err := scenario.Parse(source.File{Name: "s.yaml", Text: text}, nil)
	if err != nil {
		t.Fatal(err)
	}
	report, err := sim.Run(t.Context(), s, sim.Options{Timeline: timeline})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestUsersTextIsNeverMarkup(t *testing.T) {
	var out strings.Builder
	if err := Run(&out, run(t, true)); err != nil {
		t.Fatal(err)
	}
	page := out.String()
	for tag, want := range map[string]int{"</script": 2, "</title": 1, "</pre": 1, "</style": 1, "<!--": 0, "<img": 0} {
		if got := strings.Count(page, tag); got != want {
			t.Errorf("the page has %s %d times, want %d", tag, got, want)
		}
	}
	data := regexp.MustCompile(`id="report">(.*)</script>`).FindStringSubmatch(page)[1]
	var back sim.Report
	if err := json.Unmarshal([]byte(data), &back); err != nil {
		t.Fatal(err)
	}
	if back.Name != markup || back.Steps[0].Item.Field("price").String() != "1.10" {
		t.Errorf("the report came back with the name %q and the item %s", back.Name, back.Steps[0].Item)
	}
}

func TestReportWithoutTimelineIsRefused(t *testing.T) {
	var out strings.Builder
	if err := Run(&out, run(t, false)); err == nil || out.Len() > 0 {
		t.Errorf("got %v and %d bytes, want an error and none", err, out.Len())
	}
}
