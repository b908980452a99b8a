// Package checkout lets a test find the repository's files from any package.
package checkout

import (
	"os"
	"path/filepath"
)

// The folder is found before a test can change its own. A path compiled into the program would
// not do, since -trimpath removes it.
var root = func() string {
	folder, _ := os.Getwd()
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			break
		}
	}
	return folder
}()

// Root returns the repository's folder.
func Root() string { return root }
