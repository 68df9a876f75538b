package pasted

import "slices"

// A run is bytes that stand together in the text.
type run struct {
	data        []byte
	first, last int  // indexes of lines
	partial     bool // its last line has more, which was not read
}

// A reading is the bytes that one way of reading finds in a text.
type reading struct {
	runs     []run
	data     []byte // of all runs
	boundary int    // where the next message starts in data
	blocks   []int  // where in data a packet may start
	fromCode bool   // it is of a form that can't be mistaken for a dump

	// These are set by rate.
	score   int
	sound   bool // every length adds up
	packets [][]byte
	remark  string
}

func (r *reading) add(next run) { r.runs, r.data = append(r.runs, next), append(r.data, next.data...) }

// inside reports whether a message has begun and is not complete.
func (r *reading) inside() bool {
	for r.boundary+headerLength <= len(r.data) {
		if b := r.data[r.boundary:]; IsMessageHeader(b) {
			r.boundary += lengthOf(b)
		} else {
			r.boundary = len(r.data)
		}
	}
	return r.boundary > len(r.data) || r.boundary < len(r.data) && r.data[r.boundary] == firstByte
}

// fromRuns returns the best of three rated readings: of the runs that begin or continue
// a message, of those that are packets, and of those that are objects.
func fromRuns(runs []run, isPacket func([]byte) bool) *reading {
	messages, packets, objects := new(reading), new(reading), new(reading)
	for _, next := range runs {
		switch inside := messages.inside(); {
		case inside && len(next.data) < headerLength && len(messages.data)+len(next.data) != messages.boundary:
			// It is rather a number in the prefix of a log.
		case inside || IsMessageHeader(next.data):
			messages.add(next)
		case isPacket(next.data):
			packets.blocks = append(packets.blocks, len(packets.data))
			packets.add(next)
		case areObjects(next.data):
			objects.add(next)
		default:
			next.data = afterPrefix(next.data)
			if next.data != nil {
				messages.add(next)
			}
		}
	}
	all := []*reading{messages, packets, objects}
	for _, r := range all {
		r.rate(isPacket)
	}
	return slices.MaxFunc(all, func(a, b *reading) int { return a.score - b.score })
}

// afterPrefix returns the messages that follow a few numbers of a log, such as a day or a length, or nil.
func afterPrefix(b []byte) []byte {
	const longest = 4
	for skip := 1; skip <= longest && skip < len(b); skip++ {
		if rest := b[skip:]; IsMessageHeader(rest) && lengthOf(rest)%4 == 0 {
			return rest
		}
	}
	return nil
}

// rate decides whether the bytes are messages, packets or objects, and how well they fit.
func (r *reading) rate(isPacket func([]byte) bool) {
	if !IsMessageHeader(r.data) {
		if packets := r.split(); len(packets) > 0 && isPacket(packets[0]) {
			r.packets, r.score, r.sound = packets, scoreSound*len(r.data), true
			return
		}
		if message, remark := WrapObjects(r.data); message != nil {
			r.score, r.sound = scoreSound*len(r.data), true
			r.data, r.remark = message, remark
			return
		}
	}
	r.score, r.sound = rateMessages(r.data)
}

// split cuts the data into its blocks.
func (r *reading) split() (blocks [][]byte) {
	start := 0
	for _, end := range append(r.blocks, len(r.data)) {
		if end > start {
			blocks, start = append(blocks, r.data[start:end]), end
		}
	}
	return blocks
}

func (r *reading) usedLines(count int) []bool {
	used := make([]bool, count)
	for _, run := range r.runs {
		run.mark(used)
	}
	return used
}

func (r run) mark(used []bool) {
	for i := r.first; i <= r.last; i++ {
		used[i] = true
	}
}

// messages groups the runs so that each group ends with a message.
func (r *reading) messages() (groups [][]run) {
	var walked reading
	for _, next := range r.runs {
		if len(groups) == 0 || !walked.inside() {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], next)
		walked.add(next)
	}
	return groups
}

// filledFrom adds the sound messages that other readings find in lines that r leaves, for a text of several forms.
func (r *reading) filledFrom(others []*reading, lines int) *reading {
	used, groups := r.usedLines(lines), r.messages()
	for _, other := range others {
		var taken []run
		for _, group := range other.messages() {
			var data []byte
			free := true
			for _, run := range group {
				data, free = append(data, run.data...), free && !slices.Contains(used[run.first:run.last+1], true)
			}
			if _, sound := rateMessages(data); sound && free {
				groups, taken = append(groups, group), append(taken, group...)
			}
		}
		for _, run := range taken {
			run.mark(used)
		}
	}
	slices.SortStableFunc(groups, func(a, b []run) int { return a[0].first - b[0].first })
	filled := new(reading)
	for _, run := range slices.Concat(groups...) {
		filled.add(run)
	}
	return filled
}
