package cli

import (
	"bytes"
	"context"
	"errors"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// flakyCredential gives tokens that have to be renewed for every request.
type flakyCredential struct {
	token  string
	isDown atomic.Bool
}

func (c *flakyCredential) GetToken(context.Context, policy.TokenRequestOptions) (azcore.AccessToken, error) {
	if c.isDown.Load() {
		return azcore.AccessToken{}, errors.New("the issuer is down")
	}
	return azcore.AccessToken{Token: c.token, ExpiresOn: time.Now()}, nil
}

type writerFunc func([]byte)

func (w writerFunc) Write(p []byte) (int, error) {
	w(p)
	return len(p), nil
}

// watchWithTokens runs a watch in this process, because the command gives no token to an account on this machine.
func watchWithTokens(ctx context.Context, t *testing.T, credential *flakyCredential, onLine writerFunc) error {
	a := draintest.Start(t, draintest.Scenario)
	var err error
	credential.token, err = a.Server.Token(time.Now().Add(time.Hour), "contributor")
	draintest.Must(t, err)
	cmd := &cobra.Command{}
	f := addDrainFlags(cmd)
	draintest.Must(t, cmd.ParseFlags([]string{"--container", "db/plain=" + draintest.Resolver("union"), "--skip-check",
		"--journal", filepath.Join(t.TempDir(), "journal.jsonl"), "--watch", "--interval", "1ms", "--format", "json"}))
	cmd.SetContext(ctx)
	cmd.SetOut(onLine)
	return f.run(cmd, func() (*cosmos.Client, error) {
		return cosmos.NewClient(a.Endpoint(), cosmos.ClientOptions{Credential: credential})
	})
}

func TestAWatchOutlastsAFailedRenewalOfItsToken(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var credential flakyCredential
	var passes string
	err := watchWithTokens(ctx, t, &credential, func(line []byte) {
		passes += map[bool]string{false: "+", true: "-"}[bytes.Contains(line, []byte("the issuer is down"))]
		credential.isDown.Store(len(passes) < 3)
		if len(passes) == 4 {
			stop()
		}
	})
	if err != nil || passes != "+--+" {
		t.Errorf("%v, after the passes %s", err, passes)
	}
}

func TestACredentialThatNeverWorkedEndsAWatch(t *testing.T) {
	var credential flakyCredential
	credential.isDown.Store(true)
	err := watchWithTokens(t.Context(), t, &credential, func(line []byte) { t.Fatalf("it went on: %s", line) })
	if err == nil || !strings.Contains(err.Error(), "the issuer is down") {
		t.Error(err)
	}
}
