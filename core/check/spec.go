package check

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/schema"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// spec is a NAME.check.yaml file. The zero spec declares nothing.
type spec struct {
	file         source.File
	partitionKey []item.Path
	uniqueKeys   [][]item.Path
	samples      []item.Value
	sampleFiles  []*source.Node
	schema       *schema.Schema
	variantField item.Path
	neighbours   []neighbours
	examples     []example
	declared     invariant.Set
	accepts      []accept
}

// accept is a finding that the user has decided to live with.
type accept struct {
	rule, reason string
	line         int       // In the resolver. 0 accepts the rule on every line.
	path         item.Path // Of the field that the finding is about. Nil for any.
	at           int       // Its own line in the spec.
}

// parseSpec reads a spec. Load gives the files of its schema and predicates, and not those of samples.
func parseSpec(file source.File, load source.Loader) (spec, error) {
	r := &source.Reader{File: file.Clean()}
	root, err := source.Parse(r.File)
	if err != nil {
		return spec{}, err
	}
	root = r.Object(root, "the spec", "$schema", "version", "partitionKey", "uniqueKeys", "samples", "schema", "variants", "neighbours",
		"fields", "invariants", "examples", "accept")
	if version := root.Field("version"); version != nil && r.Int(version, "version", 0, math.MaxInt32) != 1 {
		r.Fail(version, "this Tiebreak reads specs of version 1 only", "write version: 1, or install a newer Tiebreak")
	}
	var unread error
	read := func(name *source.Node) source.File {
		named, err := load(name.Text)
		if missing, ok := errors.AsType[*source.Error](err); ok && missing.File == "" {
			r.Fail(name, missing.Message, missing.Fix)
		} else if err != nil && unread == nil {
			unread = err
		}
		return named.Clean()
	}
	s := spec{
		file:         r.File,
		partitionKey: r.Paths(root.Field("partitionKey"), "partitionKey"),
		uniqueKeys:   decodeUniqueKeys(r, root.Field("uniqueKeys")),
		declared:     invariant.Decode(r, root.Field("fields"), root.Field("invariants"), func(name *source.Node) string { return read(name).Text }),
		neighbours:   decodeNeighbours(r, root.Field("neighbours")),
		examples:     decodeExamples(r, root.Field("examples")),
	}
	samples := []*source.Node{root.Field("samples")}
	if samples[0] == nil || samples[0].Kind != item.String {
		samples = r.List(samples[0], "samples")
	}
	for _, n := range samples {
		if n.Kind == item.String {
			s.sampleFiles = append(s.sampleFiles, n)
		} else {
			s.samples = append(s.samples, decodeSamples(r, n)...)
		}
	}
	for _, n := range r.List(root.Field("accept"), "accept") {
		s.accepts = append(s.accepts, decodeAccept(r, n))
	}
	if n := root.Field("variants"); n != nil {
		s.variantField = r.Path(n, "variants")
	}
	var invalid error
	if n := root.Field("schema"); n != nil && n.Kind == item.String {
		s.schema, invalid = parseSchema(read(n))
	} else if n != nil {
		s.schema = decodeSchema(r, n)
	}
	return s, cmp.Or(unread, r.Err(), invalid)
}

func parseSchema(file source.File) (*schema.Schema, error) {
	r := &source.Reader{File: file}
	root, err := source.Parse(file)
	if err != nil {
		return nil, err
	}
	return decodeSchema(r, root), r.Err()
}

const fixSchema = "correct it, and copy into $defs whatever it refers to in other files"

func decodeSchema(r *source.Reader, n *source.Node) *schema.Schema {
	if r.Object(n, "the schema") == nil {
		return nil
	}
	compiled, err := schema.Compile(n.Value())
	if err != nil {
		r.Fail(n, fmt.Sprintf("the JSON Schema cannot be used: %.300s", err), fixSchema)
	}
	return compiled
}

func decodeUniqueKeys(r *source.Reader, n *source.Node) [][]item.Path {
	var keys [][]item.Path
	for _, key := range r.List(n, "uniqueKeys") {
		keys = append(keys, r.Paths(key, "a unique key"))
	}
	return keys
}

func decodeAccept(r *source.Reader, n *source.Node) accept {
	const what = "an accepted finding"
	var names []string
	for _, rule := range Rules() {
		names = append(names, rule.Name)
	}
	a := accept{at: n.Line}
	n = r.Object(n, what, "rule", "reason", "line", "path")
	a.rule = r.Choice(r.Need(n, what, "rule", ruleTie), "rule", names...)
	a.reason = strings.TrimSpace(r.Text(r.Need(n, what, "reason", "versions never repeat"), "reason"))
	a.line = int(r.Int(n.Field("line"), "line", 1, math.MaxInt32))
	if path := n.Field("path"); path != nil {
		a.path = r.Path(path, "path")
	}
	switch {
	case a.reason == "":
		r.Fail(n.Field("reason"), "the reason is empty", "say why this finding does no harm")
	case a.rule == ruleSyntax || a.rule == ruleLimit || a.rule == ruleNeverWrites:
		r.Fail(n.Field("rule"), "a "+a.rule+" finding cannot be accepted, because nothing else can be judged while it stands", "fix the resolver")
	}
	return a
}
