// Package schematest holds JSON to the schemas that are published in docs/schemas.
package schematest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/checkout"
)

var compiled sync.Map

// Conforms requires each JSON document in a text to fit a schema. The name is that of its
// file without .schema.json, and may end in a pointer such as #/$defs/ready.
func Conforms(t testing.TB, name, text string) {
	t.Helper()
	if err := Check(t, name, text); err != nil {
		t.Errorf("%v\nin %.500s", err, text)
	}
}

// Check is [Conforms] that returns the misfit.
func Check(t testing.TB, name, text string) error {
	t.Helper()
	schema, known := compiled.Load(name)
	if !known {
		schema = compile(t, name)
		compiled.Store(name, schema)
	}
	for decoder, first := json.NewDecoder(strings.NewReader(text)), true; first || decoder.More(); first = false {
		var document any
		if err := decoder.Decode(&document); err != nil {
			return err
		}
		if err := schema.(*jsonschema.Schema).Validate(document); err != nil {
			return err
		}
	}
	return nil
}

func compile(t testing.TB, name string) *jsonschema.Schema {
	name, pointer, _ := strings.Cut(name, "#")
	path := filepath.Join(checkout.Root(), "docs/schemas", name+".schema.json")
	compiler := jsonschema.NewCompiler()
	compiler.UseLoader(closingLoader{})
	schema, err := compiler.Compile(path + "#" + pointer)
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

// closingLoader forbids fields that a schema does not list, wherever it lists more than one
// required field. The published schemas of outputs allow them, since a later release may add
// some, but each release's own output must be described in full.
type closingLoader struct{}

func (closingLoader) Load(url string) (any, error) {
	path, err := jsonschema.FileLoader{}.ToFile(url)
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var document any
	err = json.Unmarshal(text, &document)
	closeObjects(document)
	return document, err
}

func closeObjects(node any) {
	switch node := node.(type) {
	case []any:
		for _, child := range node {
			closeObjects(child)
		}
	case map[string]any:
		for _, child := range node {
			closeObjects(child)
		}
		if required, _ := node["required"].([]any); len(required) > 1 && node["properties"] != nil && node["additionalProperties"] == nil {
			node["additionalProperties"] = false
		}
	}
}
