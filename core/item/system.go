package item

import "strings"

// ETag returns a stored item's _etag, quotes included, or "" if it has none.
func (v Value) ETag() string { return v.systemText("_etag") }

// RID returns a stored item's _rid, or "" if it has none.
func (v Value) RID() string { return v.systemText("_rid") }

// systemText reads a top-level string. The service puts its properties last, so they are looked
// for from the end first, and the cost does not grow with the item.
func (v Value) systemText(name string) string {
	at := strings.LastIndex(v.text, `,"`+name+`":`)
	if at < 0 || v.Kind() != Object {
		return v.Field(name).Text()
	}
	// Inside a string the quotes would be escaped, so this is a field. It is a top-level one unless
	// the object that holds it closes before the end.
	tail := Value{"{" + v.text[at+1:]}
	if skip(tail.text, 0) != len(tail.text) {
		return v.Field(name).Text()
	}
	return tail.Field(name).Text()
}
