package journal

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
)

// Records implements [drain.Journal].
func (c Container) Records(fingerprint string) ([]drain.Record, error) {
	lines, err := c.query(keyOf(fingerprint), "SELECT * FROM c")
	return recordsOf(lines), err
}

// The rest look through every partition, which most entries do not need.

// RecordsOfRID implements [drain.RIDIndex].
func (c Container) RecordsOfRID(rid string) ([]drain.Record, error) {
	lines, err := c.query(item.Value{}, "SELECT * FROM c WHERE ARRAY_CONTAINS(c.rids, @p0)", item.FromString(rid))
	return recordsOf(lines), err
}

// MovedAt implements [drain.Journal].
func (c Container) MovedAt(stored string) (int64, error) {
	lines, err := c.query(item.Value{}, "SELECT * FROM c WHERE c.stored = @p0", item.FromString(stored))
	return movedAtOf(lines), err
}

// Heir implements [drain.Journal].
func (c Container) Heir(insert string) (heir string, known bool, err error) {
	lines, err := c.query(item.Value{}, `SELECT * FROM c WHERE c["insert"] = @p0`, item.FromString(insert))
	heir, known = heirOf(lines)
	return heir, known, err
}

// LastPlan implements [Journal].
func (c Container) LastPlan(entry string) (*drain.Record, error) {
	lines, err := c.query(item.Value{}, "SELECT * FROM c WHERE c.entry = @p0", item.FromString(entry))
	for _, head := range slices.Backward(lines) {
		if !c.Origin.isPlanFor(entry, head) {
			continue
		}
		// Only a query of its own partition brings a large record's parts.
		records, err := c.Records(head.Fingerprint)
		i := slices.IndexFunc(records, func(r drain.Record) bool { return r.Step == drain.Planned && r.Attempt == head.Attempt })
		if i < 0 {
			return nil, err
		}
		return &records[i], nil
	}
	return nil, err
}

// Repairs implements [Journal].
func (c Container) Repairs(run string) ([]Repair, error) {
	const query = `SELECT c["database"], c.container, c.partitionKey, c.fingerprint, c.attempt, c.time FROM c WHERE c.run = @p0 AND c.account = @p1 AND c.step = "planned"`
	request := rest.Request{Path: c.Place.Path("docs"), Session: &c.session}
	var repairs []Repair
	for it, err := range c.Place.Client.Query(c.Context, request, query, item.FromString(run), item.FromString(c.Origin.Account)) {
		var repair Repair
		if err == nil {
			err = json.Unmarshal([]byte(it.String()), &repair)
		}
		if err != nil {
			return nil, blame(err)
		}
		repairs = append(repairs, repair)
	}
	slices.SortStableFunc(repairs, func(a, b Repair) int { return cmp.Compare(a.Time, b.Time) })
	return repairs, nil
}

// query returns the records that a query finds, oldest first.
func (c Container) query(key item.Value, query string, values ...item.Value) ([]line, error) {
	var heads []item.Value
	parts := map[string]string{}
	request := rest.Request{Path: c.Place.Path("docs"), Key: key, Session: &c.session}
	for it, err := range c.Place.Client.Query(c.Context, request, query, values...) {
		if err == nil {
			err = checkVersion(it)
		}
		switch {
		case err != nil:
			return nil, blame(err)
		case it.Field("step").Defined():
			heads = append(heads, it)
		case it.Field("plan").Defined():
			heads = append(heads, it.Field("plan"))
		default:
			parts[it.Field("id").Text()] = it.Field("text").Text()
		}
	}
	var lines []line
	for _, head := range heads {
		l, err := decode(wholeText(head, parts))
		if err != nil {
			return nil, blame(err)
		}
		if c.Origin.covers(l.Origin) {
			lines = append(lines, l)
		}
	}
	slices.SortStableFunc(lines, func(a, b line) int { return cmp.Compare(a.Time, b.Time) })
	return lines, nil
}

// wholeText joins a record's parts. If the query brought none, the record comes without its items.
func wholeText(head item.Value, parts map[string]string) []byte {
	count, _ := strconv.Atoi(head.Field("parts").String())
	if count <= 0 || len(parts) == 0 {
		return []byte(head.String())
	}
	name := nameOf(drain.Step(head.Field("step").Text()), head.Field("attempt").Text())
	var text []byte
	for n := range min(count, len(parts)) {
		text = append(text, parts[partID(name, n)]...)
	}
	return text
}
