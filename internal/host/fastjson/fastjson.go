// Package fastjson writes the host's JSON: reports, the journal and the handlers' replies. It gives
// the bytes that encoding/json gives, several times as fast.
//
// Nothing that is compiled to WebAssembly may import it, since it would add a megabyte to a page.
// Reading stays with encoding/json and core/item, whose errors on damaged input users rely on.
package fastjson

import (
	"io"

	"github.com/goccy/go-json"
)

// Marshal is [encoding/json.Marshal]. It escapes <, > and &, so the result is safe inside HTML.
func Marshal(document any) ([]byte, error) { return json.Marshal(document) }

// WriteLine writes a document on one line, and leaves <, > and & as they are.
func WriteLine(w io.Writer, document any) error { return write(w, document, "") }

// WriteIndented is [WriteLine] for people to read.
func WriteIndented(w io.Writer, document any) error { return write(w, document, "  ") }

func write(w io.Writer, document any, indent string) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	return encoder.Encode(document)
}
