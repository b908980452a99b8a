package operator

import (
	"context"
	"errors"
	"strings"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/pure/shell"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// DefaultJournalContainer is the id of the journal's container, unless another is given.
const DefaultJournalContainer = "tiebreak-journal"

// SplitName reads "database/container", or "container" of the database given. No id has a slash.
func SplitName(database, name string) (string, string) {
	if other, id, ok := strings.Cut(name, "/"); ok {
		return other, id
	}
	return database, name
}

// JournalContainer reads the settings of a journal's container, which is named as for [SplitName].
// It returns the one that is known from an earlier call, if any, unless the container has been created again since.
func JournalContainer(ctx context.Context, client *cosmos.Client, database, name string, known *cosmos.Container) (container *cosmos.Container, err error) {
	database, id := SplitName(database, name)
	if known != nil {
		container, err = known.Reread(ctx)
	} else {
		container, err = client.Container(ctx, database, id)
	}
	if e, ok := errors.AsType[*cosmos.Error](err); ok && e.Status == status.NotFound && !e.Outage() {
		e.Message = "there is nowhere to keep the journal: " + e.Message
		e.Fix = "run tiebreak journal create --database " + shell.Word(database)
		if id != DefaultJournalContainer {
			e.Fix += " --container " + shell.Word(id)
		}
	}
	return container, err
}
