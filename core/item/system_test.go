package item

import "testing"

func TestSystemPropertiesAreReadAtTheTopLevelOnly(t *testing.T) {
	for text, want := range map[string]string{
		`{"id":"a","_etag":"\"1\"","_ts":1}`:          `"1"`,
		`{"_etag":"1"}`:                               "1",
		`{"_etag":"1","copy":{"id":"a","_etag":"2"}}`: "1",
		`{"copies":[{"id":"a","_etag":"2"}],"n":1}`:   "",
		`{"note":",\"_etag\":\"2\""}`:                 "",
		`{"a":"x,","_etag":"1"}`:                      "1",
		`{"\u005fetag":"1"}`:                          "1",
		`[{"id":"a","_etag":"2"}]`:                    "",
	} {
		if got := MustParse(text).ETag(); got != want {
			t.Errorf("%s gives %q", text, got)
		}
	}
}
