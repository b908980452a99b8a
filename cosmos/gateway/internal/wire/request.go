// Package wire turns HTTP requests into Cosmos DB's operations, and replies into HTTP.
// It holds no state and knows nothing of accounts.
package wire

import (
	"errors"
	"io"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/signature"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Resource is a kind of resource, as a path spells it.
type Resource string

// The resources that are served.
const (
	Account    Resource = "account"
	Databases  Resource = "dbs"
	Containers Resource = "colls"
	Items      Resource = "docs"
	Procedures Resource = "sprocs"
	Conflicts  Resource = "conflicts"
	Ranges     Resource = "pkranges"
)

// Resources lists them.
func Resources() []Resource {
	return []Resource{Account, Databases, Containers, Items, Procedures, Conflicts, Ranges}
}

// Operation is what a request does to its resource.
type Operation string

// The operations.
const (
	Read      Operation = "read"
	List      Operation = "list"
	Query     Operation = "query"
	QueryPlan Operation = "queryPlan"
	Changes   Operation = "changes"
	Create    Operation = "create"
	Upsert    Operation = "upsert"
	Replace   Operation = "replace"
	Patch     Operation = "patch"
	Delete    Operation = "delete"
	Batch     Operation = "batch"
	Execute   Operation = "execute"
)

// Writes reports whether the operation may change something.
func (o Operation) Writes() bool { return o != Read && o != QueryPlan && !o.Pages() }

// Pages reports whether the operation answers with a page of a feed.
func (o Operation) Pages() bool { return o == List || o == Query || o == Changes }

// Request is one operation on one resource or feed.
type Request struct {
	Resource  Resource
	Operation Operation

	// Database, Container and ID are the parts of the link, as far as it goes. They are all
	// names or, with ByRID, all resource ids. ID is that of a resource in a container.
	Database, Container, ID string
	ByRID                   bool

	Header    http.Header // Index it by canonical names.
	Body      item.Value  // Set by [Request.ReadBody].
	EmptyPage bool        // Asks for a page with no results and a continuation.
	Origin    string      // The same for the copies of one request. It may be empty.
}

// Route reads a request's link and operation, and leaves its body alone.
func Route(r *http.Request) (*Request, *Error) {
	req := &Request{Resource: Account, Header: r.Header, ByRID: signature.ByRID(r.URL.Path)}
	isFeed, err := req.parseLink(strings.Trim(r.URL.Path, "/"))
	if err != nil {
		return req, err
	}
	if isFeed {
		req.Operation = req.feedOperation(r.Method)
	} else {
		req.Operation = resourceOperation(r.Method)
	}
	if !req.allowed() {
		return req, Refuse(status.MethodNotAllowed, "%.20s is not allowed on %.200q", r.Method, r.URL.Path)
	}
	if req.Get("X-Ms-Documentdb-Pre-Trigger-Include") != "" || req.Get("X-Ms-Documentdb-Post-Trigger-Include") != "" {
		return req, Unsupported("triggers")
	}
	return req, nil
}

func (r *Request) parseLink(link string) (isFeed bool, err *Error) {
	names := [...]*string{&r.Database, &r.Container, &r.ID}
	for depth := 0; link != ""; depth++ {
		var kind, name string
		kind, link, _ = strings.Cut(link, "/")
		name, link, _ = strings.Cut(link, "/")
		switch resource := Resource(kind); {
		case depth == 0 && resource == Databases, depth == 1 && resource == Containers,
			depth == 2 && (resource == Items || resource == Procedures || resource == Conflicts || resource == Ranges):
			r.Resource, *names[depth], isFeed = resource, name, name == ""
		case slices.Contains([]string{"offers", "users", "udfs", "triggers", "attachments", "clientencryptionkeys", "operations"}, kind):
			return false, Unsupported("the resource " + kind)
		case kind == "addresses":
			return false, Unsupported("direct mode; set the client's connection mode to Gateway")
		default:
			return false, Refuse(status.BadRequest, "the link has %.60q where a kind of resource belongs", kind)
		}
		if isFeed && link != "" {
			return false, Refuse(status.BadRequest, "the link has an empty part")
		}
	}
	return isFeed, nil
}

func (r *Request) feedOperation(method string) Operation {
	switch {
	case method == http.MethodGet && r.Resource == Items && r.Get("A-Im") != "":
		return Changes
	case method == http.MethodGet:
		return List
	case method != http.MethodPost:
		return ""
	case r.Flag("X-Ms-Cosmos-Is-Query-Plan-Request"):
		return QueryPlan
	case strings.HasPrefix(r.Get("Content-Type"), "application/query+json") || r.Flag("X-Ms-Documentdb-Isquery"):
		return Query
	case r.Flag("X-Ms-Cosmos-Is-Batch-Request"):
		return Batch
	case r.Flag("X-Ms-Documentdb-Is-Upsert"):
		return Upsert
	}
	return Create
}

func resourceOperation(method string) Operation {
	switch method {
	case http.MethodGet:
		return Read
	case http.MethodPut:
		return Replace
	case http.MethodPatch:
		return Patch
	case http.MethodDelete:
		return Delete
	case http.MethodPost:
		return Execute
	}
	return ""
}

// Operations lists what can be done to a kind of resource.
func (r Resource) Operations() []Operation { return operations[r] }

var operations = map[Resource][]Operation{
	Account:    {Read},
	Databases:  {Read, List, Query, Create, Delete},
	Containers: {Read, List, Query, Create, Replace, Delete},
	Items:      {Read, List, Query, QueryPlan, Changes, Create, Upsert, Replace, Patch, Delete, Batch},
	Procedures: {Read, List, Query, Create, Upsert, Replace, Delete, Execute},
	Conflicts:  {Read, List, Query, QueryPlan, Delete},
	Ranges:     {List},
}

func (r *Request) allowed() bool { return slices.Contains(r.Resource.Operations(), r.Operation) }

// Get returns a header, given its canonical name.
func (r *Request) Get(name string) string {
	if values := r.Header[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// Flag reports whether a header is true, in any case.
func (r *Request) Flag(name string) bool { return strings.EqualFold(r.Get(name), "true") }

// ReadBody reads the JSON that the operation takes, if it takes any.
func (r *Request) ReadBody(from *http.Request) *Error {
	if from.Method == http.MethodGet || from.Method == http.MethodDelete {
		return nil
	}
	text, refusal := ReadLimited(from, item.MaxBytes)
	if refusal != nil || text == "" && r.Operation == Execute {
		return refusal
	}
	var err error
	if r.Body, err = item.Parse(strings.TrimPrefix(text, "\ufeff")); err != nil {
		return Refuse(status.BadRequest, "the body is not valid JSON: %.300s", err)
	}
	return nil
}

// ReadLimited returns a request's body. It reads none of one that declares more than the
// limit, and stops one byte past the limit in any other.
func ReadLimited(r *http.Request, limit int64) (string, *Error) {
	const tooLarge = "the request's body is over the limit of %d bytes"
	if r.ContentLength > limit {
		return "", Refuse(status.TooLarge, tooLarge, limit)
	}
	var data []byte
	var err error
	if r.ContentLength >= 0 && r.ContentLength <= 64<<10 { // A larger claim must be backed by bytes.
		data = make([]byte, r.ContentLength)
		_, err = io.ReadFull(r.Body, data)
	} else {
		data, err = io.ReadAll(io.LimitReader(r.Body, limit+1))
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return "", Refuse(status.Timeout, "the request's body did not arrive in time")
	case err != nil:
		return "", Refuse(status.BadRequest, "the request's body is cut short")
	case int64(len(data)) > limit:
		return "", Refuse(status.TooLarge, tooLarge, limit)
	}
	return string(data), nil
}

// PageSize returns how many results a page may hold.
func (r *Request) PageSize() (int, *Error) {
	const usual, serviceChoice = 100, 1000
	text := r.Get("X-Ms-Max-Item-Count")
	size, err := strconv.ParseInt(text, 10, 32)
	switch {
	case text == "":
		return usual, nil
	case size == -1:
		return serviceChoice, nil
	case err != nil || size < 1:
		return 0, Refuse(status.BadRequest, "x-ms-max-item-count is %.40q, and must be -1 or a whole number above 0", text)
	}
	return int(size), nil
}

// ParseKey reads a partition key of up to the given number of levels, in the form that
// account.Container.KeyOf gives. It returns how many levels the key has.
func ParseKey(text string, levelsMax int) (key item.Value, levels int, refusal *Error) {
	key, err := item.Parse(text)
	valid := err == nil && key.Kind() == item.Array
	for part := range key.Elements() {
		levels++
		valid = valid && (part.Kind() < item.Array || part == item.FromMembers())
	}
	if !valid {
		return item.Value{}, 0, Refuse(status.BadRequest, `the partition key %.100q is not a JSON list of plain values, such as ["p1"]`, text)
	}
	if levels > levelsMax {
		return item.Value{}, 0, Refuse(status.BadRequest, "the partition key has %d values, and the container's has %d", levels, levelsMax).Sub(status.SubKeyMismatch)
	}
	return key.Canonical(), levels, nil
}
