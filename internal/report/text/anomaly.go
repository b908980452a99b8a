package text

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/history"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// anomalies prints each with its witness, unless the report has told that story already.
func anomalies(p *term.Printer, r *sim.Report) {
	for _, a := range r.Anomalies {
		if a.Allowed && told(a, r) {
			continue
		}
		style, verdict := term.Yellow, "allowed at "+a.Level
		if !a.Allowed {
			style, verdict = term.Red, "forbidden at "+a.Level
		}
		if a.Count > 1 {
			verdict += fmt.Sprintf(", %d times", a.Count)
		}
		p.Printf("\n%s %s\n", style.Of("anomaly["+a.Kind+"]"), verdict)
		p.Wrap(term.Plain.Of("  "), a.Message+" "+a.Reason)
		if !slices.ContainsFunc(a.Witness, func(w sim.Witness) bool { return !shownAsStep(w.Step, r) }) {
			continue
		}
		var rows [][]term.Span
		for _, w := range a.Witness {
			rows = append(rows, []term.Span{{}, term.Dim.Of(w.At.String()), term.Plain.Of(w.Step), term.Plain.Of(w.Region),
				term.Plain.Of(w.Operation + " " + w.ID), term.Plain.Of(strconv.Itoa(w.Status)), term.Dim.Of(witnessed(w.Item))})
		}
		p.Table(rows)
	}
}

func witnessed(it item.Value) string {
	if it.Kind() != item.Object {
		return "absent"
	}
	return clip(compact(it.Content().With("id", item.Value{})), 60)
}

func shownAsStep(name string, r *sim.Report) bool {
	return len(r.Steps) <= stepsMax && slices.ContainsFunc(r.Steps, func(st sim.Step) bool { return st.Name == name })
}

// told reports whether an anomaly is only the client's side of a lost write, or a vaguer
// name for another anomaly.
func told(a sim.Anomaly, r *sim.Report) bool {
	switch history.Kind(a.Kind) {
	case history.OverriddenWrite, history.RolledBackWrite:
		return r.Fates.Lost > 0
	case history.StaleRead:
		return (a.Count == 1 || shownAsStep(lastStep(a), r)) && slices.ContainsFunc(r.Anomalies, func(other sim.Anomaly) bool {
			return other.Kind != a.Kind && lastStep(other) == lastStep(a)
		})
	}
	return false
}

func lastStep(a sim.Anomaly) string { return a.Witness[len(a.Witness)-1].Step }
