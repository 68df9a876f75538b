// Package pasted finds PCEP in text that people paste: hex dumps and traces, arrays and strings
// from source code, and base64.
//
// Much text can be read in several ways. Each way gives a reading, and the one under which
// PCEP's own lengths add up best is taken. No library guesses among these forms.
package pasted

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A Text is what was found: messages one after another, or whole packets.
type Text struct {
	Messages []byte
	Packets  [][]byte
	Excerpt  bool     // the header of Messages is made up
	Remarks  []string // for the user: lines that were not used, or a header that was made up
}

var (
	colors     = regexp.MustCompile(`\x1b\[[0-9;]*[mK]`)
	typography = strings.NewReplacer("\r\n", "\n", "\r", "\n", "“", `"`, "”", `"`, "‘", "'", "’", "'", "−", "-", "\u00a0", " ", "\u200b", "")
)

// Read returns an error only for hex with a flaw. It continues a sentence that starts with the file's name.
func Read(text string, isPacket func([]byte) bool) (*Text, error) {
	text = typography.Replace(text)
	if strings.Contains(text, "\x1b") {
		text = colors.ReplaceAllString(text, "")
	}
	lines := strings.Split(text, "\n")
	if dropLineNumbers(lines) {
		text = strings.Join(lines, "\n")
	}
	var readings []*reading
	dump, flaw := readDump(lines, false)
	if flaw == nil {
		dump.rate(isPacket)
		readings = append(readings, dump)
	}
	if flaw != nil || !dump.sound || len(dump.unused(lines)) > 0 {
		readings = append(readings, otherReadings(text, lines, isPacket)...)
	}
	if flaw == nil && IsMessageHeader(dump.data) && len(dump.unused(lines)) == 0 {
		// A message that is cut short must not be filled up with whatever else looks like hex.
		hasOffsets := len(dump.blocks) > 0
		readings = slices.DeleteFunc(readings, func(r *reading) bool { return r != dump && (hasOffsets || !r.sound && !r.fromCode) })
	}
	slices.SortStableFunc(readings, func(a, b *reading) int { return b.score - a.score })
	best := readings[0]
	// A typo in plain hex is better named than guessed around.
	if flaw != nil && !best.sound && (!best.fromCode || best.score == 0) {
		return nil, flaw
	}
	if best.sound && best.packets == nil && best.remark == "" {
		best = best.filledFrom(readings[1:], len(lines))
	}
	t := &Text{Messages: best.data, Packets: best.packets, Excerpt: best.remark != ""}
	if best.remark != "" {
		t.Remarks = append(t.Remarks, best.remark)
	}
	if unused := best.unused(lines); len(unused) > 0 {
		t.Remarks = append(t.Remarks, describeUnused(unused))
	}
	return t, nil
}

var lineNumber = regexp.MustCompile(`^ *([1-9][0-9]*)(\t|  |:| ?\||$)`)

// dropLineNumbers takes off the numbers that cat -n or an editor gave the lines, and reports whether there were any.
func dropLineNumbers(lines []string) bool {
	const fewest = 3
	count, next := 0, 0
	for _, line := range lines {
		if strings.TrimSpace(line) == "" {
			continue
		}
		m := lineNumber.FindStringSubmatch(line)
		if m == nil || count > 0 && m[1] != strconv.Itoa(next) {
			return false
		}
		next, _ = strconv.Atoi(m[1])
		count, next = count+1, next+1
	}
	if count < fewest {
		return false
	}
	for i, line := range lines {
		lines[i] = line[len(lineNumber.FindString(line)):]
	}
	return true
}

// otherReadings reads the text in every way but as a plain dump. Of two that are as good, the earlier wins.
func otherReadings(text string, lines []string, isPacket func([]byte) bool) (readings []*reading) {
	add := func(runs []run, fromCode bool) {
		r := fromRuns(runs, isPacket)
		r.fromCode, readings = fromCode, append(readings, r)
	}
	literals := stringLiterals(text)
	add(numberRuns(lines, 10), true)
	add(hexStringRuns(literals), true)
	add(escapedRuns(literals), true)
	add(base64Runs(lines), true)
	if swapped, err := readDump(lines, true); err == nil {
		swapped.rate(isPacket)
		readings = append(readings, swapped)
	}
	for _, size := range []int{1, 2, 4, anySize} {
		add(wordRuns(lines, size), false)
	}
	add(wrappedRuns(lines), false)
	add(numberRuns(lines, 16), false)
	add(numberRuns(lines, 8), false)
	return readings
}

// unused returns the indexes of the lines that say something, and that the reading did not take, or not all of.
func (r *reading) unused(lines []string) (unused []int) {
	used := r.usedLines(len(lines))
	for _, run := range r.runs {
		if run.partial {
			used[run.last] = false
		}
	}
	for i, line := range lines {
		if !used[i] && strings.ContainsFunc(line, func(c rune) bool { return unicode.IsLetter(c) || unicode.IsDigit(c) }) {
			unused = append(unused, i)
		}
	}
	return unused
}

func describeUnused(lines []int) string {
	const mostRanges = 12
	if len(lines) == 1 {
		return fmt.Sprintf("line %d was not used", lines[0]+1)
	}
	var ranges []string
	for len(lines) > 0 && len(ranges) < mostRanges {
		n := 1
		for n < len(lines) && lines[n] == lines[0]+n {
			n++
		}
		if n == 1 {
			ranges = append(ranges, fmt.Sprint(lines[0]+1))
		} else {
			ranges = append(ranges, fmt.Sprintf("%d-%d", lines[0]+1, lines[0]+n))
		}
		lines = lines[n:]
	}
	list := strings.Join(ranges, ", ")
	if len(lines) > 0 {
		list += fmt.Sprintf(" and %d more", len(lines))
	}
	return "lines " + list + " were not used"
}
