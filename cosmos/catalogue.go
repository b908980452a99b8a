package cosmos

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Databases returns the ids of the account's databases, sorted.
func (c *Client) Databases(ctx context.Context) ([]string, error) {
	return c.ids(ctx, "Databases", "dbs")
}

// Containers returns the ids of a database's containers, sorted.
func (c *Client) Containers(ctx context.Context, database string) ([]string, error) {
	if err := checkNames(database); err != nil {
		return nil, err
	}
	ids, err := c.ids(ctx, "DocumentCollections", "dbs", database, "colls")
	if isMissing(err) {
		known, _ := c.Databases(ctx) // The identity may not be allowed to list them.
		return nil, missing(fmt.Sprintf("the account has no database %q", database), database, known)
	}
	return ids, err
}

func (c *Client) ids(ctx context.Context, list string, path ...string) ([]string, error) {
	var ids []string
	for resource, err := range c.rest.Feed(ctx, rest.Request{Method: http.MethodGet, Path: path}, list) {
		if err != nil {
			return nil, err
		}
		ids = append(ids, resource.Field("id").Text())
	}
	slices.Sort(ids)
	return ids, nil
}

func checkNames(names ...string) error {
	for _, name := range names {
		if strings.Trim(name, ".") == "" || strings.ContainsAny(name, `/\?#`) {
			return &Error{Message: fmt.Sprintf("%.60q cannot name a database or a container", name), Fix: `give its id, which has none of / \ ? #`}
		}
	}
	return nil
}

// isMissing reports whether the account says that a database or a container does not exist.
// A 404 that already has a fix came from something that is no account.
func isMissing(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Status == status.NotFound && e.SubStatus != status.SubSessionNotCaught && e.Fix == ""
}

// missingContainer says which of the two names is wrong.
func (c *Client) missingContainer(ctx context.Context, database, id string) error {
	known, err := c.Containers(ctx, database)
	if rest.NotFound(err) {
		return err
	}
	return missing(fmt.Sprintf("the database %q has no container %q", database, id), id, known)
}

func missing(message, name string, known []string) *Error {
	e := &Error{Status: status.NotFound, Message: message, Fix: "check the names, in which case matters"}
	if len(known) > 0 {
		e.Fix = source.Suggest(name, known)
	}
	return e
}
