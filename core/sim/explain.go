package sim

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/engine"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/script"
)

func (c *container) describePolicy() string {
	switch {
	case c.Policy.Mode == account.LastWriterWins:
		return "last writer wins on " + c.Policy.Path
	case c.Policy.Procedure == "":
		return "the conflicts feed"
	case c.settings.Resolver == nil:
		return "a procedure that does not exist"
	case c.settings.Resolver.Inline:
		return "a resolver"
	}
	return "the resolver " + c.settings.Resolver.Name
}

func (s *Simulation) describeWrite(w *engine.Write) Write {
	return Write{s.nameOf(w.Tag), s.regionName(w.Region), millis(w.At), string(w.Op), w.Container().ID, w.Key(), w.ID(), w.Item}
}

// who names a write in a sentence: "eu (West Europe, 3s)".
func (s *Simulation) who(w *engine.Write) string {
	return fmt.Sprintf("%s (%s, %s)", s.nameOf(w.Tag), s.regionName(w.Region), spell(w.At))
}

func (s *Simulation) committedSide(c *engine.Conflict) string {
	if len(c.Authors) == 0 {
		return "the hub's version"
	}
	return s.who(c.Authors[len(c.Authors)-1])
}

func differences(before, after item.Value) []Difference {
	diff := []Difference{}
	for _, change := range item.Diff(before, after) {
		diff = append(diff, Difference{change.Path.String(), change.Before, change.After})
	}
	return diff
}

func pastTense(op engine.Op) string { return strings.TrimSuffix(string(op), "e") + "ed" }

func (s *Simulation) explainConflict(c *engine.Conflict) Conflict {
	w := c.Incoming
	out := Conflict{
		Type: string(c.Type), At: millis(c.At), Hub: s.regionName(c.Hub), Container: w.Container().ID, ID: w.ID(), Incoming: s.describeWrite(w),
		Committed: c.Committed, Against: []string{}, Resolution: string(c.Resolution), Tie: c.Comparison.Tie, Result: c.Result, Diff: differences(c.Committed, w.Item),
	}
	for _, author := range c.Authors {
		out.Against = append(out.Against, s.nameOf(author.Tag))
	}
	if c.Err != nil {
		out.Error = c.Err.Error()
	}
	out.Summary = s.meeting(c) + " " + s.ruling(c)
	return out
}

// meeting says what a write met at the hub.
func (s *Simulation) meeting(c *engine.Conflict) string {
	w := c.Incoming
	did := fmt.Sprintf("%s %s %s", s.who(w), pastTense(w.Op), w.ID())
	switch rival := c.Committed.Field("id").Text(); {
	case c.Stranded:
		return did + ", and the write had not left its region when that failed."
	case rival != "" && rival != w.ID():
		return fmt.Sprintf("%s with a unique key that %s had taken for %s.", did, s.committedSide(c), rival)
	case c.Arguments.IsTombstone && c.Committed.Defined():
		return did + ", which had meanwhile been deleted and created again."
	case len(c.Authors) == 0:
		return did + " without having seen the hub's version."
	}
	return fmt.Sprintf("%s without having seen that %s had %s it.", did, s.committedSide(c), pastTense(c.Authors[len(c.Authors)-1].Op))
}

// ruling says how a conflict ended, and why.
func (s *Simulation) ruling(c *engine.Conflict) string {
	winner, loser := s.nameOf(c.Incoming.Tag), "the hub's version"
	if len(c.Authors) > 0 {
		loser = s.nameOf(c.Authors[len(c.Authors)-1].Tag)
	}
	k := c.Comparison
	high, low := k.Incoming, k.Committed
	if c.Resolution == engine.CommittedWon {
		winner, loser, high, low = loser, winner, low, high
	}
	failure, failed := errors.AsType[*script.Failure](c.Err)
	switch lww := c.Incoming.Container().Policy.Mode == account.LastWriterWins; {
	case c.Stranded:
		return "It went to the conflicts feed when the region returned."
	case failed:
		return "The resolver failed (" + failure.Message + "), so it went to the conflicts feed."
	case c.Err != nil:
		return "It went to the conflicts feed, because " + c.Err.Error() + "."
	case c.Resolution == engine.SentToFeed:
		return "The hub kept what it had, and put the write in the conflicts feed."
	case !lww && c.Resolution == engine.BothMerged:
		return "The resolver merged them."
	case !lww && c.Resolution == engine.NeitherKept:
		return "The resolver kept neither."
	case !lww:
		return "The resolver kept " + winner + ", and nothing of " + loser + "."
	case c.Resolution == engine.BothMerged:
		return fmt.Sprintf("Where the patches clash %s won, with %s %s against %s. Their other paths were merged.", loser, k.Path, shown(low), shown(high))
	case k.Path == "" && c.Type == engine.InsertConflict && c.Resolution == engine.CommittedWon:
		return "The item that had the key kept it."
	case k.Path == "" && c.Type == engine.DeleteConflict:
		return "Under last writer wins a delete always wins."
	case k.Path == "":
		return "Nothing stood in its way any more, and it was stored."
	case k.Tie:
		return fmt.Sprintf("Both have %s %s. The service does not say who wins a tie; here %s did.", k.Path, shown(high), winner)
	}
	return fmt.Sprintf("%s won, with %s %s against %s.", winner, k.Path, shown(high), shown(low))
}

func shown(v item.Value) string {
	if !v.Defined() {
		return "missing"
	}
	return fmt.Sprintf("%.60s", v)
}

