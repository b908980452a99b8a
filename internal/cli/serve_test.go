package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/Azure/azure-sdk-for-go/sdk/data/azcosmos"

	"github.com/tiebreak-sim/tiebreak/internal/host/files"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

// startServe runs the command until stop is called, and returns its first line.
func startServe(t *testing.T, args ...string) (line string, stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	output, input := io.Pipe()
	root, done := newRoot(), make(chan error, 1)
	root.SetArgs(append([]string{"serve", "--port", "0", "--format", "json"}, args...))
	root.SetOut(input)
	root.SetErr(io.Discard)
	go func() {
		done <- root.ExecuteContext(ctx)
		_ = input.Close()
	}()
	line, _ = bufio.NewReader(output).ReadString('\n')
	return line, func() {
		cancel()
		if err := <-done; err != nil {
			t.Fatal(err)
		}
	}
}

func sellSeat(t *testing.T, ready serveReady) {
	key, _ := azcosmos.NewKeyCredential(ready.Key)
	client, err := azcosmos.NewClientWithKey(ready.Endpoint, key, &azcosmos.ClientOptions{PreferredRegions: []string{"West Europe"}})
	if err == nil {
		seats, _ := client.NewContainer("db", "seats")
		_, err = seats.CreateItem(t.Context(), azcosmos.NewPartitionKeyString("12A"), []byte(`{"id":"12A"}`), nil)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestServeDoesWhatItsManualSays(t *testing.T) {
	manual, _ := files.Read("../../docs/serve.md")
	example, _ := files.Read("../../cosmos/cosmostest/cosmostest_test.go")
	if _, test, _ := strings.Cut(example.Text, "\nfunc "); test == "" || !strings.Contains(manual.Text, test) {
		t.Error("the manual's Go example is not the one that cosmostest runs")
	}
	from, saved := filepath.Join(t.TempDir(), "seats.yaml"), filepath.Join(t.TempDir(), "saved.json")
	if err := os.WriteFile(from, []byte("account: { regions: [East US 2, West Europe], multiWrite: true }\ncontainers: [{ id: seats, partitionKey: /id }]"), 0o600); err != nil {
		t.Fatal(err)
	}
	line, stop := startServe(t, from, "--export", saved)
	schematest.Conforms(t, "serve", line)
	var ready serveReady
	if err := json.Unmarshal([]byte(line), &ready); err != nil {
		stop()
	}
	sellSeat(t, ready)
	rows := regexp.MustCompile("(?m)^\\| `([A-Z]+) (/\\w+)` \\| (?:`(.*?)` )?\\|").FindAllStringSubmatch(manual.Text, -1)
	for _, row := range rows {
		request, _ := http.NewRequest(row[1], ready.Control+row[2], strings.NewReader(row[3]))
		request.Header.Set("Authorization", "Bearer "+ready.Key)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		body, _ := io.ReadAll(response.Body)
		if _ = response.Body.Close(); response.StatusCode != http.StatusOK {
			t.Errorf("%s: %s", row[0], body)
		}
		switch row[2] {
		case "/export":
			schematest.Conforms(t, "scenario", string(body))
		case "/settle", "/faults", "/splits":
			schematest.Conforms(t, "serve#/$defs/done", string(body))
		default:
			schematest.Conforms(t, "serve#/$defs"+row[2], string(body))
		}
	}
	stop()
	if export, _ := files.Read(saved); len(rows) < 10 || !strings.Contains(export.Text, `"12A"`) {
		t.Errorf("after %d requests, the export is %s", len(rows), export.Text)
	}
	_, stop = startServe(t, saved)
	stop()
}
