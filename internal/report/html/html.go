// Package html writes the report of a run as one page that needs no other file.
package html

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"html"
	"io"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/internal/host/fastjson"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
	"github.com/tiebreak-sim/tiebreak/internal/report/text"
	"github.com/tiebreak-sim/tiebreak/web"
)

// The page arrives with the terminal's report, which is what a viewer that blocks scripts shows.
const layout = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src '%s'; style-src '%s'">
<title>%s</title>
<style>%s</style>
</head>
<body class="tiebreak">
<main><pre>%s</pre></main>
<script type="application/json" id="report">%s</script>
<script type="module">%s</script>
</body>
</html>
`

// Run writes the page of a report, which must have its timeline.
func Run(w io.Writer, r *sim.Report) error {
	if r.Timeline == nil {
		return fmt.Errorf("the run of %q recorded no timeline to draw", r.Name)
	}
	data, err := fastjson.Marshal(r) // It escapes <, so no text can end the script element.
	if err != nil {
		return err
	}
	var plain strings.Builder
	text.Run(term.New(&plain), r)
	title := "Tiebreak"
	if r.Name != "" {
		title = term.Safe(r.Name) + " · Tiebreak"
	}
	code, style := web.ReportAssets()
	_, err = fmt.Fprintf(w, layout, digest(code), digest(style), html.EscapeString(title), style, html.EscapeString(plain.String()), data, code)
	return err
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}
