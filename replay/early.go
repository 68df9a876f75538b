package replay

import "slices"

// The bounds on what waits for the planner. Past them, an item is taken for one that the capture does not hold.
// A PCC's repeated reports never find their expect, so they have a bound of their own.
const maxEarlyReports, maxEarlyOthers = window, 8 * window

// An earlyItem is something that the live peer did before the planner has come to it in the capture.
type earlyItem struct {
	link   *link
	topic  topic
	weight int
	ready  func() bool // it can be judged now
	judge  func()
}

// earlyItems are those of one player, in the order of their arrival.
type earlyItems struct {
	list            []earlyItem
	reports, others int // their weights
	position        int // the planner's, when they were last tried
}

func (e *earlyItems) weightOf(t topic) (weight *int, most int) {
	if t == topicReport {
		return &e.reports, maxEarlyReports
	}
	return &e.others, maxEarlyOthers
}

// whenPlanned calls judge at once, unless it is not ready and the rest of the capture may change that.
func (p *player) whenPlanned(l *link, t topic, d *digest, ready func() bool, judge func()) {
	weight, most := p.early.weightOf(t)
	if p.over || p.plannedAll(l, t) || *weight >= most || ready() {
		judge()
		return
	}
	*weight += d.weight()
	p.early.list = append(p.early.list, earlyItem{l, t, d.weight(), ready, judge})
}

// whenExpected calls judge with the expect that d fulfills, or with nil once it is clear that there is none.
func (p *player) whenExpected(l *link, k key, d *digest, judge func(*expect)) {
	p.whenPlanned(l, k.topic, d, func() bool { return p.match(l, k, d) != nil }, func() { judge(p.match(l, k, d)) })
}

// plannedAll reports whether the planner has made all of a session's expects on a topic.
func (p *player) plannedAll(l *link, t topic) bool {
	planned := p.planner.tracks[l.number]
	switch {
	case p.planner.done:
		return true
	case t == topicAnswer: // a request is judged by its lack of an answer too
		return false
	case planned == nil:
		return l.expected[t] == 0
	default:
		return planned.expected[t] >= l.expected[t]
	}
}

// judgeEarly takes up the items that the planner has come to meanwhile, and all of a link that is given up on.
func (p *player) judgeEarly(givenUp *link) {
	if givenUp == nil && p.early.position == p.planner.position && !p.planner.done {
		return
	}
	list := p.early.list
	p.early.list, p.early.position = nil, p.planner.position
	list = slices.DeleteFunc(list, func(item earlyItem) bool {
		if item.link != givenUp && !p.plannedAll(item.link, item.topic) && !item.ready() {
			return false
		}
		weight, _ := p.early.weightOf(item.topic)
		*weight -= item.weight
		item.judge()
		return true
	})
	p.early.list = append(list, p.early.list...)
}
