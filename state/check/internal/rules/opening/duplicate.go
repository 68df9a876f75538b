package opening

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var duplicates = &engine.Analyzer{
	Rules: []*engine.Rule{sessionDuplicate, portUnregistered},
	State: []engine.Store{directory, overlaps},
	On: []engine.Handler{
		engine.Events(checkPorts, dissect.KindConnect),
		engine.Messages(noteOpen, pcep.MessageOpen),
		engine.Changes(noteUp, state.EventSessionUp),
		engine.Applied(checkOverlap),
		engine.Events(unlist, dissect.KindDisconnect),
		peeringTimer.Calls(forgetPeering),
	},
}

var (
	sessionDuplicate = &engine.Rule{
		Code: "session-duplicate", Severity: engine.Warning, Reference: "RFC 5440 §7.15", Errors: engine.PCErrs(9, 0, 20, 7),
		Summary: "Two sessions of the same peers, or of the same speaker identity, are alive at once",
		Explanation: "The second should have been refused. Either two routers share an address or a SPEAKER-ENTITY-ID, " +
			"or two processes run on one. Their reports will overwrite each other on the PCE.",
	}
	portUnregistered = &engine.Rule{
		Code: "port-unregistered", Severity: engine.Note, Reference: "RFC 5440 §5",
		Summary: "Neither end of a session uses port 4189",
		Explanation: "Filters and firewalls that expect PCEP on 4189 miss the session. The RFC wants that port at both ends, " +
			"but so many PCCs connect from another that this draws no finding.",
	}
)

// A speaker is a SPEAKER-ENTITY-ID as one receiver knows it.
type speaker struct {
	ID string     `json:"id"` // in hex, since it may be any bytes
	To netip.Addr `json:"to"`
}

// A peering is what is kept across the sessions of two routers.
type peering struct {
	Up     int          `json:"up,omitzero"`     // the latest session that came up, while its connection lasts
	Opened state.Moment `json:"opened,omitzero"` // the latest Open
	Ended  time.Time    `json:"ended,omitzero"`  // the latest end of a connection
}

var directory = engine.NewShared[struct {
	Peerings engine.Map[engine.Peering, peering] `json:"peerings,omitempty"`
	Speakers engine.Map[speaker, int]            `json:"speakers,omitempty"`
}]("open-sessions")

// An overlap is a later session of the same peers or speaker that came up while this one lasted.
type overlap struct {
	Session  int          `json:"session,omitzero"`
	Up       state.Moment `json:"up,omitzero"`
	Reported bool         `json:"reported,omitzero"` // this session has been reported as the second of two
}

var overlaps = engine.NewPerSession[overlap]("overlap")

const (
	peeringTimer  engine.Timer[engine.Peering] = "forget-peering"
	peeringMemory                              = 10 * time.Minute
)

func checkPorts(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if a, b := e.Conn.Addr[0].Port(), e.Conn.Addr[1].Port(); e.Conn.Handshake && a != pcep.Port && b != pcep.Port {
		c.FlagEvent(s, portUnregistered).Reportf("the session runs between ports %d and %d, and not on %d.", a, b, pcep.Port)
	}
}

func speakersOf(s *engine.Session) (speakers []speaker) {
	for side := range dissect.Side(2) {
		if o := s.Peers[side].Offer; o != nil && o.SpeakerID != "" {
			speakers = append(speakers, speaker{fmt.Sprintf("%x", o.SpeakerID), s.Peers[side.Other()].Addr.Addr()})
		}
	}
	return speakers
}

func noteOpen(c *engine.Context, s *engine.Session, _ *dissect.Event) {
	if all := directory.Of(c); s.Up.Frame == 0 {
		p := all.Peerings[s.Peering()]
		p.Opened = c.Now
		all.Peerings.Put(s.Peering(), p)
	}
}

func noteUp(c *engine.Context, s *engine.Session, _ *state.Event) {
	follow := func(earlier int) {
		if old := c.Session(earlier); old != nil {
			o := overlaps.Of(old)
			o.Session, o.Up = s.ID, s.Up
		}
	}
	all := directory.Of(c)
	p := all.Peerings[s.Peering()]
	follow(p.Up)
	p.Up = s.ID
	all.Peerings.Put(s.Peering(), p)
	for _, key := range speakersOf(s) {
		follow(all.Speakers[key])
		all.Speakers.Put(key, s.ID)
	}
}

func unlist(c *engine.Context, s *engine.Session, _ *dissect.Event) {
	all := directory.Of(c)
	if p, known := all.Peerings[s.Peering()]; known {
		if p.Up == s.ID {
			p.Up = 0
		}
		p.Ended = c.Now.Time
		all.Peerings[s.Peering()] = p
		peeringTimer.Start(c, peeringMemory, s.Peering())
	}
	for _, key := range speakersOf(s) {
		if all.Speakers[key] == s.ID {
			delete(all.Speakers, key)
		}
	}
}

func forgetPeering(c *engine.Context, key engine.Peering) {
	all := directory.Of(c)
	if p := all.Peerings[key]; p.Up == 0 && c.Since(p.Ended).Abs() >= peeringMemory {
		delete(all.Peerings, key)
	}
}

// Replaced reports whether the peers have opened another session since one of them fell silent, as after a restart.
func Replaced(c *engine.Context, s *engine.Session, silent *state.Peer) bool {
	after := func(m state.Moment) bool { return m.Frame != 0 && m.Frame > silent.Last.Frame }
	o := overlaps.Peek(s)
	return after(directory.Of(c).Peerings[s.Peering()].Opened) || o != nil && after(o.Up)
}

// checkOverlap reports a second session once both peers have spoken on the first since.
// Until then the first may be one that a restarted peer left behind.
func checkOverlap(c *engine.Context, s *engine.Session, e *dissect.Event) {
	o := overlaps.Peek(s)
	if o == nil {
		return
	}
	second := c.Session(o.Session)
	if s.Over() || second == nil || second.Over() || overlaps.Of(second).Reported || min(s.Peers[0].Last.Frame, s.Peers[1].Last.Frame) < o.Up.Frame {
		return
	}
	overlaps.Of(second).Reported = true
	d := c.FlagAt(second, 0, second.OpenedAt(0), sessionDuplicate).Relate(e.Frame)
	d.Mutual = true
	if second.Peering() == s.Peering() {
		d.Expect(9, 0).Reportf("%v and %v opened a second session while their session %d goes on.", second.PCC(), second.PCE(), s.ID)
	} else {
		d.Expect(20, 7).Cite("RFC 8232 §3.3.2").Reportf(
			"the session of %v with %v uses a SPEAKER-ENTITY-ID of session %d, which goes on.", second.PCC(), second.PCE(), s.ID)
	}
}
