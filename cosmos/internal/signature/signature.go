// Package signature makes and checks Cosmos DB's master-key signatures. The client and the
// gateway share it, so that they cannot disagree about what is signed.
package signature

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/url"
	"strings"
	"sync"
)

// Resource is what a signature says that a request is about.
type Resource struct {
	Type string // Such as docs. Empty for the account.
	Link string
}

// ResourceOf returns what must be signed for a URL's path, which is not percent-encoded.
// A feed is signed with its parent's link. A path by rid is signed with its last rid alone.
func ResourceOf(path string) Resource {
	link := strings.Trim(path, "/")
	if link == "" {
		return Resource{}
	}
	var resource Resource
	parent, last := cutLast(link)
	if isFeed := strings.Count(link, "/")%2 == 0; isFeed {
		resource = Resource{last, parent}
	} else {
		_, resource.Type = cutLast(parent)
		resource.Link = link
	}
	if ByRID(link) {
		_, rid := cutLast(resource.Link)
		resource.Link = strings.ToLower(rid)
	}
	return resource
}

func cutLast(link string) (parent, last string) {
	slash := strings.LastIndexByte(link, '/')
	return link[:max(slash, 0)], link[slash+1:]
}

// ByRID reports whether a path goes by resource ids and not by names. The database's
// segment alone decides: it does if that is four bytes in base64. Offers have no names.
func ByRID(path string) bool {
	kind, rest, _ := strings.Cut(strings.TrimLeft(path, "/"), "/")
	database, _, _ := strings.Cut(rest, "/")
	if kind != "dbs" || len(database) != 8 || !strings.HasSuffix(database, "==") {
		return kind == "offers"
	}
	_, err := base64.StdEncoding.DecodeString(strings.ReplaceAll(database, "-", "/"))
	return err == nil
}

// Key is an account's master key. It is safe for concurrent use, and never prints its secret.
type Key struct{ signers sync.Pool }

// signer is pooled because keying an HMAC costs as much as signing with it.
type signer struct {
	mac    hash.Hash
	buffer []byte
}

// ParseKey reads a key in base64, as the portal shows it. Its error never holds the text.
func ParseKey(text string) (*Key, error) {
	secret, err := base64.StdEncoding.DecodeString(strings.TrimSpace(text))
	if err != nil || len(secret) == 0 {
		return nil, errors.New("the account key is not base64")
	}
	key := &Key{}
	key.signers.New = func() any { return &signer{mac: hmac.New(sha256.New, secret)} }
	return key, nil
}

// Format keeps the secret out of logs, whatever the verb.
func (k *Key) Format(state fmt.State, _ rune) { _, _ = io.WriteString(state, "(account key)") }

// Payload returns the text that is signed. The date is the x-ms-date header.
func Payload(verb string, resource Resource, date string) string {
	return string(appendPayload(nil, verb, resource, date))
}

func appendPayload(b []byte, verb string, resource Resource, date string) []byte {
	b = append(appendLower(b, verb), '\n')
	b = append(appendLower(b, resource.Type), '\n')
	b = append(append(b, resource.Link...), '\n')
	return append(appendLower(b, date), '\n', '\n')
}

func appendLower(b []byte, text string) []byte {
	for i := range len(text) {
		c := text[i]
		if c >= 'A' && c <= 'Z' {
			c += 'a' - 'A'
		}
		b = append(b, c)
	}
	return b
}

// Sign returns a request's signature in base64.
func (k *Key) Sign(verb string, resource Resource, date string) string {
	s := k.signers.Get().(*signer)
	defer k.signers.Put(s)
	s.buffer = appendPayload(s.buffer[:0], verb, resource, date)
	s.mac.Reset()
	s.mac.Write(s.buffer)
	s.buffer = s.mac.Sum(s.buffer[:0])
	return base64.StdEncoding.EncodeToString(s.buffer)
}

// Verify reports, in constant time, whether a signature is the request's.
func (k *Key) Verify(verb string, resource Resource, date, signature string) bool {
	return hmac.Equal([]byte(k.Sign(verb, resource, date)), []byte(signature))
}

// Authorization returns the value of a request's Authorization header.
func (k *Key) Authorization(verb string, resource Resource, date string) string {
	return url.QueryEscape("type=master&ver=1.0&sig=" + k.Sign(verb, resource, date))
}

// ParseAuthorization splits an Authorization header, percent-encoded or not, into its type
// (master or aad) and its signature or token.
func ParseAuthorization(header string) (kind, credential string, ok bool) {
	// PathUnescape leaves a plus alone, which base64 needs.
	header, err := url.PathUnescape(header)
	if err != nil {
		return "", "", false
	}
	version := ""
	for field := range strings.SplitSeq(header, "&") {
		switch name, value, _ := strings.Cut(field, "="); name {
		case "type":
			kind = value
		case "ver":
			version = value
		case "sig":
			credential = value
		}
	}
	return kind, credential, kind != "" && version != "" && credential != ""
}
