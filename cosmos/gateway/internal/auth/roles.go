package auth

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const (
	accountPrefix   = "Microsoft.DocumentDB/databaseAccounts/"
	containerPrefix = accountPrefix + "sqlDatabases/containers/"
)

// The data actions by their short names, and the built-in roles that hold them.
var (
	reader      = []string{"readMetadata", "items/read", "executeQuery", "readChangeFeed"}
	itemActions = []string{"items/read", "items/create", "items/replace", "items/upsert", "items/delete"}
	contributor = slices.Concat(reader, itemActions[1:], []string{"executeStoredProcedure", "manageConflicts"})
)

func fullName(action string) string {
	if action == "readMetadata" {
		return accountPrefix + action
	}
	return containerPrefix + action
}

// expand turns roles, wildcards and full names into short names.
func expand(roles []string) ([]string, error) {
	var actions []string
	for _, role := range roles {
		switch short := strings.TrimPrefix(strings.TrimPrefix(role, containerPrefix), accountPrefix); {
		case role == "reader":
			actions = append(actions, reader...)
		case role == "contributor":
			actions = append(actions, contributor...)
		case role == containerPrefix+"*":
			actions = append(actions, contributor[1:]...)
		case short == "items/*":
			actions = append(actions, itemActions...)
		case slices.Contains(contributor, short):
			actions = append(actions, short)
		default:
			return nil, &source.Error{Message: fmt.Sprintf("there is no role or data action %.200q", role),
				Fix: source.Suggest(short, append([]string{"reader", "contributor", "items/*"}, contributor...))}
		}
	}
	slices.Sort(actions)
	return slices.Compact(actions), nil
}

// Grant is what the sender of a request may do. The zero Grant allows nothing.
type Grant struct {
	master  bool
	actions []string
}

// Authorize refuses a request, whose body has been read, that the grant does not cover.
func (g Grant) Authorize(r *wire.Request) *wire.Error {
	if g.master {
		return nil
	}
	needed, open := neededActions(r)
	if !open {
		return wire.Refuse(status.Forbidden, "a token cannot authorize %s on %s, which is not a data action; use the account's key", r.Operation, r.Resource).Sub(status.SubNotDataAction)
	}
	for _, action := range needed {
		if slices.Contains(g.actions, action) {
			continue
		}
		err := wire.Refuse(status.Forbidden, "the token's roles lack the action [%s]", fullName(action))
		switch {
		case action == "readMetadata":
			return err.Sub(status.SubRoleLacksMeta)
		case r.ByRID:
			return err.Sub(status.SubRoleLacksByRID)
		}
		return err.Sub(status.SubRoleLacksAction)
	}
	return nil
}

// neededActions returns false for a request that is closed to every token.
func neededActions(r *wire.Request) (actions []string, open bool) {
	switch {
	case r.Resource == wire.Conflicts:
		return []string{"manageConflicts"}, true
	case r.Resource == wire.Procedures:
		return []string{"executeStoredProcedure"}, r.Operation == wire.Execute
	case r.Resource != wire.Items:
		return []string{"readMetadata"}, !r.Operation.Writes()
	case r.Operation == wire.Query || r.Operation == wire.QueryPlan:
		return []string{"executeQuery", "readChangeFeed"}, true
	case r.Operation.Pages():
		return []string{"readChangeFeed"}, true
	case r.Operation != wire.Batch:
		return []string{itemAction(r.Operation)}, true
	}
	for operation := range r.Body.Elements() {
		// An operation that does not exist is the batch's to refuse.
		if action := itemAction(wire.Operation(strings.ToLower(operation.Field("operationType").Text()))); slices.Contains(itemActions, action) {
			actions = append(actions, action)
		}
	}
	return actions, true
}

func itemAction(operation wire.Operation) string {
	if operation == wire.Patch {
		operation = wire.Replace
	}
	return "items/" + string(operation)
}
