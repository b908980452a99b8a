package wire

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Error is a refusal, as the service would answer it.
type Error struct {
	Status, SubStatus int
	Message           string
	RetryAfter        time.Duration
}

func (e *Error) Error() string { return e.Message }

// Refuse returns an error with a status.
func Refuse(status int, format string, args ...any) *Error {
	return &Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

// Unsupported refuses something that the service has and Tiebreak lacks.
func Unsupported(feature string) *Error {
	return Refuse(status.BadRequest, "unsupported in Tiebreak: %s", feature)
}

// Sub sets the substatus.
func (e *Error) Sub(subStatus int) *Error {
	e.SubStatus = subStatus
	return e
}

// Reply is the answer to a request.
type Reply struct {
	Status, SubStatus int
	Body              string  // JSON, or empty.
	Charge            float64 // In request units.
	headers           []string
}

// Reply returns the error with the JSON body that SDKs need.
func (e *Error) Reply() Reply {
	reply := Reply{Status: e.Status, SubStatus: e.SubStatus, Body: item.FromMembers(
		item.Member{Name: "code", Value: item.FromString(codeOf(e.Status))},
		item.Member{Name: "message", Value: item.FromString(strings.ToValidUTF8(e.Message, "\ufffd"))},
	).String()}
	if e.RetryAfter > 0 {
		reply.Set("x-ms-retry-after-ms", strconv.FormatInt(max(e.RetryAfter.Milliseconds(), 1), 10))
	}
	if e.Status == http.StatusRequestEntityTooLarge || e.Status == http.StatusRequestTimeout {
		reply.Set("Connection", "close") // Otherwise net/http reads on, to reuse the connection.
	}
	return reply
}

func codeOf(code int) string {
	if code == status.RetryWith {
		return "RetryWith"
	}
	return strings.ReplaceAll(http.StatusText(code), " ", "")
}

// Set adds a header, unless its value is empty. The name is sent as it is. The service's own
// names must be in lower case: some Python SDKs look for no other, and would stop after one page.
func (r *Reply) Set(name, value string) {
	if value == "" {
		return
	}
	if r.headers == nil {
		r.headers = make([]string, 0, 20)
	}
	r.headers = append(r.headers, name, value)
}

// Send writes the reply. A client that has gone away is no error.
func (r *Reply) Send(w http.ResponseWriter) {
	if r.SubStatus != 0 {
		r.Set("x-ms-substatus", strconv.Itoa(r.SubStatus))
	}
	if r.Body != "" {
		r.Set("Content-Type", "application/json")
		r.Set("Content-Length", strconv.Itoa(len(r.Body)))
	}
	header := w.Header()
	for i := 0; i < len(r.headers); i += 2 {
		header[r.headers[i]] = r.headers[i+1 : i+2 : i+2]
	}
	w.WriteHeader(r.Status)
	_, _ = io.WriteString(w, r.Body)
}

// Page returns one page of a feed, in the envelope of its kind of resource.
func Page(resource Resource, ownerRID string, results []item.Value, continuation string) Reply {
	count := item.FromInt(int64(len(results)))
	reply := Reply{Status: http.StatusOK, Body: item.FromMembers(
		item.Member{Name: "_rid", Value: item.FromString(ownerRID)},
		item.Member{Name: listKeys[resource], Value: item.FromElements(results...)},
		item.Member{Name: "_count", Value: count},
	).String()}
	reply.Set("x-ms-item-count", count.String())
	reply.Set("x-ms-continuation", continuation)
	return reply
}

var listKeys = map[Resource]string{
	Databases:  "Databases",
	Containers: "DocumentCollections",
	Items:      "Documents",
	Procedures: "StoredProcedures",
	Conflicts:  "Conflicts",
	Ranges:     "PartitionKeyRanges",
}
