package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/tiebreak-sim/tiebreak"
	"github.com/tiebreak-sim/tiebreak/core/check"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/sim"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/report/term"
	"github.com/tiebreak-sim/tiebreak/wasm"
)

// coreFlag adds --core. Its value is empty unless the command is to work inside that module.
func coreFlag(cmd *cobra.Command) *string {
	path := cmd.Flags().String("core", "", "work inside this WebAssembly module, the `FILE.wasm` that make wasm builds")
	_ = cmd.MarkFlagFilename("core", "wasm")
	return path
}

// coreModule is a core module that lasts as long as the process.
type coreModule struct {
	*wasm.Core
	stderr   io.Writer
	progress func(done, total int)
}

func openCore(cmd *cobra.Command, path string) (*coreModule, error) {
	const bytesMax = 64 << 20
	refuse := func(err error) error {
		if wrapped, ok := errors.AsType[*os.PathError](err); ok {
			err = fmt.Errorf("cannot read the core module: %w", wrapped.Err)
		}
		return &source.Error{File: path, Message: err.Error(), Fix: "name dist/tiebreak.wasm, which make wasm builds"}
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, refuse(err)
	}
	defer file.Close()
	module, err := io.ReadAll(io.LimitReader(file, bytesMax+1))
	if err == nil && len(module) > bytesMax {
		err = fmt.Errorf("it is larger than %d MB, which no core module is", bytesMax>>20)
	}
	if err != nil {
		return nil, refuse(err)
	}
	m := &coreModule{stderr: cmd.ErrOrStderr(), progress: func(int, int) {}}
	bar := term.NewProgress(m.stderr)
	bar.Set("compiling the core module", 0, 0)
	defer bar.Clear()
	m.Core, err = wasm.NewCore(cmd.Context(), module, wasm.CoreOptions{Progress: func(done, total int) { m.progress(done, total) }})
	if cmd.Context().Err() != nil {
		return nil, exitNoVerdict
	} else if err != nil {
		return nil, refuse(err)
	}
	return m, nil
}

func (m *coreModule) call(ctx context.Context, op string, request item.Value, load source.Loader, result any) error {
	text, err := m.Call(ctx, request.With("op", item.FromString(op)), load)
	if errors.Is(err, wasm.ErrLimit) || err != nil && ctx.Err() != nil {
		term.New(m.stderr).Printf("no verdict: %s\n", err.Error())
		return exitNoVerdict
	} else if err != nil {
		return err
	}
	return json.Unmarshal(text, result)
}

// runInCore is tiebreak.Run inside a core module, for the scenario that an argument names.
func runInCore(cmd *cobra.Command, path, name string, options tiebreak.RunOptions) (*sim.Report, error) {
	file, load, err := findScenario(cmd, name)
	if err != nil {
		return nil, err
	}
	m, err := openCore(cmd, path)
	if err != nil {
		return nil, err
	}
	request := item.FromMembers(item.Member{Name: "file", Value: item.FromString(file.Name)},
		item.Member{Name: "timeline", Value: item.FromBool(options.Timeline)}, item.Member{Name: "source", Value: item.FromString(file.Text)})
	if options.Seed != nil {
		request = request.With("seed", item.FromInt(int64(*options.Seed)))
	}
	var report sim.Report
	return &report, m.call(cmd.Context(), "run", request, load, &report)
}

// check is tiebreak.Check inside the module.
func (m *coreModule) check(ctx context.Context, request check.Request, progress func(done, total int)) (check.Result, error) {
	body, err := request.MarshalJSON()
	if err != nil {
		return check.Result{}, err
	}
	var report check.Report
	m.progress = progress
	if err := m.call(ctx, "check", item.FromMembers(item.Member{Name: "request", Value: item.MustParse(string(body))}), nil, &report); err != nil {
		return check.Result{}, err
	}
	if len(report.Results) != 1 {
		return check.Result{}, errors.New("the core module gave no result")
	}
	return report.Results[0], nil
}
