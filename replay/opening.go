package replay

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
)

// begin adds the step that opens a session, and makes up what the played frames lack of its start.
func (p *planner) begin(t *track, underway bool, held statesync.Holdings) {
	c, peer := t.conn, t.ours.Other()
	t.started, t.index, p.started = true, len(p.started), append(p.started, t)

	s := &step{action: ActionAccept}
	if p.asPCC() {
		s.action = ActionConnect
	}
	switch {
	case c.lacksOpen(t.ours):
		offer := c.uses.offer(p.asPCC())
		if c.silence != nil && c.silence.side == t.ours {
			t.silence = c.silence.fitTimers(&offer)
		}
		s.data, s.madeUp = encode(build.Open(offer)), true
		p.note("session %d: the capture lacks the Open of the %s, so one is made up that offers what its messages use",
			t.number, roleName(p.options.As))
	case c.openFirst[t.ours]:
		s.data, s.madeUp = p.edit(c.open[t.ours]), t.pastOpen[t.ours]
	}
	t.open = s.data
	if !s.madeUp {
		t.refusals = c.refused(t.ours)
	} else if !c.lacksOpen(t.ours) {
		p.note("session %d is underway at frame %d, so its start is made up, with the captured Open", t.number, p.now.frame)
	}
	p.addStep(t, s)
	p.planSilence(t)

	missed := c.lacksOpen(peer) || underway && t.pastOpen[peer]
	if c.open[peer] != nil || missed {
		decode(c.open[peer], func(m *pcep.Message) { t.opened = p.expect(t, key{topic: topicOpen}, digestMessage(m)) })
		t.opened.typ, t.opened.madeUp, t.peerOpens = pcep.MessageOpen, missed, true
	}
	if c.accepted[peer] || c.lacksOpen(peer) || c.hasGap(peer) {
		t.accepted = p.expect(t, key{topic: topicAccept}, &digest{typ: pcep.MessageKeepalive})
		t.accepted.madeUp = missed || !c.accepted[peer]
	}
	if missed {
		p.causes = append(p.causes, t.opened, t.accepted)
	}
	if c.lacksOpen(t.pccSide) || underway && (t.synced || t.reported) {
		p.beginSync(t, held)
	}
}

// beginSync stands in for the part of the state sync that is not played.
func (p *planner) beginSync(t *track, held statesync.Holdings) {
	if !t.conn.uses.stateful() {
		return
	}
	continues := !t.synced && t.conn.uses.startsInSync
	if p.asPCC() {
		p.addSyncSteps(t, held)
	}
	if !continues {
		p.endSync(t)
	}
}

// addSyncSteps sends the reports of a made-up sync. They depend on the rest of the capture, so the first pass only
// makes a place for them. They share that place's serial and position, which every pass must count alike.
func (p *planner) addSyncSteps(t *track, held statesync.Holdings) {
	place := &step{action: actionPause}
	p.addStep(nil, place, t.opened, t.accepted)
	if p.outlining {
		p.outline.beginSync(t, p.analyzer.tracker, held)
		p.lastActive = place.serial
		return
	}
	for _, data := range p.sessions[t.index].sync {
		p.steps.push(&step{
			action: ActionSend, session: t.session, serial: place.serial, position: place.position, frame: place.frame, time: place.time,
			data: data, items: make([]outItem, 1), madeUp: true,
		})
	}
}

// endSync makes up the end-of-sync marker (RFC 8231 §5.6).
func (p *planner) endSync(t *track) {
	t.synced = true
	if !p.asPCC() {
		e := p.expect(t, key{topic: topicSync}, &digest{typ: pcep.MessagePCRpt, hasLSP: true})
		e.madeUp = true
		p.cause(t, e)
		return
	}
	data := encode(build.EndOfSync())
	p.addStep(t, &step{action: ActionSend, data: data, items: make([]outItem, 1), madeUp: true, endsSync: true}, t.opened, t.accepted)
}

// encode returns a small message of our own making, which can't fail to encode.
func encode(m build.Message) []byte {
	data, _ := m.Bytes()
	return data
}

// features are what the messages of a session use, and so what a made-up Open must offer.
type features struct {
	reports, computes bool
	trees             bool
	setupTypes        []pcep.SetupType

	sawReport    bool
	startsInSync bool // the first report belongs to a sync
}

func (f *features) add(m *pcep.Message) {
	for _, item := range m.Items(nil) {
		switch item.Type {
		case pcep.MessagePCReq, pcep.MessagePCRep:
			f.computes = true
		case pcep.MessagePCRpt, pcep.MessagePCUpd, pcep.MessagePCInitiate:
			f.reports = true
		default:
		}
		if item.Type == pcep.MessagePCRpt && item.LSP != nil && !f.sawReport {
			f.sawReport, f.startsInSync = true, item.LSP.Sync || item.LSP.PLSPID == 0
		}
		f.trees = f.trees || item.P2MP()
		if t, _ := item.SetupType(); !slices.Contains(f.setupTypes, t) {
			f.setupTypes = append(f.setupTypes, t)
		}
	}
}

// stateful is what most peers are, so only path requests without any report say otherwise.
func (f *features) stateful() bool { return f.reports || !f.computes }

// offer makes up an Open. It always has a TLV, for FRR aborts on one without.
func (f *features) offer(pcc bool) build.Offer {
	offer := build.Offer{Keepalive: build.DefaultKeepalive, DeadTimer: build.DefaultDeadTimer, SetupTypes: slices.Sorted(slices.Values(f.setupTypes))}
	if f.stateful() {
		offer.Can = build.Stateful
	}
	if f.stateful() && f.trees {
		offer.Can |= build.StatefulP2MP
	}
	if f.trees && !pcc {
		offer.Can |= build.CanP2MPCompute
	}
	if len(offer.SetupTypes) == 0 {
		offer.SetupTypes = []pcep.SetupType{pcep.SetupRSVPTE, pcep.SetupSR}
	}
	return offer
}

func statefulOffer(open *pcep.Message) *pcep.StatefulCapability {
	if o := pcep.Find[*pcep.Open](open.Objects); o != nil {
		return pcep.Find[*pcep.StatefulCapability](o.TLVs)
	}
	return nil
}

func offersDeltaSync(open []byte) (offers bool) {
	decode(open, func(m *pcep.Message) {
		offer := statefulOffer(m)
		offers = offer != nil && offer.IncludeDBVersion && offer.DeltaSync
	})
	return offers
}
