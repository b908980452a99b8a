package source

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/keypath"
)

// Reader takes typed values out of a file's nodes. It keeps the first error, so a
// decoder reads on and asks once at the end. Given a nil node, a method returns the zero
// value and no error. Each "what" names the value in messages, as the user knows it.
type Reader struct {
	File File
	err  *Error
}

// Err returns the first error, which is an [*Error].
func (r *Reader) Err() error {
	if r.err == nil {
		return nil
	}
	return r.err
}

// Fail blames a node, unless there is an error already.
func (r *Reader) Fail(n *Node, message, fix string) {
	if r.err != nil {
		return
	}
	if n == nil {
		n = &Node{}
	}
	r.err = r.File.Clean().ErrorAt(n.Line, n.Column, message, fix)
}

func (r *Reader) is(n *Node, kind item.Kind, what, fix string) bool {
	if n != nil && n.Kind != kind {
		found := n.Kind.String()
		if n.Text != "" {
			found = fmt.Sprintf("%.60s", n.Scalar)
		}
		r.Fail(n, fmt.Sprintf("%s must be %s, not %s", what, kind, found), fix)
	}
	return n != nil && n.Kind == kind
}

// Object returns the node if it is an object, and otherwise nil. With keys, it allows only those.
func (r *Reader) Object(n *Node, what string, keys ...string) *Node {
	if !r.is(n, item.Object, what, "write it as { key: value }") {
		return nil
	}
	for _, key := range n.Keys {
		if len(keys) > 0 && r.err == nil && !slices.Contains(keys, key.Text) {
			r.Fail(key, fmt.Sprintf("unknown key %.60q in %s", key.Text, what), Suggest(key.Text, keys))
		}
	}
	return n
}

// Need returns a field that must be there. The example shows a value for it.
func (r *Reader) Need(n *Node, what, key, example string) *Node {
	field := n.Field(key)
	if n != nil && field == nil {
		r.Fail(n, fmt.Sprintf("%s has no %s", what, key), fmt.Sprintf("add it, as in %s: %s", key, example))
	}
	return field
}

// List returns a list's elements. A key with nothing after it is an empty list.
func (r *Reader) List(n *Node, what string) []*Node {
	if n != nil && n.Kind == item.Null || !r.is(n, item.Array, what, "write it in square brackets") {
		return nil
	}
	return n.Children
}

// Text returns a string. A bare number or boolean counts as the text that the user typed.
func (r *Reader) Text(n *Node, what string) string {
	if n != nil && (n.Kind == item.Number || n.Kind == item.Bool) || r.is(n, item.String, what, "write it as plain text") {
		return n.Text
	}
	return ""
}

// Choice returns one of the choices, in its own spelling, matching without regard to case.
func (r *Reader) Choice(n *Node, what string, choices ...string) string {
	text := r.Text(n, what)
	for _, choice := range choices {
		if strings.EqualFold(text, choice) {
			return choice
		}
	}
	if n != nil {
		r.Fail(n, fmt.Sprintf("unknown %s %.60q", what, text), Suggest(text, choices))
	}
	return ""
}

// Bool returns true or false.
func (r *Reader) Bool(n *Node, what string) bool {
	return r.is(n, item.Bool, what, "write true or false, without quotes") && n.Scalar.True()
}

// Float returns a number from low to high.
func (r *Reader) Float(n *Node, what string, low, high float64) float64 {
	if !r.is(n, item.Number, what, "write digits, without quotes or leading zeros") {
		return 0
	}
	f, _ := n.Scalar.Float()
	if f < low || f > high {
		r.Fail(n, fmt.Sprintf("%s is %.60s", what, n.Text), fmt.Sprintf("use a number from %s to %s", item.FromFloat(low), item.FromFloat(high)))
		return low
	}
	return f
}

// Int returns a whole number from low to high.
func (r *Reader) Int(n *Node, what string, low, high int64) int64 {
	f := r.Float(n, what, float64(low), float64(high))
	if f != math.Trunc(f) {
		r.Fail(n, fmt.Sprintf("%s is %.60s", what, n.Text), "use a whole number")
	}
	if n != nil {
		if exact, err := strconv.ParseInt(n.Text, 10, 64); err == nil && exact >= low && exact <= high {
			return exact
		}
	}
	return int64(f)
}

// Duration returns a length of time from low to high, such as 250ms or 1m30s.
func (r *Reader) Duration(n *Node, what string, low, high time.Duration) time.Duration {
	if n == nil {
		return 0
	}
	text := r.Text(n, what)
	d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	switch {
	case err != nil:
		r.Fail(n, fmt.Sprintf("%s is %.60q, which is not a length of time", what, text), "give it a unit, as in 250ms, 2s, 1m30s or 1h")
	case d < low || d > high:
		r.Fail(n, fmt.Sprintf("%s is %s", what, text), fmt.Sprintf("use a time from %s to %s", low, high))
	default:
		return d
	}
	return low
}

// Path returns a path into an item.
func (r *Reader) Path(n *Node, what string) item.Path { return r.path(n, what, item.ParsePath) }

func (r *Reader) path(n *Node, what string, parse func(string) (item.Path, error)) item.Path {
	if n == nil {
		return nil
	}
	text := r.Text(n, what)
	path, err := parse(text)
	if err != nil {
		example := "/" + strings.Trim(strings.ReplaceAll(text, "//", "/"), "/")
		if example == "/" {
			example = "/id"
		}
		r.Fail(n, what+": "+err.Error(), fmt.Sprintf("write it as %.60s", example))
	}
	return path
}

// Paths returns the paths of a partition key or a unique key: one, or a list of them.
func (r *Reader) Paths(n *Node, what string) []item.Path {
	if n != nil && n.Kind != item.Array {
		return []item.Path{r.path(n, what, keypath.ParseWritten)}
	}
	var paths []item.Path
	for _, element := range r.List(n, what) {
		paths = append(paths, r.path(element, what, keypath.ParseWritten))
	}
	return paths
}
