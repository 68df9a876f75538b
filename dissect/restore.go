package dissect

import (
	"bytes"
	"cmp"
	"container/heap"
	"errors"
	"fmt"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/internal/pceps"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// maxCount bounds the counters of a checkpoint, so that counting on cannot overflow.
const maxCount = int64(1) << 53

func areCounts(values ...int) bool {
	return !slices.ContainsFunc(values, func(n int) bool { return n < 0 || int64(n) > maxCount })
}

// restore puts a new Reader in a saved state. It checks all that later code relies on, and leaves saved as it is.
func (r *Reader) restore(saved *savedReader) error {
	flows, err := r.intake.restore(saved)
	if err == nil {
		r.base = r.intake.base
		err = r.joiner.restore(saved.Assemblies, flows)
	}
	if err != nil {
		return fmt.Errorf("the reader's state: %w", err)
	}
	return nil
}

// restore returns the flows by their index.
func (in *intake) restore(saved *savedReader) ([]*flow, error) {
	if !areCounts(saved.Base, saved.SourceFrame, saved.Base+saved.SourceFrame-saved.Now.Frame, saved.Sessions, saved.Clocks) {
		return nil, errors.New("a counter is out of range")
	}
	in.now, in.base, in.ticked, in.sessions, in.inputs.clocks = saved.Now, saved.Base+saved.SourceFrame+1, saved.Ticked, saved.Sessions, saved.Clocks
	flows, err := in.restoreTCP(saved)
	if err = cmp.Or(err, in.decoder.Restore(saved.IP), in.igp.Restore(saved.IGP)); err != nil {
		return nil, err
	}
	for i, f := range flows {
		if err := f.restore(&saved.Flows[i]); err != nil {
			return nil, fmt.Errorf("the connection of %v and %v %w", f.tcp.Addr[0], f.tcp.Addr[1], err)
		}
	}
	if err := cmp.Or(in.restoreLists(saved, flows), in.restoreBacklog(saved, flows)); err != nil {
		return nil, err
	}
	in.restoreInputs(saved, flows)
	return flows, nil
}

// An endedFlow takes the stragglers of a connection that ended before the checkpoint.
type endedFlow struct{}

func (endedFlow) Segment(int, *capture.Segment)           {}
func (endedFlow) Data(int, []byte, stream.Stamp)          {}
func (endedFlow) Gap(int, int, stream.Loss, stream.Stamp) {}
func (endedFlow) End(int, stream.Ending, stream.Stamp)    {}

// restoreTCP pairs the open connections with flows that are still empty.
func (in *intake) restoreTCP(saved *savedReader) ([]*flow, error) {
	flows, byTCP := make([]*flow, len(saved.Flows)), map[int]*flow{}
	for i, s := range saved.Flows {
		flows[i] = &flow{intake: in}
		if s.TCP < 0 {
			flows[i].tcp = new(stream.Conn)
		} else {
			byTCP[s.TCP] = flows[i]
		}
	}
	unpaired := false
	err := in.assembler.Restore(&saved.TCP, func(i int, c *stream.Conn, ended bool) stream.Receiver {
		if f := byTCP[i]; f != nil && !ended {
			f.tcp = c
			return f
		}
		unpaired = unpaired || !ended
		return endedFlow{}
	})
	if err == nil && (unpaired || slices.ContainsFunc(flows, func(f *flow) bool { return f.tcp == nil })) {
		err = errors.New("its flows and its TCP connections do not match")
	}
	return flows, err
}

func (f *flow) restore(saved *savedFlow) error {
	h := saved.SYNs
	f.syns = syns{h.Last, h.Count, h.Signature, h.Reported, h.Over}
	s := saved.Session
	if s == nil {
		return nil
	}
	f.session = &session{
		trial:    trial{bytes: s.Trial.Bytes, foreign: s.Trial.Foreign, snapped: s.Trial.Snapped, tls: s.Trial.TLS},
		listedAt: s.ListedAt, told: s.Told, last: s.Last, posted: s.Posted, gaps: s.Gaps,
	}
	for i := range s.Trial.Records {
		c, ok := s.Trial.Records[i].restore(f)
		if !ok || c.kind != KindMessage && c.kind != KindGap {
			return errors.New("holds an impossible event")
		}
		f.trial.records = append(f.trial.records, c)
	}
	if s.TLS != nil {
		var err error
		if f.tls, err = pceps.Restore(s.TLS, &f.intake.keys); err != nil {
			return err
		}
	}
	if !f.restoreHalf(0, &s.Sides[0]) || !f.restoreHalf(1, &s.Sides[1]) {
		return errors.New("holds an impossible part of a message")
	}
	if s.Conn != nil {
		return f.restoreConn(s.Conn)
	}
	return nil
}

// restoreHalf reports whether s is sound.
func (f *flow) restoreHalf(side int, s *savedHalf) bool {
	if !s.Started {
		return true
	}
	f.startHalf(side)
	h := &f.sides[side]
	h.security, h.spoke, h.greeted, h.last = s.Security, s.Spoke, s.Greeted, s.Last
	h.buf, h.pos, h.skip, h.lost, h.scan = bytes.Clone(s.Buffer), s.Position, s.Skip, s.Lost, s.Scan
	h.senderFault, h.probation, h.hesitant = s.SenderFault, int(s.Probation), s.Hesitant
	end := 0
	for _, m := range s.Marks {
		if m.End <= end {
			return false
		}
		h.marks, end = append(h.marks, mark{m.End, m.At}), m.End
	}
	switch {
	case end != len(h.buf) || !areCounts(h.pos, h.skip) || h.security > sealed || h.security == encrypted && f.tls == nil:
		return false
	case h.lost:
		return h.pos <= h.scan && h.scan <= len(h.buf)
	default:
		return h.pos <= len(h.buf) && len(h.buf)-h.pos <= pcep.MaxLength
	}
}

func (f *flow) restoreConn(s *savedConn) error {
	if !slices.Contains([][2]Role{{}, {RolePCC, RolePCE}, {RolePCE, RolePCC}}, s.Roles) || !s.Addr[0].IsValid() || !s.Addr[1].IsValid() {
		return errors.New("has impossible peers")
	}
	f.conn = &Conn{
		Session: s.Session, Stream: s.Stream, Addr: s.Addr, Roles: s.Roles,
		Excerpt: s.Excerpt, Handshake: s.Handshake, FromStart: s.FromStart, Seen: s.Seen, Encrypted: s.Encrypted,
	}
	f.view = &connView{delivered: s.GapsDelivered, closed: s.Closed}
	for side, saved := range s.Senders {
		to := &f.view.senders[side]
		*to = sender{heard: saved.Heard, lostAt: saved.LostAt, lostType: saved.LostType, overdue: restoreKeys(saved.Overdue)}
		if saved.RecentLoss {
			to.sinceLoss = restoreKeys(saved.SinceLoss)
		}
		copy(to.losses[:], saved.Losses)
	}
	return nil
}

func (k savedKey) restore() itemKey { return itemKey{k.Type, k.PLSPID, k.ID} }

func restoreKeys(saved []savedKey) map[itemKey]bool {
	keys := make(map[itemKey]bool, len(saved))
	for _, k := range saved {
		keys[k.restore()] = true
	}
	return keys
}

func (in *intake) restoreLists(saved *savedReader, flows []*flow) error {
	isOpen := func(i int) bool { return 0 <= i && i < len(flows) && saved.Flows[i].TCP >= 0 }
	for _, i := range saved.Unsettled {
		if !isOpen(i) || flows[i].unsettled != nil {
			return errors.New("an unsettled connection is not among the open ones")
		}
		flows[i].unsettled = in.unsettled.PushBack(flows[i])
	}
	for _, i := range saved.Hesitant {
		if !isOpen(i) || flows[i].session == nil {
			return errors.New("a connection that awaits a pause is not among the open ones")
		}
		in.hesitant = append(in.hesitant, flows[i])
	}
	return nil
}

// restoreBacklog also checks that the consumer will get each connection's events between its first and its last.
func (in *intake) restoreBacklog(saved *savedReader, flows []*flow) error {
	type progress struct {
		connected, disconnected bool
		order                   int
	}
	reached, numbers := make([]progress, len(flows)), map[int]bool{}
	for i, f := range flows {
		if f.accepted() && f.conn.Session != 0 {
			n := f.conn.Session
			if n < 0 || n > in.sessions || numbers[n] {
				return fmt.Errorf("the session number %d is impossible", n)
			}
			numbers[n], reached[i].connected = true, true
		}
	}
	for i := range saved.Backlog {
		s := &saved.Backlog[i]
		var f *flow
		if 0 <= s.Flow && s.Flow < len(flows) && flows[s.Flow].accepted() {
			f = flows[s.Flow]
		}
		c, ok := s.restore(f)
		if ok && f != nil {
			p := &reached[s.Flow]
			ok = p.connected != (c.kind == KindConnect) && !p.disconnected && p.order <= c.frame && c.frame <= f.posted
			*p, c.view = progress{true, c.kind == KindDisconnect, c.frame}, f.view
		}
		if !ok {
			return fmt.Errorf("the held event %d is impossible", i+1)
		}
		heap.Push(&in.backlog, c)
	}
	for i, f := range flows {
		if reached[i].connected != f.accepted() || reached[i].disconnected != (saved.Flows[i].TCP < 0) {
			return errors.New("a connection lacks its first or its last event")
		}
	}
	return nil
}

// restore returns the record of flow f, which may be nil, and whether it is sound.
func (s *savedRecord) restore(f *flow) (c *record, ok bool) {
	c = &record{
		kind: s.Kind, side: s.Side, crossed: s.Crossed, missing: s.Missing, cause: s.Cause, within: s.Within, at: s.At,
		flow: f, data: s.Data, detail: s.Detail, frame: s.Order,
	}
	switch {
	case s.Side > 1 || s.Cause > CauseNotResumed || len(s.Data) > pcep.MaxLength:
	case f != nil:
		ok = s.Kind == KindMessage && len(s.Data) > 0 ||
			slices.Contains([]Kind{KindConnect, KindDisconnect, KindGap, KindUnwatched, KindWatched}, s.Kind)
	case s.Kind == KindDiscovery && s.Advertisement != nil:
		c.extra, ok = &extra{Advertisement: new(s.Advertisement.Advertisement())}, true
	case s.Kind == KindAttempt && s.Attempt != nil:
		c.extra, ok = &extra{Attempt: new(Attempt(*s.Attempt))}, AttemptRefused <= s.Attempt.Outcome && s.Attempt.Outcome <= AttemptSelf
	case s.Kind == KindTimeBackward:
		c.extra, ok = &extra{Since: s.Since}, true
	default:
		ok = s.Kind == KindTick || s.Kind == KindNotice || s.Kind == KindRemark
	}
	return c, ok
}

// restoreInputs makes each saved input one that has just ended, and that the new source may continue.
func (in *intake) restoreInputs(saved *savedReader, flows []*flow) {
	s, byClock := &in.inputs, map[int]*interruption{}
	for n, f := range flows {
		was := &saved.Flows[n]
		i := byClock[was.Clock]
		if i == nil {
			i = &interruption{input: &input{clock: was.Clock, ended: true}, at: in.now, cause: CauseNotResumed}
			byClock[was.Clock], s.undecided = i, append(s.undecided, i)
		}
		f.input = i.input
		switch {
		case was.TCP < 0:
		case was.Unwatched && f.accepted():
			f.status = unwatched
			if was.Returned {
				f.seenOn(f.input)
			}
		default:
			f.status, f.interruption, i.flows = interrupted, i, append(i.flows, f)
			f.tcp.Interrupt()
		}
		if f.accepted() && f.conn.Session != 0 {
			in.resumed = append(in.resumed, f)
		}
	}
}

// announceResumed sends the first events after a checkpoint.
func (in *intake) announceResumed() {
	slices.SortFunc(in.resumed, func(a, b *flow) int { return a.conn.Session - b.conn.Session })
	for _, f := range in.resumed {
		f.change()
		in.queue(&record{kind: KindResumed, flow: f, view: f.view, at: in.now})
	}
	in.resumed = nil
}

func (j *joiner) restore(saved []savedAssembly, flows []*flow) error {
	var decoder pcep.Decoder
	for i := range saved {
		s := &saved[i]
		if s.Flow < 0 || s.Flow >= len(flows) || !flows[s.Flow].accepted() || flows[s.Flow].conn.Session == 0 || !s.isSound(&decoder) {
			return fmt.Errorf("the fragmented item %d is impossible", i+1)
		}
		a := &assembly{
			view: flows[s.Flow].view, side: s.Side, key: s.Key.restore(), serial: s.Serial, latest: s.Latest,
			id: s.ID, sync: s.Sync, labels: s.Labels, chunks: cloneChunks(s.Chunks), decodedSize: s.DecodedSize, frames: slices.Clone(s.Frames),
			losses: s.Losses, partial: s.Partial, malformed: s.Malformed, dropped: s.Dropped,
		}
		if a.view.senders[a.side].waiting[a.key] != nil {
			return fmt.Errorf("the fragmented item %d is there twice", i+1)
		}
		for _, chunk := range a.chunks {
			a.bytes += cap(chunk)
		}
		j.opened = max(j.opened, a.serial)
		j.await(a)
	}
	return nil
}

func (s *savedAssembly) isSound(decoder *pcep.Decoder) bool {
	isMessage := func(b []byte) bool { return len(b) >= headerLength && lengthOf(b) == len(b) }
	switch {
	case s.Side > 1 || !areCounts(s.Serial, s.DecodedSize) || !s.Key.Type.Known() || s.Key.Type > pcep.MessageStartTLS:
		return false
	case s.Dropped:
		return true
	case len(s.Chunks) == 0 || len(s.Frames) == 0 || slices.ContainsFunc(s.Chunks, func(b []byte) bool { return !isMessage(b) }):
		return false
	}
	first := pcep.NewItem(s.Key.Type, decoder.Decode(s.Chunks[0]).Objects)
	_, ok := keyOf(&first)
	return ok
}
