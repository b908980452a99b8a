// Package schema reads a user's JSON Schema. It says whether a value is allowed, what is allowed at
// each place in an item, and makes up values that fit.
package schema

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Schema is what a schema says of one place in an item. A nil Schema says nothing, and allows all.
type Schema struct {
	must []*jsonschema.Schema // A value here satisfies each of these.
	may  []*jsonschema.Schema // Branches that hold of some values. They are only hints.
}

// Is tells a schema from an item. An item may name its schema in $schema too, but it has an id.
func Is(document item.Value) bool {
	if document.Field("id").Defined() {
		return strings.Contains(document.Field("$schema").Text(), "json-schema.org/draft-04") // Which spells $id as id.
	}
	describesFields := document.Field("type").Text() == "object" && document.Field("properties").Kind() == item.Object
	hasBranches := document.Field("oneOf").Kind() == item.Array || document.Field("anyOf").Kind() == item.Array || document.Field("allOf").Kind() == item.Array
	return strings.Contains(document.Field("$schema").Text(), "json-schema.org") || describesFields || hasBranches || document.Field("$defs").Defined()
}

// noFiles keeps the library from reading a file or a URL that a schema refers to.
type noFiles struct{}

func (noFiles) Load(string) (any, error) {
	return nil, errors.New("only references within the schema are followed")
}

// Compile reads a schema of any draft from 4 to 2020-12. The last is assumed if it names none.
func Compile(document item.Value) (*Schema, error) {
	const name = "schema:///"
	compiler := jsonschema.NewCompiler()
	compiler.UseLoader(noFiles{})
	compiler.AssertFormat()
	compiler.RegisterFormat(anyDateTime())
	compiler.UseRegexpEngine(compilePattern)
	if err := compiler.AddResource(name, decoded(document)); err != nil {
		return nil, err
	}
	root, err := compiler.Compile(name)
	if invalid, ok := errors.AsType[*jsonschema.SchemaValidationError](err); ok {
		return nil, errors.New(firstCause(invalid.Err))
	}
	if err != nil {
		return nil, errors.New(strings.ReplaceAll(err.Error(), name, ""))
	}
	if tooCostly(root) {
		return nil, fmt.Errorf("it holds one value against more than %d subschemas", costMax)
	}
	relax(root)
	return gather([]*jsonschema.Schema{root}, nil), nil
}

func decoded(value item.Value) any {
	document, _ := jsonschema.UnmarshalJSON(strings.NewReader(value.String())) // A Value is valid JSON.
	return document
}

// firstCause returns one line of a tree of errors. The library lists them in no fixed order.
func firstCause(err error) string {
	invalid, ok := errors.AsType[*jsonschema.ValidationError](err)
	if !ok || len(invalid.Causes) == 0 {
		return err.Error()
	}
	var causes []string
	for _, cause := range invalid.Causes {
		causes = append(causes, firstCause(cause))
	}
	return slices.Min(causes)
}

// gather adds all that some schemas refer to, or branch into.
func gather(must, may []*jsonschema.Schema) *Schema {
	s := &Schema{}
	var add func(part *jsonschema.Schema, holds bool)
	add = func(part *jsonschema.Schema, holds bool) {
		switch {
		case part == nil || slices.Contains(s.must, part) || !holds && slices.Contains(s.may, part):
			return
		case holds:
			s.must = append(s.must, part)
		default:
			s.may = append(s.may, part)
		}
		for _, also := range append([]*jsonschema.Schema{part.Ref}, part.AllOf...) {
			add(also, holds)
		}
		for _, branch := range slices.Concat(part.OneOf, part.AnyOf, []*jsonschema.Schema{part.Then, part.Else}) {
			add(branch, false)
		}
	}
	for _, part := range must {
		add(part, true)
	}
	for _, part := range may {
		add(part, false)
	}
	if len(s.must)+len(s.may) == 0 {
		return nil
	}
	return s
}

func (s *Schema) parts() []*jsonschema.Schema {
	if s == nil {
		return nil
	}
	return slices.Concat(s.must, s.may)
}

