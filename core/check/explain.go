package check

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// explain puts a fault into words, with the line to look at and an example. It returns nothing
// for a failed call whose callback turns out to handle the error.
func (c *checker) explain(f fault) Finding {
	last := f.hubs[len(f.hubs)-1]
	var message, fix string
	line := f.line
	switch {
	case f.rule == ruleHalfMerge || f.cause == causeRejected:
		line, message, fix = explainRefusal(f)
	case f.rule == ruleErasesData || f.path != nil:
		line = c.blame(f)
		message, fix = explainLoss(f)
	case f.rule == ruleInvariant && f.trial.example != nil:
		line = c.blame(f)
		message, fix = c.explainExample(f)
	case f.rule == ruleThrows:
		message, fix = c.explainThrow(last.call)
	case f.rule == ruleLimit:
		message = fmt.Sprintf("It does not finish when %s: %s. The service gives up after 5 seconds, and sends the conflict to the feed.", meeting(last.call.arguments), last.call.failure().Message)
		fix = "give every loop and recursion an end, and keep regular expressions and allocations small"
		if last.under.refuseFrom > 0 {
			message, fix = "It does not finish when a document call is refused: "+last.call.failure().Message+".", "throw when a call returns false; trying again cannot succeed"
		}
	case f.rule == ruleNondeterministic:
		line, message, fix = c.explainChance(f)
	case f.rule == ruleNotIdempotent:
		line = c.blame(f)
		message = fmt.Sprintf("The same write, delivered again, changes %s. That happens when a client retries in another region, or a drainer repeats work.", c.whatDiffers(f))
		fix = "merge with operations that can be repeated, such as max and a union by key; to add up counts, keep one for each region (tiebreak init region-counter)"
	case f.rule == ruleOrderDependent:
		line = c.blame(f)
		message, fix = c.explainOrder(f)
	case f.rule == ruleInvariant:
		line, message, fix = c.blame(f), fmt.Sprintf("The invariant on line %d of %s fails: %s.", f.violation.Line, c.file.Name, f.violation.Message), f.violation.Fix
	default:
		line, message, fix = c.explainWarning(f)
	}
	if message == "" {
		return Finding{}
	}
	if slices.ContainsFunc(last.calls(), func(c *call) bool { return c.arguments.IsTombstone && len(c.arguments.Conflicting) > 0 }) {
		message += " (The arguments for an item that was deleted and created again are inferred: Microsoft does not document them.)"
	}
	found := c.newFinding(f.rule, cmp.Or(line, c.plain.Entry().Line), message, fix)
	found.Example, found.Scenario = c.example(f), c.scenario(f)
	if f.subject != nil {
		found.Path = f.subject.String()
	} else if f.breaksInvariant() {
		found.Path = c.declared.Invariants[f.violation.Index].Path.String()
	}
	return found
}

// meeting describes a conflict by its arguments.
func meeting(args conflict.Arguments) string {
	switch rivals := len(args.Conflicting) > 0; {
	case !args.Incoming.Defined():
		return "a delete meets an update"
	case args.IsTombstone && rivals:
		return "an update meets an item that was deleted and created again"
	case args.IsTombstone:
		return "an update meets a delete"
	case args.Existing.Defined() && rivals:
		return "an update takes a unique key that another item holds"
	case args.Existing.Defined():
		return "two regions update one item"
	case len(args.Conflicting) > 1:
		return "an insert clashes with several items"
	case rivals && args.Conflicting[0].Field("id") != args.Incoming.Field("id"):
		return "two items claim one unique key"
	}
	return "two regions create the same id"
}

