package change

import (
	"cmp"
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
// raise a number or a time, to change a field together with a clock of its own that goes up, or to
// remove an element together with a record that names it. None of that excuses a repair which stores
// the losing version whole, and changes more than one thing: it keeps nothing of any later write.
func (r Rules) Reverts(repair Repair) []string {
	before, losing, after := Read(repair.Before), Read(repair.Losing), Read(repair.After)
	changes := r.Diff(before, after, losing)
	var raised, others []item.Path
	var givenUp []Change
	added := map[item.Value]bool{}
	for _, c := range changes {
		switch {
		case c.Differs(after, losing) || c.place != nil && c.place.kind == order:
		case !c.Before.Defined():
			added[c.After] = c.After.Kind() == item.String
			others = append(others, c.Path())
		case goesUp(c.Before, c.After):
			raised, others = append(raised, c.Path()), append(others, c.Path())
		default:
			givenUp = append(givenUp, c)
		}
	}
	var paths []string
	for _, c := range givenUp {
		hasClock := slices.ContainsFunc(raised, func(clock item.Path) bool { return isClockOf(clock, c.Path()) })
		if !hasClock && !isRecordedRemoval(c, added) {
			paths = append(paths, c.Path().String())
		}
	}
	if isWhole := item.Equal(repair.After.Content(), repair.Losing.Content()); isWhole && len(paths) == 0 && len(others) > 1 {
		for _, path := range others {
			paths = append(paths, path.String())
		}
	}
	return slices.Compact(paths)
}

// isRecordedRemoval reports whether a change removes an element, one of whose strings the repair adds elsewhere.
func isRecordedRemoval(c Change, added map[item.Value]bool) bool {
	if c.After.Defined() {
		return false
	}
	element := cmp.Or(c.pieceValue, c.Before)
	for _, value := range element.Members() {
		if added[value] {
			return true
		}
	}
	return added[element]
}

// Raises reports whether a repair makes a number or a time of the stored item higher.
func (r Rules) Raises(repair Repair) bool {
	return slices.ContainsFunc(r.Diff(Read(repair.Before), Read(repair.After)), func(c Change) bool { return goesUp(c.Before, c.After) })
}

func goesUp(before, after item.Value) bool {
	if before.Kind() == item.Number && after.Kind() == item.Number {
		return amount(after) > amount(before)
	}
	if isHybridClock(before) && isHybridClock(after) {
		return after.Text() > before.Text()
	}
	then, errThen := time.Parse(time.RFC3339, before.Text())
	now, errNow := time.Parse(time.RFC3339, after.Text())
	return errThen == nil && errNow == nil && now.After(then)
}

// isHybridClock reports whether a value is text that starts with 13 digits, as milliseconds since 1970 have.
func isHybridClock(v item.Value) bool {
	const digits = 13
	return len(v.Text()) >= digits && strings.Trim(v.Text()[:digits], "0123456789") == ""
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
