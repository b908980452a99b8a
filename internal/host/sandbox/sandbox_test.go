package sandbox

import (
	"context"
	"errors"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/wasm"
)

func TestAFailureToStartIsReportedAndNotKept(t *testing.T) {
	for name, fail := range map[string]func(context.Context) (*wasm.Sandbox, error){
		"it is not created": func(context.Context) (*wasm.Sandbox, error) { return nil, errors.New("no memory") },
		"its engine cannot boot": func(ctx context.Context) (*wasm.Sandbox, error) {
			created, err := wasm.NewSandbox(ctx)
			if err != nil {
				return nil, err
			}
			return created, created.Close()
		},
	} {
		l := lazy{create: fail}
		_, err := l.start()
		if err == nil {
			t.Errorf("%s: the failure is not reported", name)
		}
		l.create = wasm.NewSandbox
		_, err = l.Load(source.File{Name: "r.js", Text: "function r() {}"})
		if err != nil {
			t.Errorf("%s: the failure is kept: %v", name, err)
		}
	}
}
