package drain

import (
	"archive/zip"
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/checkout"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

// unpack builds the zip as a user does, and unpacks it with the modes that it holds.
func unpack(t *testing.T) (root string, listing []string) {
	path, root := filepath.Join(t.TempDir(), "functions.zip"), t.TempDir()
	args := []string{"-C", checkout.Root(), "functions", "FUNCTIONS_ZIP=" + path, "RESOLVERS=internal/testkit/draintest/testdata"}
	if runtime.GOOS+"/"+runtime.GOARCH != "linux/amd64" {
		args = append(args, "FUNCTIONS_PLATFORM=")
	}
	if out, err := exec.Command("make", args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	archive, err := zip.OpenReader(path)
	must(t, err)
	defer archive.Close()
	must(t, os.CopyFS(root, archive))
	for _, f := range archive.File {
		listing = append(listing, fmt.Sprintf("%o %s", f.Mode(), f.Name))
	}
	return root, listing
}

// host drives a custom handler as the Functions host does.
type host struct {
	t     *testing.T
	root  string
	url   string
	pid   int
	lines *bufio.Reader
}

func (h *host) file(name string) item.Value {
	text, err := os.ReadFile(filepath.Join(h.root, name))
	must(h.t, err)
	return item.MustParse(string(text))
}

func startHost(t *testing.T, root string, settings ...string) *host {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	h := &host{t: t, root: root, url: "http://" + listener.Addr().String()}
	cmd := exec.Command(filepath.Join(root, h.file("host.json").At(item.Path{"customHandler", "description", "defaultExecutablePath"}).Text()))
	// There is no folder that it could write to, but for its own, which is compared afterwards.
	cmd.Dir, cmd.Env = root, append(settings, "HOME=/dev/null", "TMPDIR=/dev/null", "FUNCTIONS_APP_ROOT_PATH="+root,
		fmt.Sprint("FUNCTIONS_CUSTOMHANDLER_PORT=", listener.Addr().(*net.TCPAddr).Port))
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, listener.Close())
	start(t, cmd)
	h.pid, h.lines = cmd.Process.Pid, bufio.NewReader(out)
	eventually(t, "the handler to listen", func() bool {
		response, err := http.Get(h.url)
		return err == nil && response.Body.Close() == nil
	})
	return h
}

func (h *host) post(path, body string) (int, item.Value) {
	h.t.Helper()
	request, err := http.NewRequest(http.MethodPost, h.url+path, strings.NewReader(body))
	must(h.t, err)
	request.Header.Set("X-Azure-Functions-InvocationId", "invocation-1")
	response, err := http.DefaultClient.Do(request)
	must(h.t, err)
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	reply, _ := item.Parse(string(text))
	if reply.Kind() != item.Object || response.Header.Get("Content-Type") != "application/json" {
		h.t.Fatalf("the host could not read this answer: %s", text)
	}
	return response.StatusCode, reply
}

// binding returns the name of a function's n-th binding.
func (h *host) binding(function string, n int) string {
	return h.file(function + "/function.json").At(item.Path{"bindings", fmt.Sprint(n), "name"}).Text()
}

func (h *host) invoke(function, data string) (int, item.Value) {
	h.t.Helper()
	return h.post("/"+function, fmt.Sprintf(`{"Data":{%q:%s},"Metadata":{"sys":{"MethodName":%q,"UtcNow":"2026-01-01T10:01:00.002Z"}}}`, h.binding(function, 0), data, function))
}

// drain invokes one of the two drain functions, and requires a status and some fields of its line.
func (h *host) drain(function, data string, status int, fields ...string) (messages []item.Value) {
	h.t.Helper()
	got, reply := h.invoke(function, data)
	line, err := h.lines.ReadString('\n')
	must(h.t, err)
	schematest.Conforms(h.t, "functions-line", line)
	head, _, _ := strings.Cut(line, `"containers"`)
	if got != status || slices.ContainsFunc(fields, func(field string) bool { return !strings.Contains(head, field) }) {
		h.t.Errorf("%s: %d %s\nwant %d %s", function, got, line, status, fields)
	}
	return slices.Collect(reply.Field("Outputs").Field(h.binding("drain", 1)).Elements())
}

const tick = `{"Schedule":{"AdjustForDST":true},"ScheduleStatus":{"Last":"0001-01-01T00:00:00","Next":"2026-01-01T10:01:00+00:00","LastUpdated":"2026-01-01T10:00:00.0041234+00:00"},"IsPastDue":false}`

func TestTheFunctionsZip(t *testing.T) {
	root, listing := unpack(t)
	want := []string{"644 drain-range/function.json", "644 drain/function.json", "644 host.json", "644 resolvers/append.js", "644 resolvers/union.check.yaml", "644 resolvers/union.js", "755 tiebreak-functions", "644 validate/function.json"}
	if !slices.Equal(listing, want) {
		t.Errorf("the zip holds %q", listing)
	}
	t.Run("drain", func(t *testing.T) { testDraining(t, root) })
	t.Run("validate", func(t *testing.T) { testValidating(t, root) })
	if entries, _ := os.ReadDir(root); len(entries) != 6 {
		t.Errorf("the app wrote to its folder: %v", entries)
	}
}

func testDraining(t *testing.T, root string) {
	a := serve(t)
	small, large := a.Mixed("carts", 30), a.Mixed("plain", 300)
	h := startHost(t, root, "TIEBREAK_ENDPOINT="+a.Endpoint(), "TIEBREAK_KEY="+a.Key, "TIEBREAK_QUEUE_ABOVE=100", "TIEBREAK_TIME_LIMIT=4m",
		"TIEBREAK_CONTAINERS=db/carts=union.js, db/plain=union.js")
	messages := h.drain("drain", tick, 200, `"depth":300,`, `"resolved":30,`, `"failed":0,`, `"invocation":"invocation-1"`)
	small.Verify("union")
	if len(messages) < 2 {
		t.Fatalf("the timer sent %s", messages)
	}
	a.Order("POST /splits", `{"container":"plain"}`)
	for layers, message := range messages {
		schematest.Conforms(t, "functions-message", message.String())
		for range (layers + 2) % 3 {
			message = item.FromString(message.String())
		}
		h.drain("drain-range", message.String(), 200, `"depth":0,`, `"failed":0,`)
	}
	large.Verify("union")
	h.drain("drain-range", messages[0].String(), 200, `"resolved":0,`) // A queue may deliver twice.
	h.drain("drain", `{"Schedule":{},"ScheduleStatus":null,"IsPastDue":true}`, 200, `"depth":0,"counted":true,"oldestAgeSeconds":0,"seen":0,"resolved":0,"failed":0,`)
}

func testValidating(t *testing.T, root string) {
	h := startHost(t, root)
	if level := h.file("validate/function.json").At(item.Path{"bindings", "0", "authLevel"}).Text(); level != "function" {
		t.Errorf("validate's authLevel is %q", level)
	}
	h.drain("drain", tick, 500, "TIEBREAK_ENDPOINT is not set")
	good, err := os.ReadFile(filepath.Join(checkout.Root(), "resolvers/highest-version.js"))
	must(t, err)
	for _, c := range []struct {
		source, rule string
		status       int
	}{
		{string(good), "", 200},
		{"function r(a, b) { return a; }", "never-writes", 422},
		{"function r() { for (;;) {} }", "limit", 422},
		{"function r() { var a = []; for (;;) a.push(new Array(1e6).fill(1)); }", "limit", 422},
	} {
		body, err := json.Marshal(map[string]any{"source": c.source, "partitionKey": "/pk", "cases": 300, "samples": []item.Value{item.MustParse(`{"id":"a","pk":"p","version":1}`)}})
		must(t, err)
		status, report := h.post("/api/validate", string(body))
		if status != c.status || c.rule != "" && !strings.Contains(report.String(), `"rule":"`+c.rule) {
			t.Errorf("%s: %d %.1500s", c.source, status, report)
		}
		if c.rule == "never-writes" {
			_, reply := h.invoke("validate", fmt.Sprintf(`{"Url":"http://localhost/api/validate","Method":"POST","Query":{},"Headers":{},"Params":{},"Body":%s}`, item.FromString(string(body))))
			output := reply.Field("Outputs").Field(h.binding("validate", 1))
			if output.Field("statusCode").String() != "422" || item.MustParse(output.Field("body").Text()) != report {
				t.Errorf("without forwarding: %.500s", reply)
			}
		}
	}
	t.Logf("peak memory: %.0f MB", peakMB(h.pid))
	if peak := peakMB(h.pid); peak > 400 {
		t.Errorf("the handler took %.0f MB", peak)
	}
}

// peakMB returns the most memory that a running process has had, or 0 where there is no /proc.
func peakMB(pid int) (kilobytes float64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(rest, &kilobytes)
	return kilobytes / 1024
}
