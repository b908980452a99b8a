package check

import (
	"fmt"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// explainLoss puts an erasure or a dropped change into words.
func explainLoss(f fault) (message, fix string) {
	const fixErased = "start from a copy of one version, and merge the field from both; if it is meant to go, accept this finding in the spec, with its path"
	const fixIfMeant = "if that is meant, accept this finding in the spec, with its path"
	switch f.cause {
	case causeGone:
		return "No writer deleted the item, and the merge does.", "store one version or a merge of both"
	case causeNeighbour:
		return "The merge deletes a side item that no writer touched, or fields of it.", "leave other items alone; if this one is meant to go, accept this finding in the spec"
	case causeOverwritten:
		return fmt.Sprintf("The merge keeps %s's version in a side item, and a later conflict overwrites that copy.", writerName(f.writer)),
			"make the side item's id from all that tells versions apart, such as a hash of the content"
	case causeCapped:
		message, fix = "Every version had an element of %s, and the merge drops it to keep the list short.", fixIfMeant
	case causeCleared:
		message, fix = "Every version had something in %s, and the merge drops it because of another field.", fixIfMeant
	case causeBlanked, causeZeroed:
		message, fix = "Every version had something in %s, and the merge always empties it.", fixErased
	case causeConstant:
		message, fix = "Every version had the same value in %s, which writers never change, and the merge changes it.", fixErased
	case causeTruncated:
		message, fix = "Every version had a longer text in %s, and the merge cuts it short.", fixIfMeant
	case causeAbsorbed:
		message, fix = "Both writers added to the counter %s, and only one step counts.", "keep one count for each region, and add them up when reading (tiebreak init region-counter)"
	case causeGuessed:
		message, fix = "Every version had something in %s, and the result lacks it.", "give a real item with --sample, to see whether real data is erased"
	case "":
		message, fix = "Every version had something in %s, and the result lacks it.", fixErased
	}
	if f.rule == ruleDroppedChange && f.cause == "" {
		message = "Only one writer changed %s, and the merge drops that change."
		fix = "merge the field too, or give it a clock of its own (tiebreak init field-clocks); if writers never change it, declare it constant in the spec"
	}
	message = fmt.Sprintf(message, f.subject)
	if len(f.also) > 0 {
		message += " The same goes for " + someOf(f.also) + "."
	}
	return message, fix
}

func someOf(paths []item.Path) string {
	const namedMax = 8
	var names []string
	for _, path := range paths[:min(len(paths), namedMax)] {
		names = append(names, path.String())
	}
	if len(paths) > namedMax {
		names = append(names, fmt.Sprintf("%d more", len(paths)-namedMax))
	}
	return strings.Join(names, ", ")
}
