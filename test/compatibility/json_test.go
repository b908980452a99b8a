package compatibility

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

// inputs are the schemas of what users write. A key of these must stay optional, and one of any other must stay present.
var inputs = []string{"scenario", "check-spec", "prices"}

// schema is the part of JSON Schema that gives a document its form.
type schema struct {
	Ref                  string             `json:"$ref"`
	Defs                 map[string]*schema `json:"$defs"`
	Title                string
	Type                 any
	Const                json.RawMessage
	Enum                 []json.RawMessage
	Required             []string
	Properties           map[string]*schema
	AdditionalProperties *schema
	Items                *schema
	AnyOf, OneOf, AllOf  []*schema
}

// UnmarshalJSON reads the schemas true and false as ones that say nothing.
func (s *schema) UnmarshalJSON(text []byte) error {
	type plain schema
	if text[0] != '{' {
		return nil
	}
	return json.Unmarshal(text, (*plain)(s))
}

func parseSchema(t *testing.T, text string) (s *schema) {
	must(t, json.Unmarshal([]byte(text), &s))
	return s
}

// jsonFields lists what docs/schemas describes. The tests of each output hold it to its schema.
func jsonFields(t *testing.T) (lines []string) {
	for _, path := range glob(t, root, "docs/schemas/*.schema.json") {
		lines = append(lines, fieldsOf(strings.TrimSuffix(filepath.Base(path), ".schema.json"), parseSchema(t, read(t, path)))...)
	}
	return lines
}

// fieldsOf lists each path in a document, with its types and values. A definition that has a title is a document too.
func fieldsOf(name string, top *schema) []string {
	f := flattener{top: top, input: slices.Contains(inputs, name)}
	f.walk(name+" $", top, nil)
	for key, definition := range top.Defs {
		if definition.Title != "" {
			f.walk(name+"#"+key+" $", definition, nil)
		}
	}
	return f.lines
}

type flattener struct {
	top   *schema
	input bool
	lines []string
}

func (f *flattener) walk(path string, s *schema, within []string) {
	if s == nil {
		return
	}
	add := func(path string, fact any) { f.lines = append(f.lines, fmt.Sprint(path, " ", fact)) }
	if name, local := strings.CutPrefix(s.Ref, "#/$defs/"); local && !slices.Contains(within, name) {
		f.walk(path, f.top.Defs[name], append(within, name))
	} else if s.Ref != "" {
		add(path, "as "+s.Ref)
	}
	if kinds, several := s.Type.([]any); several && f.input {
		for _, kind := range kinds {
			add(path, kind)
		}
	} else if s.Type != nil { // An output's types are one promise, because a new one breaks its readers.
		add(path, s.Type)
	}
	for _, value := range append(s.Enum, s.Const) {
		if value != nil {
			add(path, "= "+string(value))
		}
	}
	for key, property := range s.Properties {
		switch required := slices.Contains(s.Required, key); {
		case f.input && !required:
			add(path+"."+key, "optional")
		case !f.input && required:
			add(path+"."+key, "always")
		case property.Type == nil:
			add(path+"."+key, "known")
		}
		f.walk(path+"."+key, property, within)
	}
	f.walk(path+".*", s.AdditionalProperties, within)
	f.walk(path+"[]", s.Items, within)
	for _, choice := range slices.Concat(s.AnyOf, s.OneOf, s.AllOf) {
		f.walk(path, choice, within)
	}
}

func TestPlantedBreaksOfASchemaAreCaught(t *testing.T) {
	const promised = `{"required": ["n"], "properties": {"n": {"type": "integer"}, "list": {"items": {"$ref": "#/$defs/fate"}}},
		"$defs": {"fate": {"enum": ["kept", "lost"]}}}`
	for _, c := range [][]string{
		{"run", `"integer"`, `["integer", "null"]`, "run $.n integer"},
		{"run", `["n"]`, `[]`, "run $.n always"},
		{"run", `"lost"`, `"gone"`, `run $.list[] = "lost"`},
		{"scenario", `["n"]`, `["n", "list"]`, "scenario $.list optional"},
		{"scenario", `"integer"`, `["integer", "null"]`},
		{"run", "fate", "outcome"},
	} {
		changed := parseSchema(t, strings.ReplaceAll(promised, c[1], c[2]))
		wantLines(t, without(fieldsOf(c[0], parseSchema(t, promised)), fieldsOf(c[0], changed)), c[3:]...)
	}
}

func TestListingsFitTheirSchemas(t *testing.T) {
	schematest.Conforms(t, "scenarios", tiebreak(t, "run", "--format", "json"))
	schematest.Conforms(t, "init", tiebreak(t, "init", "highest-version", "--format", "json"))
}
