package partition

import (
	"math"
	"slices"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// The service's limits on one request.
const (
	maxPatchOperations = 10
	MaxBatchOperations = 100
)

type patchOperation struct {
	op         string
	path, from item.Path
	value      item.Value
}

// Patch is a partial update whose form has been checked.
type Patch struct{ operations []patchOperation }

// ParsePatch reads a list of operations in the service's form:
// [{"op": "set", "path": "/a", "value": 1}].
func ParsePatch(operations item.Value) (Patch, *Error) {
	var p Patch
	for raw := range operations.Elements() {
		if len(p.operations) == maxPatchOperations {
			return Patch{}, refuse(status.BadRequest, "a patch may have at most %d operations", maxPatchOperations)
		}
		operation, err := parseOperation(raw)
		if err != nil {
			return Patch{}, err
		}
		p.operations = append(p.operations, operation)
	}
	if len(p.operations) == 0 {
		return Patch{}, refuse(status.BadRequest, "a patch needs a list of 1 to %d operations", maxPatchOperations)
	}
	return p, nil
}

func parseOperation(raw item.Value) (o patchOperation, refusal *Error) {
	o = patchOperation{op: raw.Field("op").Text(), value: raw.Field("value")}
	switch o.op {
	case "add", "set", "replace":
		if !o.value.Defined() {
			return o, refuse(status.BadRequest, "the patch operation %s needs a value", o.op)
		}
	case "incr":
		if o.value.Kind() != item.Number {
			return o, refuse(status.BadRequest, "the patch operation incr needs a number as its value")
		}
	case "move":
		if o.from, refusal = patchPath(raw, "from"); refusal != nil {
			return o, refusal
		}
	case "remove":
	default:
		return o, refuse(status.BadRequest, "there is no patch operation %.40q", o.op)
	}
	o.path, refusal = patchPath(raw, "path")
	return o, refusal
}

func patchPath(raw item.Value, name string) (item.Path, *Error) {
	path, err := item.ParsePath(raw.Field(name).Text())
	switch {
	case err != nil:
		return nil, refuse(status.BadRequest, "a patch operation's %s: %.200s", name, err)
	case len(path) > item.MaxDepth:
		return nil, refuse(status.BadRequest, "a patch operation's %s is nested deeper than %d levels", name, item.MaxDepth)
	case item.IsSystem(path[0]) || path[0] == "id":
		return nil, refuse(status.BadRequest, "%s cannot be patched", path[0])
	}
	return path, nil
}

// Touches returns the paths that the patch changes in an item. An array counts as one
// value, so a path stops at the first array on its way.
func (p Patch) Touches(it item.Value) []item.Path {
	var paths []item.Path
	for _, o := range p.operations {
		for _, path := range []item.Path{o.from, o.path} {
			for depth := 1; depth <= len(path); depth++ {
				if depth == len(path) || it.At(path[:depth]).Kind() != item.Object {
					paths = append(paths, path[:depth])
					break
				}
			}
		}
	}
	return paths
}

// Increments returns the paths that the patch does nothing but add to.
func (p Patch) Increments() []item.Path {
	var paths []item.Path
	for _, o := range p.operations {
		sets := func(other patchOperation) bool { return other.op != "incr" && other.path.Contains(o.path) }
		if o.op == "incr" && !slices.ContainsFunc(p.operations, sets) {
			paths = append(paths, o.path)
		}
	}
	return paths
}

// Patch applies a partial update. With an etag it answers 412 unless that is the item's.
func (tx *Tx) Patch(id string, p Patch, etag string) (item.Value, *Error) {
	before, err := tx.match(id, etag)
	body := before.Content()
	for i := 0; err == nil && i < len(p.operations); i++ {
		body, err = p.operations[i].apply(body)
	}
	if err == nil {
		_, err = tx.check(body)
	}
	if err != nil {
		return item.Value{}, err
	}
	return tx.put(id, before, body)
}

func (o patchOperation) apply(body item.Value) (item.Value, *Error) {
	if o.op == "move" {
		moved := body.At(o.from)
		if !moved.Defined() || len(o.path) > len(o.from) && o.from.Contains(o.path) {
			return body, refuse(status.BadRequest, "cannot move %s to %s", o.from, o.path)
		}
		return patchOperation{op: "add", path: o.path, value: moved}.apply(body.WithAt(o.from, item.Value{}))
	}
	parentPath, old := o.path[:len(o.path)-1], body.At(o.path)
	parent := body.At(parentPath)
	switch {
	case parent.Kind() != item.Object && parent.Kind() != item.Array:
		return body, refuse(status.BadRequest, "cannot %s %s: there is no object or array at %s", o.op, o.path, parentPath)
	case !old.Defined() && (o.op == "replace" || o.op == "remove"):
		return body, refuse(status.BadRequest, "cannot %s %s: the item has no such path", o.op, o.path)
	case o.op == "remove":
		return body.WithAt(o.path, item.Value{}), nil
	case o.op == "incr" && old.Defined():
		if old.Kind() != item.Number {
			return body, refuse(status.BadRequest, "cannot incr %s: it holds %s", o.path, old.Kind())
		}
		return body.WithAt(o.path, sum(old, o.value)), nil
	case parent.Kind() == item.Object || old.Defined() && o.op != "add":
		return body.WithAt(o.path, o.value), nil
	}
	elements := slices.Collect(parent.Elements())
	last := o.path[len(o.path)-1]
	index, err := strconv.Atoi(last)
	if last == "-" {
		index, err = len(elements), nil
	}
	if err != nil || index < 0 || index > len(elements) {
		return body, refuse(status.BadRequest, "cannot %s %s: the array has %d elements", o.op, o.path, len(elements))
	}
	return body.WithAt(parentPath, item.FromElements(slices.Insert(elements, index, o.value)...)), nil
}

// sum adds whole numbers exactly while they fit in 64 bits, and anything else as doubles.
func sum(a, b item.Value) item.Value {
	x, errX := strconv.ParseInt(a.String(), 10, 64)
	y, errY := strconv.ParseInt(b.String(), 10, 64)
	if errX == nil && errY == nil && (y >= 0 && x <= math.MaxInt64-y || y < 0 && x >= math.MinInt64-y) {
		return item.FromInt(x + y)
	}
	f, _ := a.Float()
	g, _ := b.Float()
	return item.FromFloat(f + g)
}
