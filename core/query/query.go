// Package query runs a subset of Cosmos DB's SQL over items: SELECT with projections, VALUE,
// TOP, DISTINCT, WHERE, parameters, ORDER BY, OFFSET and LIMIT, aggregates over the whole
// result, and the common scalar functions. Clients and scripts share it.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package query

import (
	"fmt"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

const (
	textBytesMax = 512 << 10 // The service's limit.
	depthMax     = 128
)

// Error says why a query cannot run.
type Error struct {
	// Unsupported means that the service may well accept the query, and Tiebreak lacks what it
	// needs. Otherwise the service refuses it too, with a 400.
	Unsupported bool
	Message     string
}

func (e *Error) Error() string { return e.Message }

// Query is a parsed query with its parameters bound. It is safe for concurrent use.
type Query struct {
	hasFrom    bool
	distinct   bool
	projection expression
	aggregates []aggregate
	where      expression // Nil keeps every item.
	order      []sortKey
	offset     int
	limit      int // Negative for none.
}

type sortKey struct {
	value      expression
	descending bool
}

// Parse reads a query. Its parameters are undefined, or in the service's form:
// [{"name": "@a", "value": 1}]. Every error in this package is an [*Error].
func Parse(text string, parameters item.Value) (*Query, error) {
	return parse(text, parameters, (*parser).selectStatement)
}

// ParseCondition reads the condition of a patch, such as "FROM c WHERE c.stock > 0".
// It holds for an item if the query, run on that item alone, has a result.
func ParseCondition(text string) (*Query, error) {
	return parse(text, item.Value{}, (*parser).condition)
}

func parse(text string, parameters item.Value, statement func(*parser)) (*Query, error) {
	if len(text) > textBytesMax {
		return nil, &Error{Message: fmt.Sprintf("the query is %d bytes, and the limit is 512 KB", len(text))}
	}
	p := &parser{lexer: lexer{text: text}, query: &Query{limit: -1}, parameters: map[string]item.Value{}}
	if kind := parameters.Kind(); kind != item.Array && kind != item.Null && kind != item.Undefined {
		return nil, &Error{Message: "a query's parameters must be a list"}
	}
	for parameter := range parameters.Elements() {
		name := parameter.Field("name").Text()
		if _, twice := p.parameters[name]; twice || !strings.HasPrefix(name, "@") {
			return nil, &Error{Message: fmt.Sprintf("each parameter needs its own name that starts with @, and one is %.60q", name)}
		}
		p.parameters[name] = parameter.Field("value")
	}
	p.advance()
	statement(p)
	p.finish()
	if p.err != nil {
		return nil, p.err
	}
	return p.query, nil
}

// Run returns all of the query's results. Without ORDER BY they follow the items' order.
func (q *Query) Run(items []item.Value) ([]item.Value, error) {
	source := func(_ string, yield func(string, item.Value) bool) {
		for _, it := range items {
			if !yield("", it) {
				return
			}
		}
	}
	const resultBytesMax = 64 << 20
	results, next, err := q.page(source, cursor{}, pageLimits{rows: len(items) + 1, bytes: resultBytesMax})
	if err == nil && next != nil {
		return nil, &Error{Unsupported: true, Message: "the query's results are over 64 MB"}
	}
	return results, err
}

// Source calls yield with items in rising order of position, until it returns false.
// A position is any text that is not empty and that stays with its item.
// The source may leave out the items whose positions are at or before after.
type Source func(after string, yield func(position string, it item.Value) bool)

// Page returns up to size results, or about 4 MB of them, and a continuation that is empty on
// the last page. A continuation names a place in the order and not a count, so that items which
// are deleted between pages make no other item go missing.
func (q *Query) Page(source Source, continuation string, size int) (results []item.Value, next string, err error) {
	const pageBytesMax = 4 << 20
	from, ok := parseCursor(continuation, len(q.order))
	if !ok {
		return nil, "", &Error{Message: "the continuation is not one that this query returned"}
	}
	results, to, err := q.page(source, from, pageLimits{rows: max(size, 1), bytes: pageBytesMax})
	if to != nil {
		next = to.String()
	}
	return results, next, err
}

// Merges reports whether the query's result over several partitions is more than the results
// over each, one after the other: whether it sorts, counts, limits or removes duplicates.
func (q *Query) Merges() bool {
	return q.distinct || len(q.aggregates) > 0 || len(q.order) > 0 || q.limit >= 0 || !q.hasFrom
}
