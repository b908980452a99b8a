// Package web holds all that Tiebreak draws in a browser. Go embeds the part that an HTML report
// needs, which is plain JavaScript so that it takes no build step. The <tiebreak-sim> element imports
// the same modules. Most programs want the package tiebreak instead.
package web

import (
	"embed"
	"io/fs"
	"regexp"
	"strings"
)

//go:embed report/page.js report/page.css draw/*.js draw/*.css
var assets embed.FS

var moduleSyntax = regexp.MustCompile(`(?m)^import [^;]*;\n|^export `)

// ReportAssets returns the script and the style sheet of the page that tiebreak run --format html
// writes. The modules are joined into one script, so no two of them may declare the same name.
func ReportAssets() (script, style string) {
	script = moduleSyntax.ReplaceAllString(join("draw/*.js", "report/page.js"), "")
	style = join("draw/theme.css", "draw/draw.css", "report/page.css")
	return script, style
}

// join ends lines as a browser will before it takes their digest, however Git checked them out.
func join(patterns ...string) string {
	var all strings.Builder
	for _, pattern := range patterns {
		names, _ := fs.Glob(assets, pattern) // The files are part of the program.
		for _, name := range names {
			content, _ := assets.ReadFile(name)
			all.Write(content)
		}
	}
	return strings.ReplaceAll(all.String(), "\r\n", "\n")
}
