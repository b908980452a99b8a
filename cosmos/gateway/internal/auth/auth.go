// Package auth checks master-key signatures, and issues and checks Entra-style tokens.
package auth

import (
	"cmp"
	"crypto/rand"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/tiebreak-sim/tiebreak/cosmos/gateway/internal/wire"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/signature"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// A signature lasts 15 minutes from its date. How far ahead the date may be is an assumption:
// the manual allows 15 minutes of skew, yet the service has been seen to refuse 7.
const (
	signatureLife = 15 * time.Minute
	clockAheadMax = 5 * time.Minute
)

// Authority guards one account. It is safe for concurrent use.
type Authority struct {
	key         *signature.Key
	tokenSecret []byte
	lastDate    atomic.Pointer[date] // Requests of one second share it, which saves parsing it.
}

type date struct {
	text string
	time time.Time
}

// New returns the authority of an account with the given key, in base64.
func New(key string) (*Authority, error) {
	parsed, err := signature.ParseKey(key)
	return &Authority{key: parsed, tokenSecret: []byte(rand.Text())}, err
}

// Authenticate returns what the sender of a request may do.
func (a *Authority) Authenticate(r *http.Request, now time.Time) (Grant, *wire.Error) {
	kind, credential, ok := signature.ParseAuthorization(r.Header.Get("Authorization"))
	switch {
	case !ok:
		return Grant{}, wire.Refuse(status.Unauthorized, "the Authorization header is missing, or is not type=master&ver=1.0&sig=SIGNATURE or type=aad&ver=1.0&sig=TOKEN")
	case kind == "master":
		err := a.checkSignature(r, credential, now)
		return Grant{master: err == nil}, err
	case kind == "aad":
		return a.checkToken(credential, now)
	}
	return Grant{}, wire.Refuse(status.Unauthorized, "unsupported in Tiebreak: authorization of the type %.20q", kind)
}

func (a *Authority) checkSignature(r *http.Request, sig string, now time.Time) *wire.Error {
	text := r.Header.Get("X-Ms-Date")
	signed := a.lastDate.Load()
	if signed == nil || signed.text != text {
		at, err := time.Parse(http.TimeFormat, strings.Replace(text, "gmt", "GMT", 1))
		if err != nil {
			return wire.Refuse(status.Unauthorized, "x-ms-date is %.60q, and must be a date such as Thu, 01 Jan 2026 00:00:00 GMT", text)
		}
		signed = &date{text, at}
		a.lastDate.Store(signed)
	}
	path := r.URL.Path
	if signature.ByRID(path) {
		path = cmp.Or(r.URL.RawPath, path) // The service does not decode a link by rid.
	}
	if resource := signature.ResourceOf(path); !a.key.Verify(r.Method, resource, text, sig) {
		return wire.Refuse(status.Unauthorized, "the signature does not match: either the key is wrong, or the text that was signed is not %.1500q",
			signature.Payload(r.Method, resource, text))
	}
	if age := now.Sub(signed.time); age > signatureLife || age < -clockAheadMax {
		return wire.Refuse(status.Forbidden, "the signature is not valid at this time: it is dated %s, and the server's clock says %s",
			text, now.UTC().Format(http.TimeFormat))
	}
	return nil
}

type claims struct {
	jwt.RegisteredClaims
	Actions []string `json:"actions"`
}

// Issue returns a token that grants roles and data actions until it expires.
// It has the shape of an Entra ID access token, and only this authority accepts it.
func (a *Authority) Issue(roles []string, expires time.Time) (string, error) {
	actions, err := expand(roles)
	if err != nil {
		return "", err
	}
	registered := jwt.RegisteredClaims{Issuer: "tiebreak", ExpiresAt: jwt.NewNumericDate(expires)}
	return jwt.NewWithClaims(jwt.SigningMethodHS256, claims{registered, actions}).SignedString(a.tokenSecret)
}

func (a *Authority) checkToken(token string, now time.Time) (Grant, *wire.Error) {
	var c claims
	_, err := jwt.ParseWithClaims(token, &c, func(*jwt.Token) (any, error) { return a.tokenSecret, nil },
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Name}), jwt.WithTimeFunc(func() time.Time { return now }))
	switch {
	case errors.Is(err, jwt.ErrTokenExpired):
		return Grant{}, wire.Refuse(status.Unauthorized, "the token has expired")
	case err != nil:
		return Grant{}, wire.Refuse(status.Unauthorized, "the token is not one that this server issued; get one from the control API's /tokens")
	}
	return Grant{actions: c.Actions}, nil
}