func (c *checker) explainThrow(failed *call) (message, fix string) {
	failure, args, said := failed.failure(), failed.arguments, c.engineMessage(failed)
	message = fmt.Sprintf("It throws when %s: %.300s.", meeting(args), strings.TrimSuffix(failure.Message, "."))
	if failed.Failure != nil {
		message += " Its writes are rolled back, and the conflict goes to the feed."
	} else {
		message += " That is inside a promise, so nothing is rolled back and nothing reaches the feed: the write is lost unseen."
	}
	onNull := strings.Contains(said, "null")
	switch {
	case onNull && !args.Incoming.Defined():
		return message, "incomingItem is null for a delete: test for that first, and delete existingItem"
	case onNull && args.IsTombstone:
		return message, "existingItem is null when isTombstone is true: test for that first, and return if the delete should win"
	case onNull && !args.Existing.Defined():
		return message, "existingItem is null for an insert: the rival is in conflictingItems"
	case failure.Number == status.Conflict:
		return message, "delete every item in conflictingItems before creating one, or replace the item that holds the id"
	case failure.Number == status.NotFound:
		return message, "use the _self of existingItem or of an item in conflictingItems; that of incomingItem may name nothing at the hub"
	case strings.Contains(said, "is not defined"):
		return message, "declare it; the service offers only getContext(), __ and console.log"
	}
	return message, "handle these versions without throwing; if they belong in the feed, accept this finding in the spec"
}

func (c *checker) explainOrder(f fault) (message, fix string) {
	first, second := f.hubs[0], f.hubs[1]
	differences := c.differences(f.trial, first, second)
	when := fmt.Sprintf("When three regions write at once, %s depends on the order in which they reach the hub.", c.whatDiffers(f))
	if f.cause != causeThree {
		when = fmt.Sprintf("When %s, %s depends on which write reaches the hub first.", meeting(first.calls()[0].arguments), c.whatDiffers(f))
	}
	if field := c.absentField(); field != nil {
		when += fmt.Sprintf(" Line %d reads %s, which no sample has.", field.Line, field.Name)
	}
	stores := func(h *hub) bool { return h.call != nil && slices.ContainsFunc(h.call.Operations, isWrite) }
	switch {
	case f.cause == causeSide:
		return when + " The item itself ends the same.", "make the side item's id and content from the losing version alone; if the difference does no harm, accept this finding in the spec"
	case f.cause == causeDelete:
		return when, "give a delete the same fate in both orders: delete existingItem when incomingItem is null, and store nothing when isTombstone is true"
	case f.trial.kind == deletes:
		return when, "when isTombstone is true, an earlier call may have brought the item back: compare with conflictingItems before storing"
	case !slices.ContainsFunc(differences, func(d Difference) bool { return !reordered(d) }):
		return when, fmt.Sprintf("sort the list before storing it, or if its order has no meaning declare %s: { set: true } under fields in the spec", differences[0].Path)
	case f.cause == causeThree && c.script.Item.Field("_ts") != nil:
		return when, "do not compare _ts: what the resolver stores gets a new one, which beats every write still on its way; compare a field that the application sets"
	case f.cause == causeThree:
		return when, "make the merge associative: merging A with B and then with C must equal merging A with the merge of B and C, as max and union do"
	case f.cause != causeReplace && !stores(first) && !stores(second):
		return when, "on an insert existingItem is null and the rival is in conflictingItems: compare with it, and store the winner"
	}
	return when, "choose by what the versions hold, never by which is incoming and which is existing; if writers never change the field, declare it constant in the spec"
}

// absentField returns a field that the script compares and no sample has.
func (c *checker) absentField() *js.Usage {
	for _, field := range c.script.Item.Fields {
		if field.Compared && !item.IsSystem(field.Name) && !c.shapes.Has(item.Path{field.Name}) {
			return field
		}
	}
	return nil
}