func (s *Simulation) explainLoss(w *engine.Write, verdict engine.Verdict) LostWrite {
	lost := LostWrite{Write: s.describeWrite(w), Reason: string(verdict.Reason), LostAt: millis(s.Now())}
	c := verdict.Conflict
	if c == nil {
		lost.Diff = differences(w.Item, w.Container().Peek(s.engine.Hub(), w.Key()).Item(w.ID()))
		lost.Explanation = fmt.Sprintf("%s %s %s and was told that it had succeeded. No other region had the write when %s was lost.",
			s.who(w), pastTense(w.Op), w.ID(), s.regionName(w.Region))
		lost.Fix = regionLossAdvice
		if verdict.Reason == engine.CutOff {
			lost.Explanation = fmt.Sprintf("%s %s %s. %s", s.who(w), pastTense(w.Op), w.ID(), cutOffExplanation)
			lost.Fix = cutOffAdvice
		}
		return lost
	}
	lost.LostAt, lost.Explanation, lost.Fix = millis(c.At), s.meeting(c)+" "+s.ruling(c), s.advice(c, verdict.Reason)
	stored, winner := c.Result, c.Incoming
	if w == c.Incoming || !slices.Contains(c.Authors, w) && w.Tag == c.Incoming.Tag {
		if winner = nil; len(c.Authors) > 0 {
			winner = c.Authors[len(c.Authors)-1]
		}
	}
	if winner != nil {
		lost.BeatenBy = new(s.describeWrite(winner))
	}
	switch {
	case c.Resolution == engine.SentToFeed && w != c.Incoming:
		lost.Explanation += " A drain then resolved that entry, and kept nothing of " + lost.Step + "."
		stored = w.Container().Peek(s.engine.Hub(), w.Key()).Item(w.ID())
	case c.Resolution == engine.SentToFeed:
		lost.Explanation += " Its entry was then deleted, and nothing of it was stored."
	case w != c.Incoming && w.Tag == c.Incoming.Tag:
		lost.Explanation += " The rest of its batch, " + w.ID() + " included, went with it."
		stored = w.Container().Peek(s.engine.Hub(), w.Key()).Item(w.ID())
	default:
		if w.ID() != c.Incoming.ID() {
			stored = item.Value{}
			lost.Explanation += " Settling that took away what " + lost.Step + " had written to " + w.ID() + "."
		} else if w != c.Incoming && !slices.Contains(c.Authors, w) {
			lost.Explanation += " Settling that took away what was left of " + lost.Step + "."
		}
		lost.Explanation += " The lost write had been acknowledged, and left no error and no feed entry."
	}
	lost.Diff = differences(w.Item, stored)
	return lost
}

const (
	regionLossAdvice  = "only Strong consistency loses nothing with a region; at other levels, be able to replay recent writes"
	cutOffAdvice      = "the policy dropped it first, so see the same run without the failover"
	cutOffExplanation = "A conflict took that away before a forced failover, and a write that was made on its result has been stored since."
	uniqueKeyAdvice   = "a unique key is checked in one region only; send all writes of a partition key to one region"
)

// advice says what to change so that such a write is not lost.
func (s *Simulation) advice(c *engine.Conflict, reason engine.Reason) string {
	const custom = "create the container with a Custom policy and a resolver (tiebreak init lists some), or send all writes of an item to one region"
	rival := c.Committed.Field("id").Text()
	switch {
	case reason == engine.Resolver:
		return "if the write mattered, make the resolver merge it; tiebreak check shows what a resolver drops"
	case reason == engine.DeleteWins:
		return "in place of deleting an item, mark it as deleted with a field; or " + custom
	case rival != "" && rival != c.Incoming.ID():
		return uniqueKeyAdvice
	case c.Incoming.Op == engine.Patch:
		return "patch a different path in each region, such as a counter for each, or send all writes of an item to one region"
	case c.Type == engine.InsertConflict:
		return "make ids that two regions cannot both choose, or " + custom
	case reason == engine.LostTie && c.Comparison.Path == account.TimestampPath:
		return "_ts counts whole seconds, and says nothing of which write matters; " + custom
	case reason == engine.LostTie:
		return "two writers that start from one version reach the same " + c.Comparison.Path + "; " + custom
	}
	return "last writer wins keeps one whole version and drops the other; to keep both, " + custom
}

func (s *Simulation) assumptions() []Assumption {
	meanings := map[engine.Question]string{
		engine.Tie:           "who wins a last-writer-wins tie",
		engine.MissingValue:  "what a last-writer-wins value counts as when it is missing or not a number",
		engine.BatchConflict: "whether a satellite's batch can survive a conflict in part",
		engine.Followers:     "whether each tentative write behind one that lost goes to the policy, or only the last",
		engine.DeleteContent: "what the feed entry of a delete holds",
		engine.Stranded:      "whether the writes that a region returns with go to the policy or to the feed",
		engine.HubDown:       "whether a hub that is down is replaced without a failover",
		engine.PatchClash:    "whether a patch that loses one path to another patch keeps its other paths",
		engine.UniqueKey:     "whether last writer wins removes a stored item to give its unique key to another",
	}
	assumptions := []Assumption{}
	for _, q := range s.engine.Assumed() {
		answer := s.scenario.Assume.Answer(q)
		others := slices.DeleteFunc(q.Answers(), func(other string) bool { return other == answer })
		assumptions = append(assumptions, Assumption{string(q), answer, others, meanings[q]})
	}
	return assumptions
}
