package cosmos

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/journal"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/pure/shell"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// journalSettings index only the fields that are queried. A record holds whole items, and indexing
// those would multiply the cost of each write.
var journalSettings = item.MustParse(`{
	"partitionKey": {"paths": ["` + journal.PartitionKey + `"], "kind": "Hash", "version": 2},
	"conflictResolutionPolicy": {"mode": "LastWriterWins", "conflictResolutionPath": "/_ts"},
	"indexingPolicy": {
		"indexingMode": "consistent",
		"includedPaths": [
			{"path": "/stored/?"}, {"path": "/insert/?"}, {"path": "/rids/[]/?"}, {"path": "/entry/?"},
			{"path": "/run/?"}, {"path": "/itemId/?"}, {"path": "/time/?"}
		],
		"excludedPaths": [{"path": "/*"}]
	}
}`)

// CreateJournal creates a container for [Container.AsJournal], and reports whether it had to.
// One that exists is left as it is, and is an error if it cannot hold a journal.
func (c *Client) CreateJournal(ctx context.Context, database, id string) (created bool, err error) {
	// Reading comes first, so that an identity which may not create containers still finds one that is there.
	container, err := c.Container(ctx, database, id)
	if rest.NotFound(err) {
		created, err = c.postJournal(ctx, database, id)
		if err != nil {
			return false, err
		}
		container, err = c.Container(ctx, database, id)
	}
	if err != nil {
		return created, err
	}
	_, err = container.AsJournal()
	if e, ok := errors.AsType[*Error](err); ok {
		e.Message = fmt.Sprintf("%s: it exists, with the partition key %v", e.Message, container.Settings().PartitionKey)
		if keys := container.Settings().UniqueKeys; len(keys) > 0 {
			e.Message += " and " + english.Count(len(keys), "unique key")
		}
		e.Fix = "choose another id: a journal needs the partition key " + journal.PartitionKey + " and no unique key, and keys cannot be changed"
	}
	return created, err
}

func (c *Client) postJournal(ctx context.Context, database, id string) (created bool, err error) {
	body := journalSettings.With("id", item.FromString(id))
	_, err = c.rest.Do(ctx, rest.Request{Method: http.MethodPost, Path: []string{"dbs", database, "colls"}, Body: body})
	e, refused := errors.AsType[*Error](err)
	switch {
	case !refused:
	case e.Status == status.Conflict: // Another process was first, or this request was sent twice.
		return false, nil
	case isMissing(err):
		return false, c.missingContainer(ctx, database, id)
	case (e.Status == status.Forbidden || e.Status == status.Unauthorized) && !e.Outage():
		// The same credentials have just been allowed to read, so it is the creating that is refused.
		e.Message = fmt.Sprintf("these credentials cannot create containers (%d), as no data role or read-only key can", e.Status)
		e.Fix = "with your account's name and resource group, run: az cosmosdb sql container create --account-name ACCOUNT --resource-group GROUP" +
			" --database-name " + shell.Word(database) + " --name " + shell.Word(id) + " --partition-key-path " + journal.PartitionKey +
			" --idx " + shell.Word(journalSettings.Field("indexingPolicy").String())
	}
	return err == nil, err
}
