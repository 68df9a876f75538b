package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// A row is one job, with what it must reach.
type row struct {
	job     string
	ours    result
	peer    string
	targets []target
}

// A target is a bound, and what was measured against it.
type target struct {
	want, got string
	met       bool
}

// speed measures against tshark, tcpdump and the last release.
func (b *bench) speed() []row {
	const lsps = 100 * (5 + 40)
	tshark := []string{"tshark", "-r", b.path(churn), "-n", "-Y", "pcep"}
	released := func(args ...string) []string {
		return slices.Concat([]string{b.released}, args, []string{b.path(churn)})
	}

	r := b.measure(b.ours(b.messages[churn], churn, "decode", "--json"), released("decode", "--json"),
		b.ours(b.messages[longChurn], longChurn, "decode", "--json"), slices.Concat(tshark, []string{"-T", "ek", "-J", "pcep"}))
	decode, oldDecode, long, ek := r[0], r[1], r[2], r[3]

	listing, checking := b.ours(lsps, churn, "lsps", "--json"), b.ours(0, churn, "check")
	r = b.measure(listing, checking, tshark,
		[]string{b.binary, "outages", b.path(churn)}, b.ours(0, churn, "extract", "-w", os.DevNull), b.ours(0, churn, "anonymize", "-w", os.DevNull))
	state, check, summary, outages, extract, anonymize := r[0], r[1], r[2], r[3], r[4], r[5]

	// These differ by less than two runs of one command can, so they need more runs.
	r = b.measureRounds(3*b.runs, listing, released("lsps", "--json"), checking, released("check"))
	newState, oldState, newCheck, oldCheck := r[0], r[1], r[2], r[3]

	r = b.measure(b.ours(b.messages[haystack], haystack, "decode"), []string{"tcpdump", "-r", b.path(haystack), "-w", os.DevNull, "tcp port 4189"})
	needles, filtered := r[0], r[1]

	r = b.measure(b.ours(1, tree, "trees", "--json"), b.ours(1, smallTree, "trees", "--json"))
	big, small := r[0], r[1]

	return []row{
		{"`decode --json`, churn", decode, "`tshark -T ek`: " + ek.String(), []target{faster(decode, ek, 30), under(decode, 50)}},
		{"", decode, "the last release: " + oldDecode.String(), []target{within(decode, oldDecode, 0.8)}},
		{"`decode --json`, 4 times the churn", long, "", []target{under(long, 50)}},
		{"`lsps --json`, churn", state, "`tshark`: " + summary.String(), []target{faster(state, summary, 8)}},
		{"", newState, "the last release: " + oldState.String(), []target{within(newState, oldState, 1)}},
		{"`check`, churn", check, "`tshark`: " + summary.String(), []target{faster(check, summary, 5)}},
		{"", newCheck, "the last release: " + oldCheck.String(), []target{within(newCheck, oldCheck, 1)}},
		{"`outages`, churn", outages, "`check`", []target{within(outages, check, 1.2)}},
		{"`extract`, churn", extract, "`check`", []target{within(extract, check, 3)}},
		{"`anonymize`, churn", anonymize, "`check`", []target{within(anonymize, check, 3)}},
		{"`decode`, haystack", needles, "`tcpdump`: " + filtered.String(), []target{within(needles, filtered, 2.5)}},
		{"`trees --json`, tree", big, "a tenth the size: " + small.String(), []target{within(big, small, 13), under(big, 300)}},
	}
}

func faster(ours, peer result, factor float64) target {
	ratio := peer.wall.Seconds() / ours.wall.Seconds()
	return target{fmt.Sprintf("%g times as fast", factor), fmt.Sprintf("%.1f times as fast", ratio), ratio >= factor}
}

func within(ours, peer result, factor float64) target {
	ratio := ours.wall.Seconds() / peer.wall.Seconds()
	return target{fmt.Sprintf("within %g times its time", factor), fmt.Sprintf("%.2f times its time", ratio), ratio <= factor}
}

func under(ours result, megabytes float64) target {
	return target{fmt.Sprintf("under %g MB", megabytes), fmt.Sprintf("%.0f MB", ours.peak), ours.peak < megabytes}
}

// printTable writes the rows in Markdown, and reports whether any target was missed.
func printTable(w io.Writer, rows []row) (missed bool) {
	fmt.Fprint(w, "| Job | pcepscope | Beside | Must reach | Reached | Verdict |\n|---|---|---|---|---|---|\n")
	for _, r := range rows {
		var want, got []string
		verdict := "met"
		for _, t := range r.targets {
			want, got = append(want, t.want), append(got, t.got)
			if !t.met {
				verdict, missed = "**missed**", true
			}
		}
		fmt.Fprintf(w, "| %s | %v | %s | %s | %s | %s |\n", r.job, r.ours, r.peer, strings.Join(want, ", "), strings.Join(got, ", "), verdict)
	}
	return missed
}
