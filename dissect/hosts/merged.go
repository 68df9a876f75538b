package hosts

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/text"
)

// Doubts says, in a sentence each, which addresses are taken as one router though they may not be:
// their lines' other names differ, or two of them are among peers, the addresses that have PCEP sessions.
func (t *Table) Doubts(peers map[netip.Addr]bool) (sentences []string) {
	if t == nil {
		return nil
	}
	seen := map[*router]bool{}
	for _, a := range slices.SortedFunc(maps.Keys(t.given), netip.Addr.Compare) {
		r := t.routers[t.given[a][0]]
		if seen[r] {
			continue
		}
		seen[r] = true
		addresses := slices.SortedFunc(slices.Values(r.addresses), netip.Addr.Compare)
		speakers := slices.DeleteFunc(slices.Clone(addresses), func(a netip.Addr) bool { return !peers[a] })
		name := text.Escape(r.commonestName())
		switch {
		case t.otherNamesDiffer(addresses):
			sentences = append(sentences, fmt.Sprintf("%s are taken as one router, %s, because their lines share a word; "+
				"if they are not, put each whole name in quotes", list(addresses), name))
		case len(speakers) > 1:
			sentences = append(sentences, fmt.Sprintf("%s are taken as one router, %s, though each has a session of its own; "+
				"if they are not, give them different names", list(speakers), name))
		}
	}
	return sentences
}

// otherNamesDiffer reports whether two of the addresses each have a name that the other lacks.
// Some two do unless each one's names include those of all that have fewer.
func (t *Table) otherNamesDiffer(addresses []netip.Addr) bool {
	var sets [][]string
	for _, a := range addresses {
		sets = append(sets, slices.Compact(slices.Sorted(slices.Values(t.given[a]))))
	}
	slices.SortFunc(sets, func(a, b []string) int { return len(a) - len(b) })
	for i := 1; i < len(sets); i++ {
		for _, name := range sets[i-1] {
			if _, found := slices.BinarySearch(sets[i], name); !found {
				return true
			}
		}
	}
	return false
}

func list(addresses []netip.Addr) string {
	const most = 5
	var words []string
	for _, a := range addresses[:min(len(addresses), most)] {
		words = append(words, a.String())
	}
	if len(addresses) > most {
		words = append(words, fmt.Sprint(len(addresses)-most, " more"))
	}
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " and " + words[last]
}
