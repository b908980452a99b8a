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

// Origin is the container whose feed is being drained.
type Origin struct {
	Database  string `json:"database"`
	Container string `json:"container"`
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
	var b bytes.Buffer
	err := fastjson.WriteLine(&b, line{version, time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), origin, r})
	return b.Bytes(), err
}

func decode(text []byte) (drain.Record, error) {
	var l line
	if err := json.Unmarshal(text, &l); err != nil {
		return drain.Record{}, fmt.Errorf("a record of the journal is damaged: %w", err)
	}
	return l.Record, nil
}

// checkVersion refuses a record that may mean more than this program can see.
func checkVersion(record item.Value) error {
	if found := record.Field("version"); found != item.FromInt(version) {
		return fmt.Errorf("the journal has a record of version %.20s, and this Tiebreak reads version %d", found, version)
	}
	return nil
}
