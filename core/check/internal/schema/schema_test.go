package schema

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

func TestASchemaIsToldFromAnItem(t *testing.T) {
	for text, want := range map[string]bool{
		`{"$schema":"https://json-schema.org/draft/2020-12/schema"}`:        true,
		`{"$schema":"http://json-schema.org/draft-04/schema#","id":"cart"}`: true,
		`{"type":"object","properties":{}}`:                                 true,
		`{"oneOf":[]}`:                                                      true,
		`{"id":"a","type":"object","properties":{"colour":"red"}}`:          false,
		`{"$schema":"https://example.com/cart.json","lines":[]}`:            false,
	} {
		if Is(item.MustParse(text)) != want {
			t.Errorf("%s: want %v", text, want)
		}
	}
}

func TestExamplesFitTheirSchema(t *testing.T) {
	for text, want := range map[string]string{
		`{"type":["integer","null"],"exclusiveMinimum":9,"maximum":11}`:           `[10 11 null]`,
		`{"type":"string","pattern":"^(?!0)\\d+$"}`:                               `["1" "2" "3"]`,
		`{"type":"array","prefixItems":[{"const":1},{"const":"x"}],"minItems":2}`: `[[1,"x"]]`,
		`{"type":"integer","multipleOf":5}`:                                       `[5 10 15 0]`,
		`{"type":"string","pattern":"^[A-Z]{3}$"}`:                                `["AAA"]`,
		`{"type":"string","format":"date"}`:                                       `["2025-03-01" "2025-03-02" "2025-03-03"]`,
		`{"type":"array","minItems":2,"items":{"enum":[1,2]}}`:                    `[[1,2] [2,1]]`,
		`{"type":"object","additionalProperties":{"const":1}}`:                    `[{"a":1,"b":1}]`,
		`{"type":"object","properties":{"n":{"const":1},"up":{"$ref":"#"}}}`:      `[{"n":1}]`,
	} {
		s, err := Compile(item.MustParse(text))
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(s.Examples()); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestGeneratedSchemasAreReadAsTheyWereMeant(t *testing.T) {
	const closed = `{"additionalProperties":false,"properties":{"%s":{}}}`
	for text, fits := range map[string]string{
		`{"required":["id","_etag"]}`:                              `{"id":"a"}`,
		`{"format":"date-time"}`:                                   `"2025-03-01T10:00:00.123"`,
		`{"pattern":"^\\u00e9$"}`:                                  `"é"`,
		fmt.Sprintf(`{"allOf":[`+closed+`,`+closed+`]}`, "a", "b"): `{"a":1,"b":2}`,
	} {
		s, err := Compile(item.MustParse(text))
		if err != nil || !s.Allows(item.MustParse(fits)) {
			t.Errorf("%s refuses %s: %v", text, fits, err)
		}
	}
}

func TestASchemaThatDoublesItsWorkIsRefused(t *testing.T) {
	definitions := []string{`"d40":{}`}
	for i := range 40 {
		definitions = append(definitions, fmt.Sprintf(`"d%d":{"allOf":[{"$ref":"#/$defs/d%d"},{"$ref":"#/$defs/d%[2]d"}]}`, i, i+1))
	}
	_, err := Compile(item.MustParse(`{"properties":{"a":{"$ref":"#/$defs/d0"}},"$defs":{` + strings.Join(definitions, ",") + `}}`))
	if err == nil || !strings.Contains(err.Error(), "subschemas") {
		t.Errorf("got %v", err)
	}
}
