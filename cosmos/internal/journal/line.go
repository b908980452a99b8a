// Package journal stores a drain's records in a JSON Lines file or in a container.
// docs/schemas/journal.schema.json describes both forms.
package journal

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
)

const version = 1

// Journal is the journal of one container.
type Journal interface {
	drain.Journal
	drain.RIDIndex

	// Repairs returns the plans of a run, oldest first, in every container of the account.
	Repairs(run string) ([]Repair, error)
	// LastPlan returns the newest plan for the entry with an id, or nil.
	LastPlan(entry string) (*drain.Record, error)
}

// None is a journal that has no records.
type None struct{ drain.MemoryJournal }

// Repairs implements [Journal].
func (*None) Repairs(string) ([]Repair, error) { return nil, nil }

// LastPlan implements [Journal].
func (*None) LastPlan(string) (*drain.Record, error) { return nil, nil }

// Origin is the container whose feed is being drained, and who is draining it.
type Origin struct {
	Account   string `json:"account,omitempty"`
	Database  string `json:"database"`
	Container string `json:"container"`
	Run       string `json:"run,omitempty"`
	Resolver  string `json:"resolver,omitempty"` // Its hash. Only a plan has it.
}

// covers reports whether a record can be about the same container. Older ones name no account,
// and are told apart by their fingerprints alone.
func (o Origin) covers(record Origin) bool {
	return o.Account == "" || record.Account == "" || o.Account == record.Account && o.Database == record.Database && o.Container == record.Container
}

// Repair names a plan.
type Repair struct {
	Database    string     `json:"database"`
	Container   string     `json:"container"`
	Key         item.Value `json:"partitionKey"`
	Fingerprint string     `json:"fingerprint"`
	Attempt     string     `json:"attempt"`
	Time        string     `json:"time"`
}

// line is a record as it is stored.
type line struct {
	Version int    `json:"version"`
	Time    string `json:"time"`
	Origin
	drain.Record
}

// encode returns a record's line, with its line break.
func encode(origin Origin, r drain.Record) ([]byte, error) {
	if r.Step != drain.Planned {
		origin.Resolver = ""
	}
	var b bytes.Buffer
	err := fastjson.WriteLine(&b, line{version, time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), origin, r})
	return b.Bytes(), err
}

func decode(text []byte) (line, error) {
	var l line
	if err := json.Unmarshal(text, &l); err != nil {
		return l, fmt.Errorf("a record of the journal is damaged: %w", err)
	}
	return l, nil
}

// checkVersion refuses a record that may mean more than this program can see.
func checkVersion(record item.Value) error {
	if found := record.Field("version"); found != item.FromInt(version) {
		return fmt.Errorf("the journal has a record of version %.20s, and this Tiebreak reads version %d", found, version)
	}
	return nil
}

// The answers that both forms give from the lines that match, oldest first.

func recordsOf(lines []line) []drain.Record {
	records := make([]drain.Record, len(lines))
	for i, l := range lines {
		records[i] = l.Record
	}
	return records
}

func movedAtOf(lines []line) int64 {
	if len(lines) == 0 {
		return 0
	}
	return lines[0].MovedAt
}

// heirOf goes by the newest heir: a failover can cut off an item, which is then created again.
func heirOf(lines []line) (heir string, known bool) {
	for _, l := range lines {
		if l.Heir != "" {
			heir = l.Heir
		}
	}
	return heir, len(lines) > 0
}
