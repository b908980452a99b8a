package wasm_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/sandboxtest"
	"github.com/tiebreak-sim/tiebreak/wasm"
)

func ExampleSandbox() {
	sandbox, err := wasm.NewSandbox(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	program, err := sandbox.Load(source.File{Name: "pay.js", Text: `(order) => ({ ...order, paid: true })`})
	if err != nil {
		log.Fatal(err)
	}
	call := script.Call{Args: []item.Value{item.MustParse(`{"total": 1.10}`)}}
	fmt.Println(program.Call(call).Returned)

	_ = sandbox.Close()
	fmt.Println(program.Call(call).Failure)
	// Output:
	// {"total":1.10,"paid":true}
	// pay.js: the sandbox is closed
}

func TestTheManualsResolver(t *testing.T) {
	manual, err := os.ReadFile("../docs/scripts.md")
	if err != nil {
		t.Fatal(err)
	}
	_, text, _ := strings.Cut(string(manual), "```js\n")
	text, _, _ = strings.Cut(text, "```")
	call := callOn(stored(t, `{"id":"a","pk":"p","version":1}`))
	const incoming = `{"id":"a","pk":"p","version":2}`
	call.Args = []item.Value{item.MustParse(incoming), call.Args[0]}
	if result := sandboxtest.Load(t, text).Call(call); result.Failure != nil || writes(call.Tx) != incoming {
		t.Errorf("wrote %s; %s", writes(call.Tx), describe(result.Failure))
	}
}
