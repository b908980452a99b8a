// Command functions is the Azure Functions custom handler. docs/functions.md says how to deploy it.
package main

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/functions/internal/app"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
)

// main never exits with 0, after which the host would not start it again.
func main() {
	fmt.Fprintln(os.Stderr, "tiebreak-functions:", serve())
	os.Exit(1)
}

func serve() error {
	port := os.Getenv("FUNCTIONS_CUSTOMHANDLER_PORT")
	if port == "" {
		return errors.New("FUNCTIONS_CUSTOMHANDLER_PORT is not set; the Functions host starts this program, and sets it")
	}
	// Loopback only: it is the host that checks function keys.
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", port))
	if err != nil {
		return err
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(256 << 20) // The smallest instance has 512 MB, and the host lives in it too.
	}
	// The home folder may be read-only. Without a cache the sandbox only starts more slowly.
	if os.Getenv("TIEBREAK_CACHE") == "" {
		_ = os.Setenv("TIEBREAK_CACHE", "off")
	}
	root := os.Getenv("FUNCTIONS_APP_ROOT_PATH")
	if executable, err := os.Executable(); root == "" && err == nil {
		root = filepath.Dir(executable)
	}
	handler := app.New(app.Config{Environ: os.Environ(), Root: root, Log: os.Stdout, Client: cosmos.ClientOptions{Credential: operator.DefaultCredential()}})
	return (&http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}).Serve(listener)
}
