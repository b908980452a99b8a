package change

import (
	"slices"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Reverts lists the paths at which a repair gives up something of the stored item for what the
// losing version has, or lacks. If the item was written after the conflict, that may be the
// very thing that was written.
//
// To add to an item, or to store a value that is neither's, gives up nothing. Nor does it to
// raise a number or a time, or to change a field together with a clock of its own that goes up.
func (r Rules) Reverts(repair Repair) []string {
	before, losing, after := Read(repair.Before), Read(repair.Losing), Read(repair.After)
	var raised, givenUp []item.Path
	for _, c := range r.Diff(before, after, losing) {
		isLosers := !c.Differs(after, losing)
		switch {
		case !isLosers || !c.Before.Defined() || c.place != nil && c.place.kind == order:
		case goesUp(c.Before, c.After):
			raised = append(raised, c.Path())
		default:
			givenUp = append(givenUp, c.Path())
		}
	}
	var paths []string
	for _, path := range givenUp {
		if !slices.ContainsFunc(raised, func(clock item.Path) bool { return isClockOf(clock, path) }) {
			paths = append(paths, path.String())
		}
	}
	return slices.Compact(paths)
}

// Raises reports whether a repair makes a number or a time of the stored item higher.
func (r Rules) Raises(repair Repair) bool {
	return slices.ContainsFunc(r.Diff(Read(repair.Before), Read(repair.After)), func(c Change) bool { return goesUp(c.Before, c.After) })
}

func goesUp(before, after item.Value) bool {
	if before.Kind() == item.Number && after.Kind() == item.Number {
		return amount(after) > amount(before)
	}
	then, errThen := time.Parse(time.RFC3339, before.Text())
	now, errNow := time.Parse(time.RFC3339, after.Text())
	return errThen == nil && errNow == nil && now.After(then)
}

// isClockOf reports whether one path can be the clock of a single field: /clocks/status and
// /statusAt for /status, or /status/at for /status/value. A clock of the whole item cannot say
// that a later write left the field alone.
func isClockOf(clock, field item.Path) bool {
	if len(clock) == 0 || len(field) == 0 {
		return false
	}
	if len(field) > 1 && len(clock) == len(field) && clock[:len(clock)-1].Contains(field) {
		return true
	}
	name := clock[len(clock)-1]
	return name == field[0] || slices.ContainsFunc([]string{"At", "Clock", "Version", "Ts", "_at", "_ts"}, func(ending string) bool {
		return strings.HasPrefix(name, field[0]) && strings.HasSuffix(name, ending)
	})
}
