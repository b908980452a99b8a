package app

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/signed"
)

func manage(a *draintest.Account, method, path, body string) {
	a.T.Helper()
	request, err := http.NewRequest(method, a.Endpoint()+path, strings.NewReader(body))
	draintest.Must(a.T, err)
	date := time.Now().UTC().Format(http.TimeFormat)
	request.Header.Set("Authorization", signed.Authorization(a.Key, method, path, date))
	request.Header.Set("x-ms-date", date)
	request.Header.Set("x-ms-version", "2020-11-05")
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	draintest.Must(a.T, err)
	defer response.Body.Close()
	if response.StatusCode >= 300 {
		a.T.Fatalf("%s %s: %s", method, path, response.Status)
	}
}

// createAgain deletes a container, and creates one of the same name.
func createAgain(a *draintest.Account, id, partitionKey string) {
	a.T.Helper()
	manage(a, http.MethodDelete, "dbs/db/colls/"+id, "")
	manage(a, http.MethodPost, "dbs/db/colls",
		`{"id":"`+id+`","partitionKey":{"kind":"Hash","paths":["`+partitionKey+`"]},"conflictResolutionPolicy":{"mode":"Custom"}}`)
}

func TestAContainerThatIsCreatedAgainIsDrainedByItsNewKey(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	createAgain(a, "plain", "/ref")
	in := newInstance(t, of(a, "TIEBREAK_CONTAINERS=db/plain=append.js", "TIEBREAK_SKIP_CHECK=true"), sandbox.Start)
	in.invoke("/drain", "{}")

	createAgain(a, "plain", "/pk")
	backlog := a.Mixed("plain", 10)
	status, line := in.invoke("/drain", "{}")
	if status != 200 || line.Resolved != 10 {
		t.Errorf("%d %s", status, &in.log)
	}
	backlog.Verify("append")
}

func TestAJournalThatIsCreatedAgainIsLookedAtAgain(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	in := newInstance(t, of(a, "TIEBREAK_CONTAINERS=db/plain=append.js", "TIEBREAK_SKIP_CHECK=true"), sandbox.Start)
	in.invoke("/drain", "{}")
	backlog := a.Mixed("plain", 10)

	createAgain(a, "tiebreak-journal", "/other")
	_, line := in.invoke("/drain", "{}")
	if !strings.Contains(line.Error, "cannot hold a journal") || line.Depth != 10 {
		t.Errorf("with another key: %.600s", &in.log)
	}

	createAgain(a, "tiebreak-journal", "/fingerprint")
	in.invoke("/drain", "{}")
	backlog.Verify("append")

	manage(a, http.MethodDelete, "dbs/db/colls/tiebreak-journal", "")
	_, line = in.invoke("/drain", "{}")
	if !strings.Contains(line.Error, "nowhere to keep the journal") {
		t.Errorf("with none: %s", &in.log)
	}
}
