package dissect

import (
	"bytes"
	"cmp"
	"slices"
	"sort"

	"github.com/pcepscope/pcepscope/dissect/internal/igp"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// checkpoint saves the intake's part, and sends it to the delivery behind all that was queued.
func (in *intake) checkpoint() {
	in.endInterruptions(true)
	in.release(false)
	c := &Checkpoint{saved: savedReader{
		Now: in.now, Base: in.base, SourceFrame: max(in.now.Frame-in.base, 0), Ticked: in.ticked, Sessions: in.sessions, Clocks: in.inputs.clocks,
		IP: in.decoder.Save(in.now.Time), IGP: in.igp.Save(),
	}}
	s, index := &c.saved, map[*flow]int{nil: -1}
	add := func(f *flow, tcp int) {
		index[f], s.Flows = len(s.Flows), append(s.Flows, f.save(tcp))
		var m *connView
		if f.accepted() {
			m = f.view
		}
		c.views = append(c.views, m)
	}
	var receivers []stream.Receiver
	s.TCP, receivers = in.assembler.Save(in.mayHaveCarriedPCEP)
	for i, r := range receivers {
		if r != nil {
			add(r.(*flow), i)
		}
	}
	for e := in.unsettled.Front(); e != nil; e = e.Next() {
		s.Unsettled = append(s.Unsettled, index[e.Value.(*flow)])
	}
	for _, f := range in.hesitant {
		if i, open := index[f]; open {
			s.Hesitant = append(s.Hesitant, i)
		}
	}
	sort.Sort(&in.backlog) // a sorted heap is still a heap
	for _, r := range in.backlog.records {
		if _, known := index[r.flow]; !known {
			add(r.flow, -1)
		}
		s.Backlog = append(s.Backlog, r.save(index[r.flow]))
	}
	in.queue(&record{kind: KindCheckpoint, at: in.now, extra: &extra{Checkpoint: c}})
	in.send()
}

// mayHaveCarriedPCEP keeps other people's connections out of a checkpoint, once they are known as such.
func (in *intake) mayHaveCarriedPCEP(c *stream.Conn, r stream.Receiver) bool {
	if f, ok := r.(*flow); ok {
		return f.accepted()
	}
	return r != nil || in.isPort(c.Addr[0].Port()) || in.isPort(c.Addr[1].Port())
}

func (f *flow) save(tcp int) savedFlow {
	saved := savedFlow{TCP: tcp, Clock: f.input.clock, Unwatched: f.status == unwatched, Returned: f.returned}
	if h := f.syns; h.over {
		saved.SYNs = savedSYNs{Reported: h.reported, Over: true}
	} else {
		saved.SYNs = savedSYNs{h.last, h.count, h.signature, h.reported, false}
	}
	if f.session == nil {
		return saved
	}
	s := &savedSession{
		Trial:    savedTrial{Bytes: f.trial.bytes, Foreign: f.trial.foreign, Snapped: f.trial.snapped, TLS: f.trial.tls},
		Sides:    [2]savedHalf{f.sides[0].save(), f.sides[1].save()},
		ListedAt: f.listedAt, Told: f.told, Last: f.last, Posted: f.posted, Gaps: f.gaps,
	}
	for _, r := range f.trial.records {
		s.Trial.Records = append(s.Trial.Records, r.save(-1))
	}
	if f.tls != nil {
		s.TLS = f.tls.Save()
	}
	if c := f.conn; c != nil {
		s.Conn = &savedConn{
			Session: c.Session, Stream: c.Stream, Addr: c.Addr, Roles: c.Roles,
			Excerpt: c.Excerpt, Handshake: c.Handshake, FromStart: c.FromStart, Seen: c.Seen, Encrypted: c.Encrypted,
		}
	}
	saved.Session = s
	return saved
}

func (h *half) save() savedHalf {
	s := savedHalf{
		Security: h.security, Started: h.started, Spoke: h.spoke, Greeted: h.greeted, Last: h.last,
		Buffer: bytes.Clone(h.buf), Position: h.pos, Skip: h.skip, Lost: h.lost, SenderFault: h.senderFault, Probation: uint8(h.probation), Hesitant: h.hesitant,
	}
	if h.lost {
		s.Scan = h.scan
	}
	for _, m := range h.marks {
		s.Marks = append(s.Marks, savedMark{m.end, m.at})
	}
	return s
}

// save shares the record's data, which nothing changes.
func (c *record) save(flow int) savedRecord {
	s := savedRecord{
		Kind: c.kind, Flow: flow, Side: c.side, Crossed: c.crossed, Cause: c.cause, Within: c.within, Missing: c.missing,
		At: c.at, Order: c.frame, Data: c.data, Detail: c.detail,
	}
	switch c.kind {
	case KindDiscovery:
		s.Advertisement = new(igp.SavePCE(c.extra.Advertisement))
	case KindAttempt:
		s.Attempt = new(savedAttempt(*c.extra.Attempt))
	case KindTimeBackward:
		s.Since = c.extra.Since
	default:
	}
	return s
}

// completeCheckpoint adds the delivery's part: the fragments that wait, and what their senders may have lost.
func (d *delivery) completeCheckpoint(c *Checkpoint) {
	index := map[*connView]int{}
	for i, m := range c.views {
		if m != nil {
			s := c.saved.Flows[i].Session.Conn
			s.Senders, s.GapsDelivered, s.Closed = [2]savedSender{m.senders[0].save(), m.senders[1].save()}, m.delivered, m.closed
			index[m] = i
		}
	}
	c.views = nil
	for e := d.joiner.waiting.Front(); e != nil; e = e.Next() {
		a := e.Value.(*assembly)
		c.saved.Assemblies = append(c.saved.Assemblies, savedAssembly{
			Flow: index[a.view], Side: a.side, Key: a.key.save(), Serial: a.serial, Latest: a.latest, ID: a.id, Sync: a.sync, Labels: a.labels,
			Chunks: cloneChunks(a.chunks), DecodedSize: a.decodedSize, Frames: slices.Clone(a.frames), Losses: a.losses,
			Partial: a.partial, Malformed: a.malformed, Dropped: a.dropped,
		})
	}
}

// cloneChunks shares all but the last, which is the only one that grows.
func cloneChunks(chunks [][]byte) [][]byte {
	chunks = slices.Clone(chunks)
	if last := len(chunks) - 1; last >= 0 {
		chunks[last] = bytes.Clone(chunks[last])
	}
	return chunks
}

func (s *sender) save() savedSender {
	saved := savedSender{
		Heard: s.heard, LostAt: s.lostAt, LostType: s.lostType, RecentLoss: s.sinceLoss != nil,
		SinceLoss: saveKeys(s.sinceLoss), Overdue: saveKeys(s.overdue),
	}
	if slices.Max(s.losses[:]) > 0 {
		saved.Losses = slices.Clone(s.losses[:])
	}
	return saved
}

func (k itemKey) save() savedKey { return savedKey{k.kind, k.plsp, k.id} }

func saveKeys(keys map[itemKey]bool) (saved []savedKey) {
	for k := range keys {
		saved = append(saved, k.save())
	}
	slices.SortFunc(saved, func(a, b savedKey) int {
		return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.PLSPID, b.PLSPID), cmp.Compare(a.ID, b.ID))
	})
	return saved
}