// Allows reports whether a value may stand here. One that is absent is for the parent to judge.
func (s *Schema) Allows(value item.Value) bool { return s.refusal(value) == nil }

// Objection says why a value may not stand here, or nothing if it may.
func (s *Schema) Objection(value item.Value) string {
	if err := s.refusal(value); err != nil {
		return firstCause(err)
	}
	return ""
}

func (s *Schema) refusal(value item.Value) error {
	if s == nil || !value.Defined() {
		return nil
	}
	document := decoded(value)
	for _, part := range s.must {
		if err := part.Validate(document); err != nil {
			return err
		}
	}
	return nil
}

// Branches returns one schema for each branch of a oneOf or an anyOf, or nothing if there is none.
func (s *Schema) Branches() []*Schema {
	if s == nil {
		return nil
	}
	var branches []*Schema
	for _, part := range s.must {
		for _, branch := range slices.Concat(part.OneOf, part.AnyOf) {
			narrowed := gather([]*jsonschema.Schema{branch}, nil)
			narrowed.must = append(narrowed.must, s.must...)
			branches = append(branches, narrowed)
		}
	}
	return branches
}

// At returns what is said of a place under this one. A * is any element, or any value of a map.
func (s *Schema) At(path item.Path) *Schema {
	if s == nil || len(path) == 0 {
		return s
	}
	children := func(parts []*jsonschema.Schema) (found []*jsonschema.Schema) {
		for _, part := range parts {
			found = append(found, childOf(part, path[0]))
		}
		return found
	}
	return gather(children(s.must), children(s.may)).At(path[1:])
}

func childOf(part *jsonschema.Schema, name string) *jsonschema.Schema {
	if named := part.Properties[name]; named != nil {
		return named
	}
	if elements, ok := part.Items.(*jsonschema.Schema); ok {
		return elements
	}
	if part.Items2020 != nil {
		return part.Items2020
	}
	patterns := slices.SortedFunc(maps.Keys(part.PatternProperties), func(a, b jsonschema.Regexp) int { return strings.Compare(a.String(), b.String()) })
	for _, pattern := range patterns {
		if name == "*" || pattern.MatchString(name) {
			return part.PatternProperties[pattern]
		}
	}
	others, _ := part.AdditionalProperties.(*jsonschema.Schema)
	return others
}

// Names lists the fields that are described by name, in alphabetical order.
func (s *Schema) Names() []string {
	var names []string
	for _, part := range s.parts() {
		names = slices.AppendSeq(names, maps.Keys(part.Properties))
	}
	slices.Sort(names)
	return slices.Compact(slices.DeleteFunc(names, item.IsSystem))
}

// Requires reports whether a field must be there, and whether the schema lists such fields at all.
func (s *Schema) Requires(name string) (required, listed bool) {
	for _, part := range s.parts() {
		required, listed = required || slices.Contains(part.Required, name), listed || len(part.Required) > 0
	}
	return required, listed
}

// IsMap reports whether an object's keys are data: none is named, and their values are described.
func (s *Schema) IsMap() bool {
	return len(s.Names()) == 0 && slices.ContainsFunc(s.parts(), func(part *jsonschema.Schema) bool {
		_, describes := part.AdditionalProperties.(*jsonschema.Schema)
		return describes || len(part.PatternProperties) > 0
	})
}

// HasFormat reports whether strings here are of a named format, such as date-time.
func (s *Schema) HasFormat(name string) bool {
	return slices.ContainsFunc(s.parts(), func(part *jsonschema.Schema) bool { return part.Format != nil && part.Format.Name == name })
}

// Lengths returns the fewest and the most elements that a list may have. A most of 0 is no limit.
func (s *Schema) Lengths() (least, most int) {
	for _, part := range s.parts() {
		if part.MinItems != nil {
			least = max(least, *part.MinItems)
		}
		if part.MaxItems != nil {
			most = max(most, *part.MaxItems)
		}
	}
	return least, most
}