func (c *checker) explainWarning(f fault) (line int, message, fix string) {
	last := f.hubs[len(f.hubs)-1]
	switch {
	case f.rule == ruleTie:
		return cmp.Or(ranAt(c.script.Rankings, f, ""), c.blame(f)),
			fmt.Sprintf("When two versions are equal on all that it compares, the order of arrival picks the winner, and so decides %s.", c.whatDiffers(f)),
			"break the tie on something that differs between writers, such as a region's name or the content itself (tiebreak init highest-version)"
	case f.cause == causePayload:
		return c.blame(f), "A field that the script does not name is taken from whichever version arrives first or last, so one writer's change to it is dropped.",
			"decide every field by what the versions hold; if items have no other field, give a real one with --sample"
	case f.rule == ruleDeleteUndone:
		return c.blame(f), "One region deleted the item, and an update made without seeing that is stored all the same.",
			"store nothing when isTombstone is true, and delete existingItem when incomingItem is null; if updates should beat deletes, accept this finding in the spec"
	}
	for _, s := range c.script.Swallowed {
		if i := slices.IndexFunc(last.call.Operations, func(op script.Operation) bool { return swallowed(op) && op.Method == s.Method && op.Line == s.CallLine }); i >= 0 {
			return s.FuncLine, fmt.Sprintf("%s fails with %d when %s, and its callback ignores that. The script commits as if it had succeeded.",
				s.Method, last.call.Operations[i].Status, meeting(last.call.arguments)), fixSwallow
		}
	}
	return 0, "", ""
}

const fixSwallow = "start the callback with if (err) throw err;"

func (c *checker) explainNeverWrites(f fault, s *search) Finding {
	if f.trial.writes == nil {
		f.trial = c.generate(0, &corpus{})
	}
	run := &session{checker: c, program: c.counting, tally: c.newTally()}
	p := run.play(f.trial)
	f.hubs = []*hub{p.after(0, 1), p.after(1, 0)}
	line, message := c.plain.Entry().Line, "It stores nothing on any conflict, so the write that reaches the hub second is always lost, with no entry in the feed."
	fix := "store the winner with replaceDocument, or with createDocument after deleting conflictingItems"
	switch field := c.absentField(); {
	case s.returned:
		line, message = cmp.Or(ranAt(c.script.Returns, f, ""), line), message+" The service ignores what a resolver returns."
	case field != nil:
		line, message, fix = field.Line, message+fmt.Sprintf(" It compares %s, which no sample has.", field.Name), c.nearestField(item.Path{field.Name})
	case s.tried:
		message, fix = message+" Every write that it tries fails.", "throw the error in each callback, to see why"
	case len(c.script.Stores) > 0:
		line, message, fix = c.script.Stores[0].Line, message+" No conflict leads to this write.", "check the conditions and the calls that should lead here"
	}
	found := c.newFinding(ruleNeverWrites, line, message, fix)
	found.Example, found.Scenario = c.example(f), c.scenario(f)
	return found
}

// explainChance finds the line whose reading is stored, by freezing the others.
func (c *checker) explainChance(f fault) (line int, message, fix string) {
	const candidatesMax = 8
	byClock := f.hubs[1].under.delay > 0
	var lines []int
	for _, call := range slices.Concat(f.hubs[0].calls(), f.hubs[1].calls()) {
		if byClock {
			lines = append(lines, call.ClockLines...)
		} else {
			lines = append(lines, call.RandomLines...)
		}
	}
	slices.Sort(lines)
	lines = slices.Compact(lines)
	line = lines[0]
	for _, candidate := range lines[:min(len(lines), candidatesMax)] {
		if len(lines) > 1 && c.opaque == nil && c.variesAlone(f, candidate) {
			line = candidate
			break
		}
	}
	if byClock {
		return line, fmt.Sprintf("The same conflict, settled at another time, changes %s, because this line reads the clock.", c.whatDiffers(f)),
			"use a time that the writers stored, such as the later of their two; if the field is only a note, declare it with ignore: true under fields in the spec"
	}
	return line, fmt.Sprintf("The same conflict, settled again, changes %s, because this line draws a random number or has an id invented.", c.whatDiffers(f)),
		"derive the choice or the id from what the versions hold"
}

