package cosmos_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

type fixedToken string

func (f fixedToken) GetToken(context.Context, policy.TokenRequestOptions) (azcore.AccessToken, error) {
	return azcore.AccessToken{Token: string(f), ExpiresOn: time.Now().Add(time.Hour)}, nil
}

func TestCreateJournalWithADataRole(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	token, err := a.Server.Token(time.Now().Add(time.Hour), "contributor")
	must(t, err)
	client, err := cosmos.NewClient(a.Endpoint(), cosmos.ClientOptions{Credential: fixedToken(token)})
	must(t, err)
	if created, err := client.CreateJournal(t.Context(), "db", "tiebreak-journal"); created || err != nil {
		t.Errorf("one that exists: %v, %v", created, err)
	}
	_, err = client.CreateJournal(t.Context(), "db", "my log")
	if want := `--database-name db --name 'my log' --partition-key-path /fingerprint --idx '{"indexingMode"`; !strings.Contains(fmt.Sprint(err), want) {
		t.Error(err)
	}
}

func TestCreateJournalWhenTheAnswerIsLost(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Order("POST /faults", `{"resource":"colls","operation":"create","status":503,"applied":true,"times":1}`)
	client, err := cosmos.NewClient(a.Endpoint(), cosmos.ClientOptions{Key: a.Key})
	must(t, err)
	_, err = client.CreateJournal(t.Context(), "db", "log")
	must(t, err)
	settings := a.Send("GET dbs/db/colls/log", "")
	if index := settings.Field("indexingPolicy").String(); strings.Count(index, `/?"`) != 7 || !strings.Contains(index, `"excludedPaths":[{"path":"/*"}]`) {
		t.Error(index)
	}
}
