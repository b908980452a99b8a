// Package operator is what the drain command and the Functions app share:
// how they sign in, how they vet a resolver, and how they describe a drain.
package operator

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"

	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/cosmos"
)

// Connect returns a client that uses the key, or without one the fallback's credential.
// An endpoint on this machine never gets a token.
func Connect(endpoint, key string, fallback cosmos.ClientOptions) (*cosmos.Client, error) {
	if fallback.Key = strings.TrimSpace(key); fallback.Key == "" && cosmos.IsLocal(endpoint) {
		return nil, &cosmos.Error{Message: "an endpoint on this machine needs a key", Fix: "set " + KeySetting + " to the key that tiebreak serve prints"}
	}
	return cosmos.NewClient(endpoint, fallback)
}

// DefaultCredential returns Azure's default chain of credentials, which is not touched until a token is needed.
func DefaultCredential() azcore.TokenCredential {
	return lazyCredential(sync.OnceValues(func() (*azidentity.DefaultAzureCredential, error) { return azidentity.NewDefaultAzureCredential(nil) }))
}

type lazyCredential func() (*azidentity.DefaultAzureCredential, error)

func (l lazyCredential) GetToken(ctx context.Context, options policy.TokenRequestOptions) (azcore.AccessToken, error) {
	credential, err := l()
	if err != nil {
		return azcore.AccessToken{}, err
	}
	return credential.GetToken(ctx, options)
}

// InputError gives an error of the account the form of any other bad input, with its fix apart.
func InputError(err error) error {
	if e, ok := errors.AsType[*cosmos.Error](err); ok {
		return &source.Error{Message: strings.TrimSuffix(err.Error(), "; "+e.Fix), Fix: e.Fix}
	}
	return err
}

// inputErrorOf is [InputError] for a caller that wants the message without the fix or the place.
func inputErrorOf(err error) *source.Error {
	if input, ok := errors.AsType[*source.Error](InputError(err)); ok {
		return input
	}
	return &source.Error{Message: err.Error()}
}
