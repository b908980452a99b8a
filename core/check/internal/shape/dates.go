package shape

import (
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// shiftDate moves an ISO 8601 date or time and keeps its form. It returns "" for any other text.
func shiftDate(text string, by time.Duration) string {
	for _, layout := range []string{"2006-01-02T15:04:05", time.DateTime, time.DateOnly} {
		if len(text) < len(layout) {
			continue
		}
		if at, err := time.Parse(layout, text[:len(layout)]); err == nil {
			return at.Add(by).Format(layout) + text[len(layout):]
		}
	}
	return ""
}

// dates is the ISO 8601 dates or times that a place may hold.
type dates struct {
	first      string
	offsets    []string // Others that writers use, if any.
	precisions []int    // Likewise, digits after the second.
}

// datesLike keeps to the one form that all samples have, since such dates rightly compare as text.
// An offset is that of a writer's own zone, so where there is one there are others.
func datesLike(seen []item.Value, anyForm bool) *dates {
	d := &dates{first: seen[0].Text()}
	digits, zone := timeForm(d.first)
	if zone == "" {
		return d
	}
	for _, value := range seen {
		otherDigits, otherZone := timeForm(value.Text())
		if anyForm || otherZone != zone || zone != "Z" && zone != "+00:00" {
			d.offsets = []string{"Z", "+05:30", "-08:00", "+01:00"}
		}
		if anyForm || otherDigits != digits {
			d.precisions = []int{0, 3, max(digits, otherDigits)}
		}
	}
	return d
}

// timeForm returns how many digits follow the second, and the zone. That is "" if it is not RFC 3339.
func timeForm(text string) (digits int, zone string) {
	if _, err := time.Parse(time.RFC3339, text); err != nil || text[len(time.DateOnly)] != 'T' {
		return 0, ""
	}
	rest := text[len(time.DateTime):]
	zone = strings.TrimLeft(rest, ".0123456789")
	return max(len(rest)-len(zone)-1, 0), zone
}

// inForm writes an instant with some digits after the second, in a zone.
func inForm(at time.Time, digits int, zone string) string {
	reference, _ := time.Parse("Z07:00", zone)
	_, offset := reference.Zone()
	layout := strings.TrimSuffix("2006-01-02T15:04:05."+strings.Repeat("0", min(digits, 9)), ".")
	return at.In(time.FixedZone("", offset)).Format(layout) + zone
}

// shiftExactly is [shiftDate] that also moves by parts of a second, where the form has them.
func shiftExactly(text string, by time.Duration) string {
	digits, zone := timeForm(text)
	if zone == "" {
		return shiftDate(text, by)
	}
	at, _ := time.Parse(time.RFC3339, text)
	return inForm(at.Add(by), digits, zone)
}

// values returns everyday dates, and those around the dates that the script names.
func (d *dates) values(named []item.Value) (pool, special []item.Value) {
	const day = 24 * time.Hour
	for _, by := range []time.Duration{time.Second, -time.Minute, day, 400 * day, 250 * time.Millisecond} {
		pool = append(pool, item.FromString(shiftExactly(d.first, by)))
	}
	for _, literal := range named {
		if text := literal.Text(); shiftDate(text, 0) != "" {
			text = text[:len(time.DateOnly)] + d.first[len(time.DateOnly):]
			special = append(special, item.FromString(text), item.FromString(shiftDate(text, day)), item.FromString(shiftDate(text, -day)))
		}
	}
	return pool, special
}

// restyle writes a date as another writer might. It stays the same instant, but for digits cut off.
func (d *dates) restyle(rng *random.Source, value item.Value) item.Value {
	digits, zone := timeForm(value.Text())
	if zone == "" || len(d.offsets)+len(d.precisions) == 0 || rng.Chance(50) {
		return value
	}
	if len(d.offsets) > 0 {
		zone = random.Pick(rng, d.offsets)
	}
	if len(d.precisions) > 0 {
		digits = random.Pick(rng, d.precisions)
	}
	at, _ := time.Parse(time.RFC3339, value.Text())
	return item.FromString(inForm(at, digits, zone))
}
