// Package signed signs the requests of tests and benchmarks. It shares no code with the gateway,
// which checks them.
package signed

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"
)

// Authorization returns the header for a request whose path goes by names. The date is its
// x-ms-date. A key that is not base64 gives a signature that is refused.
func Authorization(key, method, path, date string) string {
	parts := strings.Split(strings.Trim(path, "/"), "/")
	last := len(parts) - 1
	kind, link := parts[last], parts[:last] // A feed is signed with its parent's link.
	if len(parts)%2 == 0 {
		kind, link = parts[last-1], parts
	}
	secret, _ := base64.StdEncoding.DecodeString(key)
	mac := hmac.New(sha256.New, secret)
	_, _ = fmt.Fprintf(mac, "%s\n%s\n%s\n%s\n\n", strings.ToLower(method), kind, strings.Join(link, "/"), strings.ToLower(date))
	return url.QueryEscape("type=master&ver=1.0&sig=" + base64.StdEncoding.EncodeToString(mac.Sum(nil)))
}
