package signature

import (
	"fmt"
	"strings"
	"testing"
)

const (
	testKey  = "c2NyYXRjaA=="
	testDate = "Thu, 01 Jan 2026 00:00:00 GMT"
)

func mustKey(t testing.TB) *Key {
	key, err := ParseKey(testKey)
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func TestVectors(t *testing.T) {
	key := mustKey(t)
	for _, c := range []struct{ verb, path, want string }{
		{"GET", "/dbs/Db/colls/Co/conflicts", "7OYw54ptMYw0EOOyfowzoBKUtXtnftt7PatyVH8yxTM="},
		{"DELETE", "/dbs/Db/colls/Co/conflicts/AQAAAIAAAAEBAAAAAAAAQA==", "NJSR3OxY4ZFq3iGPiVRlVfMvQyBQrJzhCHRs8CmiVnw="},
		{"GET", "/dbs/AQAAAA==/colls/AQAAAIAAAAE=/docs/AQAAAIAAAAEHAAAAAAAAAA==/", "kaTRjOpFUtf0/zSb7OYF1nSbxSb543Qy37TDQl6iJpc="},
	} {
		resource := ResourceOf(c.path)
		kind, got, ok := ParseAuthorization(key.Authorization(c.verb, resource, testDate))
		if !ok || kind != "master" || got != c.want {
			t.Errorf("%s %s: got %s %s, want %s", c.verb, c.path, kind, got, c.want)
		}
		if !key.Verify(c.verb, resource, testDate, c.want) || key.Verify("PUT", resource, testDate, c.want) {
			t.Errorf("%s %s: Verify must accept this verb alone", c.verb, c.path)
		}
	}
}

func TestResourceOf(t *testing.T) {
	for path, want := range map[string]Resource{
		"/":                                     {},
		"/dbs":                                  {"dbs", ""},
		"//dbs/Db/":                             {"dbs", "dbs/Db"},
		"/dbs/Database/colls":                   {"colls", "dbs/Database"},
		"/dbs/Db/colls/Co/docs/a b+c":           {"docs", "dbs/Db/colls/Co/docs/a b+c"},
		"/dbs/A-A+AA==":                         {"dbs", "a-a+aa=="},
		"/dbs/AQAAAA==/colls/AQAAAIAAAAE=/docs": {"docs", "aqaaaiaaaae="},
		"/offers/AbCd":                          {"offers", "abcd"},
	} {
		if got := ResourceOf(path); got != want {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
}

func TestParseAuthorization(t *testing.T) {
	for _, header := range []string{
		"type=master&ver=1.0&sig=a+b/c=", "type%3dmaster%26ver%3d1.0%26sig%3da%2bb%2fc%3d", "type%3Dmaster%26ver%3D1.0%26sig%3Da%2Bb%2Fc%3D",
	} {
		if kind, credential, ok := ParseAuthorization(header); !ok || kind != "master" || credential != "a+b/c=" {
			t.Errorf("%s: got %q %q %v", header, kind, credential, ok)
		}
	}
	for _, header := range []string{"", "Bearer x", "type=master&sig=x", "%zz"} {
		if _, _, ok := ParseAuthorization(header); ok {
			t.Errorf("%q was accepted", header)
		}
	}
}

func TestKeyStaysSecret(t *testing.T) {
	if got := fmt.Sprintf("%v %#v", mustKey(t), mustKey(t)); got != "(account key) (account key)" {
		t.Errorf("printed %s", got)
	}
	if _, err := ParseKey("secret!"); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v", err)
	}
}

func FuzzAuthorization(f *testing.F) {
	f.Add("/dbs/AQAAAA==/colls", "type=master&ver=1.0&sig=x")
	key := mustKey(f)
	f.Fuzz(func(t *testing.T, path, header string) {
		ParseAuthorization(header)
		resource := ResourceOf(path)
		_, credential, ok := ParseAuthorization(key.Authorization("GET", resource, testDate))
		if !ok || !key.Verify("get", resource, testDate, credential) {
			t.Errorf("the signature of %q does not verify", path)
		}
	})
}
