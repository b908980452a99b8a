package sim_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/scenario"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
)

// play runs a scenario in which US, EU and AS stand for three regions.
func play(t *testing.T, text string) *sim.Report {
	t.Helper()
	text = strings.NewReplacer("US", "East US 2", "EU", "West Europe", "AS", "Southeast Asia", "\t", "").Replace(text)
	s, err := scenario.Parse(source.File{Name: "test.yaml", Text: text}, nil)
	if err != nil {
		t.Fatal(err)
	}
	report, err := sim.Run(t.Context(), s, sim.Options{Engine: sandboxtest.Engine(t), Timeline: true})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// story is some steps on one container, which starts with the item {id: a, pk: p, v: 1}.
type story struct {
	name      string
	account   string // The default is three write regions.
	container string
	items     string // In place of that item.
	top       string // More of the scenario.
	steps     string // Each without its braces. A time may be left out: it is the line's number in seconds.
	want      string // Lines that the digest must have. One that starts with ! must not begin any.
}

func (s story) play(t *testing.T) *sim.Report {
	t.Helper()
	var steps []string
	for i, line := range strings.Split(strings.TrimSpace(s.steps), "\n") {
		if line = strings.TrimSpace(line); !strings.HasPrefix(line, "at:") {
			line = fmt.Sprintf("at: %ds, %s", i+1, line)
		}
		steps = append(steps, "{ "+line+" }")
	}
	if s.account == "" {
		s.account = "regions: [US, EU, AS], multiWrite: true"
	}
	return play(t, fmt.Sprintf("account: { %s }\ncontainers: [{ id: c, partitionKey: /pk, items: [%s], %s }]\nsteps: [%s]\n%s",
		s.account, cmp.Or(s.items, "{ id: a, pk: p, v: 1 }"), s.container, strings.Join(steps, ",\n  "), s.top))
}

// digest is a report in short lines.
func digest(r *sim.Report) []string {
	var hub, conflicts, feed, lost []string
	lines := []string{"verdict " + string(r.Verdict), fmt.Sprint("converged ", r.Converged)}
	for _, st := range r.Steps {
		lines = append(lines, strings.TrimSuffix(fmt.Sprintf("%s %d/%d", st.Name, st.Status, st.SubStatus), "/0"),
			st.Name+" saw "+st.Item.Content().String(), st.Name+" in "+st.Region, st.Name+" token "+st.SessionToken)
	}
	for _, w := range r.Writes {
		lines = append(lines, w.Step+" "+w.Fate, w.Step+"."+w.ID+" "+w.Fate)
	}
	for _, w := range r.LostWrites {
		lost = append(lost, w.Step+":"+w.Reason)
	}
	var lostChanges, overruled []string
	for _, c := range r.LostChanges {
		lostChanges = append(lostChanges, c.Step+":"+c.ID+c.Path+":"+c.Kind)
	}
	for _, c := range r.OverruledChanges {
		overruled = append(overruled, c.Step+":"+c.ID+c.Path+":"+c.By)
	}
	lines = append(lines, fmt.Sprint("changes ", lostChanges), fmt.Sprint("overruled ", overruled))
	for _, c := range r.Conflicts {
		conflicts = append(conflicts, c.Type)
	}
	for _, entry := range r.Feed["c"] {
		feed = append(feed, entry.Field("operationType").Text())
	}
	for _, it := range r.Final[r.Account.Hub]["c"] {
		hub = append(hub, it.Content().String())
	}
	for _, a := range r.Assumptions {
		lines = append(lines, "assumed "+a.Question)
	}
	for _, f := range r.Findings {
		lines = append(lines, string(f.Severity)+" "+f.Rule)
	}
	lines = append(lines, fmt.Sprint("hub ", hub), fmt.Sprint("conflicts ", conflicts), fmt.Sprint("feed ", feed), fmt.Sprint("lost ", lost), "led by "+r.Account.Hub)
	for i, line := range lines {
		lines[i] = strings.NewReplacer(`"`, "", "East US 2", "US", "West Europe", "EU", "Southeast Asia", "AS").Replace(line)
	}
	return lines
}

func tell(t *testing.T, stories []story) {
	for _, s := range stories {
		t.Run(s.name, func(t *testing.T) {
			got := "\n" + strings.Join(digest(s.play(t)), "\n") + "\n"
			for want := range strings.SplitSeq(s.want, ";") {
				want = strings.TrimSpace(want)
				if absent, negated := strings.CutPrefix(want, "!"); negated && strings.Contains(got, "\n"+absent) || !negated && !strings.Contains(got, "\n"+want+"\n") {
					t.Errorf("want %q", want)
				}
			}
			if t.Failed() {
				t.Log(got)
			}
		})
	}
}
