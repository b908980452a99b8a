package english

import (
	"fmt"
	"testing"
)

func TestCount(t *testing.T) {
	got := []string{Count(0, "write"), Count(1, "entry"), Count(2, "entry"), Count(3, "key")}
	if fmt.Sprint(got) != "[0 writes 1 entry 2 entries 3 keys]" {
		t.Error(got)
	}
}
