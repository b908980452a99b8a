package quickjs

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
	"github.com/tiebreak-sim/tiebreak/wasm/internal/abi"
)

// run is one call in progress.
type run struct {
	*program
	*Machine
	documents
	input  script.Call
	result script.Result

	queue      []request
	sentBytes  int
	extraSteps int
	rejections map[int]*script.Failure
	responds   bool
	locatedAt  int

	// A call is run again when a quick first attempt falls short. Since it is deterministic,
	// it then makes the same requests, and gets the replies that the transaction gave before.
	replies   []reply
	served    int
	packing   bool
	needsJSON bool // An item could not be unpacked.
	needsLine bool // A document call has failed, and finding every call's line would slow those that do not.
}

// Call implements [script.Program].
func (p *program) Call(call script.Call) script.Result {
	machine, err := p.host.Acquire()
	if err != nil {
		clear(call.Hits)
		return script.Result{Failure: p.failure(script.Internal, 0, err.Error())}
	}
	defer p.host.Release(machine)
	r := &run{program: p, Machine: machine, input: call, packing: p.packs}
	r.tx, r.numbers.sources = call.Tx, slices.Clip(call.Args)
	if r.execute(); r.needsJSON {
		r = &run{program: p, Machine: machine, input: call, documents: r.documents, replies: r.replies}
		r.execute()
	}
	machine.Read(abi.Hits, call.Hits[:min(len(call.Hits), script.HitsMax)])
	failure := r.result.Failure
	if r.needsLine {
		again := &run{program: p, Machine: machine, input: call, packing: r.packing, replies: r.replies}
		again.input.Lines = true
		if again.execute(); again.result.Failure != nil {
			failure.Line = again.result.Failure.Line
		}
	}
	if failure != nil && failure.Line == 0 {
		failure.Line = p.entry.Line
	}
	return r.result
}

func (r *run) execute() {
	r.restore(r.memory)
	r.advance(stepStart, r.startText())
	for len(r.queue) > 0 && r.result.Failure == nil {
		next := r.queue[0]
		r.queue[0], r.queue = request{}, r.queue[1:]
		r.serve(next)
	}
	if r.responds && r.result.Failure == nil {
		r.settle(r.call(r.Machine, r.step, stepFinish))
	}
	r.result.Steps = max(r.result.Steps, r.steps())
	if len(r.rejections) > 0 {
		for _, number := range slices.Sorted(maps.Keys(r.rejections)) {
			r.result.Rejections = append(r.result.Rejections, r.rejections[number])
		}
	}
}

func (r *run) steps() int64 {
	return int64(script.StepsMax + r.extraSteps - max(r.fuel()-abi.FuelReserve, 0))
}

// allowFor adds steps for reading a large input and writing it out again.
func (r *run) allowFor(bytes int) {
	const stepsPerByte, extraMax = 12, 3 * script.StepsMax
	if bytes > packBytesMax {
		extra := min(bytes, (extraMax-r.extraSteps)/stepsPerByte) * stepsPerByte
		r.extraSteps += extra
		r.charge(-extra)
	}
}

// startText is the JSON that the prelude's first step takes.
func (r *run) startText() []byte {
	self, alt := "", ""
	if r.input.Tx != nil {
		self, alt = r.input.Tx.Scope().SelfLink(), r.input.Tx.Scope().NameLink()
	}
	seed := (r.input.Env.Seed + 1) * 0x9e3779b97f4a7c15
	flags := bit(r.input.Lines) | bit(r.packing)<<1
	text := append(r.text[:0], '[')
	for _, n := range [...]int64{r.input.Env.Now.UnixMilli(), int64(int32(seed >> 32)), int64(int32(seed)), int64(r.input.RefuseFrom), int64(flags)} {
		text = append(strconv.AppendInt(text, n, 10), ',')
	}
	for _, link := range [...]string{self, alt} {
		text = append(append(text, item.FromString(link).String()...), ',')
	}
	text = append(text, '[')
	for i, arg := range r.input.Args {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(text, cmp.Or(arg.String(), "null")...)
	}
	return append(text, "]]"...)
}

