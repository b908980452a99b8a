package cli

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos/gateway"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
)

// serveKeyVariable is not TIEBREAK_KEY, which may hold a real account's key: serve prints its own.
const serveKeyVariable = "TIEBREAK_SERVE_KEY"

func init() { register(newServe) }

type serveFlags struct {
	options gateway.Options
	format  *string
	export  string
}

func newServe() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve [SCENARIO]",
		Short: "Run a local multi-region account that Cosmos DB's SDKs can talk to",
		Long: `Serve a simulated account over Cosmos DB's REST API, one port for each region, until Ctrl-C.
A control API on the next port cuts links, stages outages, injects errors and reports lost writes.

SCENARIO, a file or a built-in name, gives the account and the containers of the database "db".
Its steps are not run. Without it there are three write regions and no databases.
Data is in memory. The key is random, unless ` + serveKeyVariable + ` holds one.`,
		Example: "  tiebreak serve\n  tiebreak serve orders.yaml --port 0 --format json",
		Args:    cobra.MaximumNArgs(1),
		RunE:    f.run,

		ValidArgsFunction: completeScenario,
	}
	f.format = formatFlag(cmd)
	flags := cmd.Flags()
	flags.IntVar(&f.options.Port, "port", 8081, "the first region's port; 0 picks free ports")
	flags.StringVar(&f.options.Host, "host", "127.0.0.1", "the `address` to listen on")
	flags.StringVar(&f.options.Advertise, "advertise", "", "the `host` by which clients reach the server, if not --host")
	flags.BoolVar(&f.options.TLS, "tls", false, "serve HTTPS, and write the certificate to trust to a temporary file")
	flags.StringVar(&f.export, "export", "", "on stopping, save the account as a scenario in this new `file`")
	return cmd
}

// serveReady is the line that says where the account is.
type serveReady struct {
	Version     int              `json:"version"`
	Key         string           `json:"key"`
	Endpoint    string           `json:"endpoint"`
	Control     string           `json:"control"`
	Regions     []gateway.Region `json:"regions"`
	Certificate string           `json:"certificate,omitempty"` // A file's path.
}

func (f *serveFlags) run(cmd *cobra.Command, args []string) (err error) {
	f.options.Key = strings.TrimSpace(os.Getenv(serveKeyVariable))
	if _, err := base64.StdEncoding.DecodeString(f.options.Key); err != nil {
		return usageError(serveKeyVariable+" is not base64", "set it to a key such as dGllYnJlYWs=, or unset it for a random one")
	}
	if len(args) == 1 {
		if f.options.Scenario, err = readScenario(cmd, args[0]); err != nil {
			return err
		}
	}
	if err := checkExportFile(f.export); err != nil {
		return err
	}
	server, err := gateway.Start(f.options)
	if err != nil {
		return err
	}
	defer server.Close()
	ready := serveReady{Version: 1, Key: server.Key(), Endpoint: server.Endpoint(), Control: server.Control(), Regions: server.Regions()}
	if f.options.TLS {
		if ready.Certificate, err = saveCertificate(server.Certificate()); err != nil {
			return err
		}
		defer os.Remove(ready.Certificate)
	}
	if *f.format == "json" {
		err = json.NewEncoder(cmd.OutOrStdout()).Encode(ready)
	} else {
		f.printReady(cmd.OutOrStdout(), ready)
	}
	if err != nil {
		return err
	}
	<-cmd.Context().Done()
	return f.stop(cmd.ErrOrStderr(), server)
}

func (f *serveFlags) printReady(w io.Writer, ready serveReady) {
	var rows [][]term.Span
	add := func(name, value string) { rows = append(rows, []term.Span{term.Bold.Of(name), term.Plain.Of(value)}) }
	add("account", ready.Endpoint)
	for _, r := range ready.Regions {
		add(r.Name, r.Endpoint)
	}
	add("control API", ready.Control)
	if f.options.Key == "" {
		add("key", ready.Key)
	} else {
		add("key", "the one in "+serveKeyVariable)
	}
	if ready.Certificate != "" {
		add("certificate", ready.Certificate)
	}
	p := term.New(w)
	p.Printf("Serving a simulated Cosmos DB account. Ctrl-C stops it.\n\n")
	p.Table(rows)
	if s := f.options.Scenario; s != nil && len(s.Steps) > 0 {
		p.Printf("\n%s\n", term.Dim.Of("The scenario's containers are in the database db. Its steps are not run."))
	}
}

func (f *serveFlags) stop(w io.Writer, server *gateway.Server) error {
	if err := server.Close(); err != nil {
		return err
	}
	server.Settle()
	report := server.Writes()
	term.New(w).Printf("Stopped. Writes: %d taken, %d lost, %d in a conflicts feed, %d not yet at the hub.\n",
		report.Total, report.Lost, report.InFeed, report.Pending)
	if f.export == "" {
		return nil
	}
	var document bytes.Buffer
	if err := json.Indent(&document, append(server.Export(), '\n'), "", "  "); err != nil {
		return err
	}
	if document.Len() > source.MaxBytes {
		term.New(w).Printf("%s is over 16 MB, which is more than Tiebreak reads as a scenario. Remove some items first.\n", f.export)
	}
	return os.WriteFile(f.export, document.Bytes(), 0o666)
}

// checkExportFile finds out now, and not when the data is about to go, that the file can be made.
func checkExportFile(path string) error {
	if path == "" {
		return nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return usageError(fmt.Sprintf("%s exists, and --export would overwrite it", path), "name a new file")
	}
	if err != nil {
		return usageError("cannot "+err.Error(), "give --export a file in a folder that you can write to")
	}
	return errors.Join(file.Close(), os.Remove(path))
}

func saveCertificate(certificate []byte) (path string, err error) {
	file, err := os.CreateTemp("", "tiebreak-*.pem")
	if err != nil {
		return "", err
	}
	_, err = file.Write(certificate)
	return file.Name(), errors.Join(err, file.Close())
}
