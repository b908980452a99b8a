package schema

import (
	"regexp"
	"slices"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Schemas are mostly generated from classes, and then say things that the application's own items
// do not keep to. This file reads those as they were meant.

// relax mends a compiled schema in place.
func relax(root *jsonschema.Schema) {
	for _, part := range everyPart(root) {
		// The service adds the system properties, so no writer's version has them.
		part.Required = slices.DeleteFunc(part.Required, item.IsSystem)
		if len(part.AllOf) == 0 {
			continue
		}
		// A class and its base class would each forbid the other's fields.
		for _, class := range gather([]*jsonschema.Schema{part}, nil).must {
			if class.AdditionalProperties == false {
				class.AdditionalProperties = nil
			}
		}
	}
}

// anyDateTime also takes a time with no offset, which is how .NET and Python write one of no zone.
func anyDateTime() *jsonschema.Format {
	return &jsonschema.Format{Name: "date-time", Validate: func(value any) error {
		text, isText := value.(string)
		if _, err := time.Parse("2006-01-02T15:04:05", text); err == nil || !isText {
			return nil
		}
		_, err := time.Parse(time.RFC3339, text)
		return err
	}}
}

// unreadPattern is one that JavaScript can run and Go cannot, such as a lookahead. It allows any text.
type unreadPattern string

func (p unreadPattern) String() string        { return string(p) }
func (unreadPattern) MatchString(string) bool { return true }

func compilePattern(pattern string) (jsonschema.Regexp, error) {
	inGo := regexp.MustCompile(`\\u([0-9A-Fa-f]{4})`).ReplaceAllString(pattern, `\x{$1}`)
	if compiled, err := regexp.Compile(inGo); err == nil {
		return compiled, nil
	}
	return unreadPattern(pattern), nil
}
