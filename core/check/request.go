package check

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/schema"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

// A check runs DefaultCases unless told otherwise, and up to four times as many while it is still
// reaching new code. It may be told to run up to MaxCases.
const (
	DefaultCases = 2000
	MaxCases     = 100_000_000
)

// Request is all that decides a check's result. Only Resolver is needed.
type Request struct {
	Resolver source.File
	Spec     source.File  // A check spec, in YAML or JSON.
	Samples  []item.Value // Items as the application writes them: see [ParseSamples]. One may be a JSON Schema.

	// PartitionKey and UniqueKeys take the place of the spec's.
	PartitionKey []item.Path
	UniqueKeys   [][]item.Path

	Seed   uint64 // 0 means 1.
	Cases  int    // 0 means the default.
	Strict bool   // A warning fails the check.

	files item.Value // The text of each schema and predicate that the spec names, by name.
}

// SpecName returns the name of the spec that goes with a resolver: merge.check.yaml for merge.js.
func SpecName(resolver string) string {
	return strings.TrimSuffix(resolver, path.Ext(strings.ReplaceAll(resolver, `\`, "/"))) + ".check.yaml"
}

// WithSpec returns the request with a spec, and with what is in the files that the spec names.
func (r Request) WithSpec(file source.File, load source.Loader) (Request, error) {
	r.files = item.FromMembers()
	s, err := parseSpec(file, func(name string) (source.File, error) {
		named, err := load(name)
		r.files = r.files.With(name, item.FromString(named.Clean().Text))
		return named, err
	})
	if err != nil {
		return Request{}, err
	}
	r.Spec, r.Samples = file, slices.Clone(r.Samples)
	for _, name := range s.sampleFiles {
		samplesFile, err := load(name.Text)
		if err != nil {
			return Request{}, err
		}
		samples, err := ParseSamples(samplesFile)
		if err != nil {
			return Request{}, err
		}
		r.Samples = append(r.Samples, samples...)
	}
	return r, nil
}

// ParseSamples reads an item, a list of items, JSON Lines, a {"Documents": [...]} reply, or a JSON Schema.
func ParseSamples(file source.File) ([]item.Value, error) {
	r := &source.Reader{File: file.Clean()}
	nodes, err := source.ParseJSONSequence(r.File)
	if err != nil {
		return nil, err
	}
	var samples []item.Value
	for _, n := range nodes {
		samples = append(samples, decodeSamples(r, n)...)
	}
	if len(samples) == 0 {
		r.Fail(nil, "the file holds no item", "put at least one item in it, as the application writes it")
	}
	return samples, r.Err()
}

func decodeSamples(r *source.Reader, n *source.Node) []item.Value {
	if documents := n.Field("Documents"); documents != nil && documents.Kind == item.Array && n.Field("id") == nil {
		n = documents
	}
	nodes := []*source.Node{n}
	if n.Kind == item.Array {
		nodes = n.Children
	}
	var samples []item.Value
	for _, n := range nodes {
		sample := r.Object(n, "a sample").Value()
		if schema.Is(sample) {
			decodeSchema(r, n) // Its faults can be given a line only here.
		}
		if id := n.Field("id"); id != nil && id.Kind != item.String {
			r.Fail(id, "an item's id must be a string", "put it in quotes")
		}
		if len(sample.String()) > item.MaxBytes || sample.TooDeep() {
			r.Fail(n, fmt.Sprintf("the sample is larger than 2 MB or deeper than %d levels, which no item can be", item.MaxDepth), "use a smaller one")
		}
		samples = append(samples, sample)
	}
	return samples
}

// ParseRequest reads a request in JSON: {source, samples, partitionKey}, and if wanted
// uniqueKeys, spec (its text, or an object), files (the text of those that the spec names, by name),
// file, specFile, seed, cases and strict.
func ParseRequest(body source.File) (Request, error) {
	r := &source.Reader{File: body.Clean()}
	root, err := source.ParseJSON(r.File)
	if err != nil {
		return Request{}, err
	}
	root = r.Object(root, "the request", "source", "samples", "partitionKey", "uniqueKeys", "spec", "files", "file", "specFile", "seed", "cases", "strict")
	given := func(key string) *source.Node {
		if n := root.Field(key); n != nil && n.Kind != item.Null {
			return n
		}
		return nil
	}
	request := Request{
		Resolver: source.File{
			Name: cmp.Or(r.Text(given("file"), "file"), "resolver.js"),
			Text: r.Text(r.Need(root, "the request", "source", `"function resolver() {}"`), "source"),
		},
		PartitionKey: r.Paths(given("partitionKey"), "partitionKey"),
		UniqueKeys:   decodeUniqueKeys(r, given("uniqueKeys")),
		Seed:         uint64(r.Int(given("seed"), "seed", 0, 1<<53)),
		Cases:        int(r.Int(given("cases"), "cases", 0, MaxCases)),
		Strict:       r.Bool(given("strict"), "strict"),
	}
	if samples := given("samples"); samples != nil {
		request.Samples = decodeSamples(r, samples)
	}
	if files := r.Object(given("files"), "files"); files != nil {
		for _, text := range files.Children {
			r.Text(text, "a file's text")
		}
		request.files = files.Value()
	}
	if spec := given("spec"); spec != nil {
		request.Spec = source.File{Name: cmp.Or(r.Text(given("specFile"), "specFile"), "spec"), Text: spec.Text}
		if spec.Kind != item.String {
			request.Spec.Text = spec.Value().String()
		}
	}
	return request, r.Err()
}

// MarshalJSON writes the form that [ParseRequest] reads.
func (r Request) MarshalJSON() ([]byte, error) {
	body := object("file", item.FromString(r.Resolver.Name), "source", item.FromString(r.Resolver.Text),
		"samples", item.FromElements(r.Samples...), "partitionKey", pathsValue(r.PartitionKey), "uniqueKeys", keysValue(r.UniqueKeys),
		"seed", item.FromInt(int64(r.Seed)), "cases", item.FromInt(int64(r.Cases)), "strict", item.FromBool(r.Strict))
	if r.Spec.Text != "" {
		body = body.With("spec", item.FromString(r.Spec.Text)).With("specFile", item.FromString(r.Spec.Name))
	}
	if r.files != item.FromMembers() {
		body = body.With("files", r.files)
	}
	return body.MarshalJSON()
}

// sentFile returns a file that the spec names.
func (r Request) sentFile(name string) (source.File, error) {
	text := r.files.Field(name)
	if !text.Defined() {
		return source.File{}, &source.Error{Message: fmt.Sprintf("the spec names the file %.60q, which cannot be read from here", name),
			Fix: "send its text under files with the request, or write it in the spec"}
	}
	return source.File{Name: name, Text: text.Text()}, nil
}

// settings returns the spec with the rest of the request laid over it.
func (r Request) settings() (spec, error) {
	var s spec
	if r.Spec != (source.File{}) {
		var err error
		if s, err = parseSpec(r.Spec, r.sentFile); err != nil {
			return spec{}, err
		}
	}
	if len(s.sampleFiles) > 0 && len(r.Samples) == 0 {
		name := s.sampleFiles[0]
		return spec{}, r.Spec.ErrorAt(name.Line, name.Column, "the spec names a file of samples, which cannot be read from here",
			"send the samples with the request, or write them in the spec")
	}
	s.samples = slices.Concat(s.samples, r.Samples)
	if err := s.takeSchemaFromSamples(); err != nil {
		return spec{}, err
	}
	if len(r.PartitionKey) > 0 {
		s.partitionKey = r.PartitionKey
	}
	if len(r.UniqueKeys) > 0 {
		s.uniqueKeys = r.UniqueKeys
	}
	return s, nil
}

func (s *spec) takeSchemaFromSamples() error {
	for _, sample := range s.samples {
		if !schema.Is(sample) {
			continue
		}
		if s.schema != nil {
			return &source.Error{File: s.file.Name, Message: "more than one JSON Schema is given", Fix: "give one, with a oneOf if there are several kinds of item"}
		}
		var err error
		if s.schema, err = schema.Compile(sample); err != nil {
			return &source.Error{Message: fmt.Sprintf("the JSON Schema among the samples cannot be used: %.300s", err), Fix: fixSchema}
		}
	}
	s.samples = slices.DeleteFunc(s.samples, schema.Is)
	return nil
}

// object builds a JSON object from names and values in turn.
func object(pairs ...any) item.Value {
	var members []item.Member
	for pair := range slices.Chunk(pairs, 2) {
		members = append(members, item.Member{Name: pair[0].(string), Value: pair[1].(item.Value)})
	}
	return item.FromMembers(members...)
}

// listOf builds a JSON array with one element for each of the things.
func listOf[T any](things []T, element func(T) item.Value) item.Value {
	elements := make([]item.Value, len(things))
	for i, thing := range things {
		elements[i] = element(thing)
	}
	return item.FromElements(elements...)
}

func pathsValue(paths []item.Path) item.Value {
	return listOf(paths, func(p item.Path) item.Value { return item.FromString(p.String()) })
}

func keysValue(keys [][]item.Path) item.Value { return listOf(keys, pathsValue) }
