package operator

import (
	"fmt"
	"strings"
	"testing"
)

func TestEndpointAndKey(t *testing.T) {
	const shop, key = "https://shop.example:443/", "c2VjcmV0MQ=="
	const whole = "AccountEndpoint=" + shop + ";AccountKey=" + key + ";"
	for _, c := range []struct{ endpoint, key, text, fault string }{
		{shop, key, " ", ""},
		{"", "", whole, ""},
		{"", "", " accountkey = " + key + " ; Database=db;; ACCOUNTENDPOINT=" + shop + "\n", ""},
		{"https://SHOP.example", key, whole, ""},
		{"https://other.example", "", whole, "another account"},
		{"https://shop.example:444", "", whole, "another account"},
		{"http://shop.example:443", "", whole, "another account"},
		{whole, "", whole, "another account"},
		{"", "b3RoZXI=", whole, "another key"},
		{"", key, "AccountEndpoint=" + shop, "no AccountKey"},
		{shop, "", "AccountKey=" + key, "no AccountEndpoint"},
		{"", "", key, "no AccountEndpoint"},
		{"", "", whole + whole, "twice"},
		{"", "", "AccountEndpoint=" + key + ";AccountKey=" + key, "not an https URL"},
		{"", "", "AccountEndpoint=" + shop + ";AccountKey=" + key + `"`, "cannot be used"},
	} {
		gotEndpoint, gotKey, err := EndpointAndKey(c.endpoint, c.key, c.text)
		said := fmt.Sprint(err)
		switch {
		case c.fault == "" && (err != nil || gotEndpoint != shop || gotKey != key):
			t.Errorf("%+v: %s, %s, %v", c, gotEndpoint, gotKey, err)
		case c.fault != "" && (gotKey != "" || !strings.Contains(said, c.fault)):
			t.Errorf("%+v: %v", c, err)
		case strings.Contains(said, key[:6]) || strings.Contains(said, "shop"):
			t.Errorf("the error quotes its input: %v", err)
		}
	}
}