func (c *checker) variesAlone(f fault, line int) bool {
	program, err := c.options.Engine.Load(source.File{Name: c.resolver.Name, Text: c.script.Isolate(line)})
	if err != nil {
		return false
	}
	defer program.Close()
	p := (&session{checker: c, program: program, tally: c.newTally()}).play(f.trial)
	order := f.hubs[0].order
	others := []conditions{f.hubs[1].under}
	for seed := uint64(2); others[0].delay == 0 && seed < 10; seed++ {
		others = append(others, conditions{seed: seed})
	}
	return slices.ContainsFunc(others, func(under conditions) bool { return !c.same(p.after(order...), p.afterUnder(under, order)) })
}

// blame returns the line that set the field at fault, or else that chose or stored the outcome.
func (c *checker) blame(f fault) int {
	paths := []item.Path{f.path}
	for _, d := range c.atFault(f) {
		path, _ := item.ParsePath(d.Path)
		paths = append(paths, path)
	}
	if f.breaksInvariant() {
		paths = append(paths, c.declared.Invariants[f.violation.Index].Path)
	}
	for _, path := range paths {
		for _, name := range slices.Backward(path) {
			if line := ranAt(c.script.Assigns, f, name); line > 0 {
				return line
			}
		}
	}
	isLoss := f.rule == ruleDroppedChange || f.rule == ruleErasesData
	isChoice := f.trial.kind != deletes && f.trial.kind != recreates && !isLoss && f.cause != causeSide
	if line := ranAt(c.script.Rankings, f, ""); line > 0 && isChoice {
		return line
	}
	for _, test := range []func(script.Operation) bool{isStore, nil, isWrite} {
		for _, h := range slices.Backward(f.hubs) {
			if test == nil && h.call != nil && len(h.call.Operations) == 0 {
				if line := ranAt(c.script.Returns, fault{hubs: []*hub{h}}, ""); line > 0 {
					return line
				}
			} else if test != nil && h.call != nil && slices.ContainsFunc(h.call.Operations, test) {
				return h.call.Operations[slices.IndexFunc(h.call.Operations, test)].Line
			}
		}
	}
	return 0
}

// ranAt returns the line of the first site that a fault's last calls reached, with a name if given.
func ranAt(sites []js.Site, f fault, name string) int {
	for _, site := range sites {
		if (name == "" || site.Name == name) && slices.ContainsFunc(f.hubs, func(h *hub) bool { return h.call != nil && reached(site, h.call.hits) }) {
			return site.Line
		}
	}
	return 0
}

// atFault returns the differences between a fault's two outcomes, without those that have another cause.
func (c *checker) atFault(f fault) []Difference {
	if len(f.hubs) < 2 {
		return nil
	}
	all := c.differences(f.trial, f.hubs[0], f.hubs[1])
	own := slices.DeleteFunc(slices.Clone(all), func(d Difference) bool { return !slices.Contains(f.fields, fieldOf(d)) })
	if len(own) == 0 {
		return all
	}
	return own
}

// whatDiffers names the places in which a fault's two outcomes differ.
func (c *checker) whatDiffers(f fault) string {
	const namedMax = 3
	var paths []string
	for _, d := range c.atFault(f) {
		switch {
		case d.Item != "" && len(paths) > 0: // The item's own fields matter more.
		case d.Item != "" && d.Path == "":
			return fmt.Sprintf("whether the side item %.60q exists", d.Item)
		case d.Item != "":
			return fmt.Sprintf("what the side item %.60q holds in %s", d.Item, d.Path)
		case d.Path == "" && f.trial.kind < uniqueInserts:
			return "whether the item exists"
		case d.Path == "" || d.Path == "/id":
			return "the set of items stored"
		default:
			paths = append(paths, d.Path)
		}
	}
	if len(paths) > namedMax {
		paths = append(paths[:namedMax], "more")
	}
	return "what is stored in " + strings.Join(paths, ", ")
}