// advance gives the prelude a step to take, and then runs the promise jobs that come of it.
func (r *run) advance(step uint64, json []byte) {
	r.allowFor(len(json))
	op, text := abi.ReadObject, r.packer.pack(string(json))
	if text == nil {
		op, text = abi.ParseJSON, json
	} else {
		r.text = json
	}
	value := r.withText(text, func(address uint64) uint64 {
		// The last argument is no flags for the one, and an empty file name for the other.
		return r.run(op, r.context, address, uint64(len(text)), bit(op == abi.ParseJSON)*(address+uint64(len(text))))
	})
	outcome := value
	if value != abi.Exception {
		outcome = r.call(r.Machine, r.step, step, value, r.topLevel)
	}
	if step == stepAnswer {
		r.run(abi.FreeValue, r.context, value)
	}
	r.settle(r.runJobs(outcome))
}

// runJobs takes and gives the outcome so far.
func (r *run) runJobs(outcome uint64) uint64 {
	for status := int32(1); status > 0 && outcome != abi.Exception && r.fuel() >= abi.FuelReserve; {
		const stepsPerJob = 300
		r.charge(stepsPerJob)
		if status = int32(r.run(abi.ExecutePendingJob, r.runtime, abi.Out)); status < 0 {
			outcome = abi.Exception
		}
	}
	return outcome
}

// settle takes in what an operation did, and sets the failure if it did not end well.
func (r *run) settle(outcome uint64) {
	r.takeRecords()
	if r.result.Failure != nil {
		return
	}
	limit, trapped := r.exceeded(), r.trapped
	if limit != "" || trapped {
		// The frames of the calls that the trap cut short are still there to be read.
		const stepsToLook = 1_000_000
		r.result.Steps, r.trapped, r.restored = r.steps(), false, nil
		r.refill(abi.SpareTop, abi.PagesLimit+abi.PagesSpare, stepsToLook)
	}
	switch {
	case trapped:
		r.call(r.Machine, r.step, stepLocate)
		r.takeRecords()
	case outcome == abi.Exception:
		r.describeException()
		if r.result.Failure != nil {
			r.locatedAt = r.result.Failure.Line
		} else if limit == "" {
			limit = r.exceeded() // A getter of the thrown value did not end.
		}
	case limit == "":
		return
	}
	if limit != "" {
		r.result.Failure = r.failure(script.Limit, r.locatedAt, limit)
	} else if trapped || r.result.Failure == nil {
		r.result.Failure = r.failure(script.Internal, r.locatedAt, "the JavaScript engine crashed")
	}
}

func (r *run) describeException() {
	const errorBackTrace = 2 // Where the last throw was, which a thrown string does not say.
	exception := r.run(abi.GetException, r.context)
	r.store(abi.Argv, r.context|abi.Out<<32)
	r.run(abi.Command, errorBackTrace, abi.Argv)
	r.call(r.Machine, r.step, stepThrew, exception, r.load(abi.Out))
	r.takeRecords()
}

func (r *run) takeRecords() {
	records := r.records(make([]string, 0, 8))
	for len(records) > 0 && records[0] != "" {
		kind, text := records[0][0], records[0][1:]
		if strings.IndexByte("ofuj", kind) < 0 {
			r.note(kind, text)
			records = records[1:]
			continue
		}
		if len(records) < 3 {
			return
		}
		if kind == 'o' {
			r.enqueue(text, records[1], records[2])
		} else {
			r.noteError(kind, text, records[1], records[2])
		}
		records = records[3:]
	}
}

func (r *run) note(kind byte, text string) {
	addLine := func(lines *[]int) {
		if line := cmp.Or(r.lineIn(text), r.entry.Line); !slices.Contains(*lines, line) {
			*lines = append(*lines, line)
		}
	}
	switch kind {
	case 'c':
		addLine(&r.result.ClockLines)
	case 'r':
		addLine(&r.result.RandomLines)
	case 'l':
		r.result.Logs = append(r.result.Logs, strings.ToValidUTF8(text, "\ufffd"))
	case 'v':
		value, _ := item.Parse(text)
		r.result.Returned = r.numbers.restore(value)
	case 'b':
		r.responds = true
	case 'B':
		value, _ := item.Parse(text)
		r.result.Response = r.numbers.restore(value)
	case 'w':
		r.locatedAt = r.lineIn(text)
	case 'h':
		number, _ := strconv.Atoi(text)
		delete(r.rejections, number)
	}
}

