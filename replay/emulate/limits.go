package emulate

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

const (
	// maxDelayedBytes bounds the requests that wait for slow routers.
	maxDelayedBytes = 64 << 20
	// auditEvery is the traffic after which the size of the state is measured again.
	auditEvery = 8 << 20
)

// maxStateBytes bounds, roughly, what a peer can make the analyzer hold. Tests lower it.
var maxStateBytes = 1 << 30

// limits keep a peer that floods from taking all memory.
type limits struct {
	connections  int
	delayedBytes int
	unaudited    int
}

// flooded reports whether the state has grown beyond its bound. Then every session ends, with the notification of
// RFC 8231 §5.6, and the analyzer starts afresh. The peers that behave will connect and sync again.
func (p *player) flooded(s *session, data []byte) bool {
	p.unaudited += len(data)
	if p.unaudited < min(auditEvery, maxStateBytes/64) {
		return false
	}
	p.unaudited = 0
	if p.stateBytes() <= maxStateBytes {
		return false
	}
	p.log(EventNotice, p.label(s), "the peers have sent more state than the emulator holds, so it ends all sessions and forgets that state")
	for _, s := range p.openSessions() {
		if s.up && p.controller != nil {
			p.send(s, build.New(pcep.MessagePCNtf, &pcep.Notification{Code: pcep.NotificationCode{Type: 4, Value: 1}}))
		}
		p.close(s, closeNoReason)
		s.conn, s.held = nil, nil
	}
	p.startAnalyzer()
	return true
}

// stateBytes estimates what the tracker holds.
func (p *player) stateBytes() (n int) {
	const perRecord, perLeaf, perHop = 800, 100, 80
	for l := range p.tracker.AllLSPs() {
		n += perRecord + 2*len(l.Name) + perLeaf*len(l.Attributes.Associations)
		for _, in := range l.Instances {
			for leaf := range in.AllLeaves() {
				n += perLeaf + perHop*(leaf.Intended.Len()+leaf.Recorded.Len())
			}
		}
	}
	n += perRecord * len(p.tracker.Labels())
	for _, s := range p.tracker.Sessions() {
		for _, q := range s.Pending() {
			n += perRecord + len(q.Name)
			for i := range q.Leaves {
				n += perLeaf + perHop*q.Leaves[i].Path().Len()
			}
		}
	}
	return n
}
