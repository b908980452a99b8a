package draintest

import (
	"fmt"
	"net/http"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// TryUpdate reads an item in a region, and replaces it there unless it has changed meanwhile.
// It does not fail the test, so it suits an application that goes on writing through outages.
// A nil error means that the write was acknowledged. After any other it may still have been made.
func (a *Account) TryUpdate(region int, container, key, id string, change func(item.Value) item.Value) error {
	const keyHeader = "x-ms-documentdb-partitionkey"
	path := "dbs/db/colls/" + container + "/docs/" + id
	status, reply, _, err := a.request(region, http.MethodGet, path, "", keyHeader, key)
	if err == nil && status == http.StatusOK {
		status, reply, _, err = a.request(region, http.MethodPut, path, change(reply.Content()).String(), keyHeader, key, "If-Match", reply.ETag())
	}
	if err == nil && status != http.StatusOK {
		err = fmt.Errorf("updating %q: %d %.500s", id, status, reply)
	}
	return err
}
