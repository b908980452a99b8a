package rest

import (
	"context"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"github.com/tiebreak-sim/tiebreak/cosmos/internal/signature"
)

// authorizer makes Authorization headers from a key, or from Entra ID tokens.
type authorizer struct {
	key        *signature.Key
	credential azcore.TokenCredential

	mu    sync.Mutex
	scope string
	token azcore.AccessToken
}

func newAuthorizer(endpoint *url.URL, key string, credential azcore.TokenCredential) (*authorizer, error) {
	switch {
	case key == "" && credential == nil:
		return nil, &Error{Message: "there is neither a key nor a credential", Fix: "give one of them"}
	case key == "":
		return &authorizer{credential: credential, scope: "https://" + endpoint.Hostname() + "/.default"}, nil
	case strings.Contains(strings.ToLower(key), "accountkey="):
		return nil, &Error{Message: "the key is a connection string", Fix: "give only what follows AccountKey="}
	}
	parsed, err := signature.ParseKey(key)
	if err != nil {
		return nil, &Error{Message: err.Error(), Fix: "copy the whole primary key from the account's Keys page, without quotes"}
	}
	return &authorizer{key: parsed}, nil
}

func (a *authorizer) header(ctx context.Context, method string, path []string, date string) (string, error) {
	if a.key != nil {
		return a.key.Authorization(method, signature.ResourceOf(strings.Join(path, "/")), date), nil
	}
	token, err := a.currentToken(ctx)
	if err != nil {
		return "", &Error{Message: "cannot get an Entra ID token: " + excerpt(err.Error()),
			Fix: "sign in with az login, give the app a managed identity, or use the account's key", Denied: ctx.Err() == nil, lapsed: a.hadToken(), cause: err}
	}
	return url.QueryEscape("type=aad&ver=1.0&sig=" + token), nil
}

func (a *authorizer) currentToken(ctx context.Context) (string, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if time.Until(a.token.ExpiresOn) > 2*time.Minute {
		return a.token.Token, nil
	}
	token, err := a.credential.GetToken(ctx, policy.TokenRequestOptions{Scopes: []string{a.scope}})
	if err != nil && strings.Contains(err.Error(), "AADSTS500011") { // The tenant does not know the account as a resource.
		a.scope = "https://cosmos.azure.com/.default"
		token, err = a.credential.GetToken(ctx, policy.TokenRequestOptions{Scopes: []string{a.scope}})
	}
	if err == nil {
		a.token = token
	} else if time.Now().After(a.token.ExpiresOn) {
		return "", err
	}
	return a.token.Token, nil
}

func (a *authorizer) hadToken() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.token.Token != ""
}

// redact removes a request's credential from an answer that echoes it.
func redact(text, header string) string {
	_, secret, _ := signature.ParseAuthorization(header)
	for _, form := range []string{secret, url.QueryEscape(secret)} {
		if form != "" {
			text = strings.ReplaceAll(text, form, "(secret)")
		}
	}
	return text
}