func (r *run) noteError(kind byte, head, message, trace string) {
	failure := r.failure(script.Threw, r.lineIn(trace), strings.ToValidUTF8(message, "\ufffd"))
	if kind == 'j' {
		var promise string
		promise, head, _ = strings.Cut(head, " ")
		number, _ := strconv.Atoi(promise)
		if r.rejections == nil {
			r.rejections = map[int]*script.Failure{}
		}
		r.rejections[number], failure.Line = failure, cmp.Or(failure.Line, r.entry.Line)
	} else if r.result.Failure == nil {
		r.result.Failure = failure
	}
	number, _ := strconv.ParseInt(head, 10, 32)
	if failure.Number = int(number); kind == 'u' {
		failure.Kind = script.Unsupported
	}
}

// The flags of a document call.
const (
	callRefused = 1 << iota
	callHasCallback
	callAnswered
	callPacked
	callTakesItem
)

// enqueue reads a document call: a character that holds its flags, its method, its options and its stack trace.
func (r *run) enqueue(head, link, body string) {
	head, rest, _ := strings.Cut(head, "\n")
	options, trace, _ := strings.Cut(rest, "\n")
	if head == "" || r.needsJSON {
		return
	}
	flags := head[0] - '@'
	if flags&callPacked != 0 {
		var ok bool
		if body, ok = r.unpacker.unpack(body, r.names); !ok {
			r.needsJSON, r.result.Failure = true, r.failure(script.Internal, 0, "an item could not be unpacked")
			return
		}
	}
	operation := script.Operation{Method: head[1:], Refused: flags&callRefused != 0, Callback: flags&callHasCallback != 0, Line: r.lineIn(trace)}
	if r.input.Lines && operation.Line == 0 {
		operation.Line = r.entry.Line
	}
	r.result.Operations = append(r.result.Operations, operation)
	const stepsPerCall = 500
	r.charge(stepsPerCall + len(body)/4)
	if r.sentBytes += len(link) + len(body) + len(options); r.sentBytes > sentBytesMax && r.result.Failure == nil {
		r.result.Failure = r.failure(script.Limit, 0, outOfMemory)
	}
	if !operation.Refused {
		next := request{number: len(r.result.Operations), method: operation.Method, link: link, body: body, answered: flags&callAnswered != 0}
		next.bare = r.terse && flags&callTakesItem == 0
		if options != "" {
			next.options, _ = item.Parse(options)
		}
		r.queue = append(r.queue, next)
	}
}

// serve carries out a document call, and calls the script back.
func (r *run) serve(next request) {
	if r.served == len(r.replies) {
		r.replies = append(r.replies, r.perform(next))
	}
	answer, operation := r.replies[r.served], &r.result.Operations[next.number-1]
	r.served++
	r.charge(answer.steps)
	if !answer.unsupported {
		operation.Status = answer.status
	}
	switch {
	case answer.unsupported:
		r.result.Failure, r.needsLine = r.failure(script.Unsupported, operation.Line, answer.message), !r.input.Lines
	case r.fuel() < abi.FuelReserve:
		r.locatedAt = operation.Line
		r.settle(abi.Undefined)
	case next.answered && next.bare && answer.status < status.BadRequest:
		r.settle(r.runJobs(r.call(r.Machine, r.step, stepSucceeded, uint64(next.number))))
	case next.answered:
		r.advance(stepAnswer, answer.appendText(r.text[:0], next.number))
	case answer.status >= status.BadRequest:
		message := fmt.Sprintf("%s failed with %d and has no callback: %s", next.method, answer.status, answer.message)
		r.result.Failure, r.needsLine = r.failure(script.Threw, operation.Line, message), !r.input.Lines
		r.result.Failure.Number = answer.status
	}
}
