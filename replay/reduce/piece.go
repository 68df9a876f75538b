package reduce

import (
	"encoding/binary"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// An exchange identifies a request together with its answers, or one item that is neither.
type exchange struct {
	session, frame int // of the request's last fragment
	kind           pcep.MessageType
	id             uint32 // the request's, or else a serial number
}

func exchangeOf(r *state.Request) exchange { return exchange{r.Session, r.Frame, r.Type, r.ID} }

// A role says what an item is part of.
type role struct {
	subject  subject
	exchange exchange
	began    int // the first frame of the exchange
	action   state.Action
	// repeated marks an answer to a request that was answered before.
	repeated bool
	// others has the further requests that a PCErr or PCNtf names.
	others []role
}

// A piece is the bytes of one item in a message, or of one fragment of it.
type piece struct {
	role
	data     []byte
	fragment bool // more follow
	key      fragmentKey
}

// A fragmentKey finds the role of a fragment, which is known only once its item is whole.
type fragmentKey struct {
	session, frame int
	kind           pcep.MessageType
	plspID, id     uint32
}

func fragmentKeyOf(session, frame int, it *pcep.Item) fragmentKey {
	k := fragmentKey{session: session, frame: frame, kind: it.Type}
	if it.LSP != nil {
		k.plspID = it.LSP.PLSPID
	}
	if it.Type != pcep.MessagePCRpt { // whose fragments need not all have the SRP-ID
		k.id = it.ID()
	}
	return k
}

// A sorter follows a pipeline, and cuts each message into pieces.
type sorter struct {
	tracker   *state.Tracker
	subjects  *subjects
	asked     map[exchange]subject // of the requests that wait
	fragments map[fragmentKey]role
	serial    uint32
	inherited []inheritance

	roles  map[*dissect.Item]role // of the items that the message at hand completes
	items  []pcep.Item
	pieces []piece
}

func newSorter() *sorter {
	return &sorter{
		subjects: newSubjects(), asked: map[exchange]subject{}, fragments: map[fragmentKey]role{}, roles: map[*dissect.Item]role{},
	}
}

func (s *sorter) subscriber() pipeline.Subscriber {
	return pipeline.Subscriber{
		Start: s.start,
		Item:  s.item,
		Change: func(e *state.Event) {
			if e.Kind == state.EventAnswer {
				delete(s.asked, exchangeOf(e.Request))
			}
		},
		Event: s.unfinished,
	}
}

// An inheritance is an LSP, or a label of one, that a baseline holds.
type inheritance struct {
	use
	name   string
	plspID uint32
}

func (s *sorter) start(p *pipeline.Pipeline) {
	s.tracker = p.Tracker()
	for _, l := range s.tracker.LSPs() {
		u := use{session: l.Session, subject: s.subjects.of(l.Key(), l.PCC, l.Name)}
		s.inherited = append(s.inherited, inheritance{u, l.Name, l.PLSPID})
	}
	for _, l := range s.tracker.Labels() {
		name := s.tracker.NameOf(l)
		u := use{session: l.Session, subject: s.subjects.of(l.Key, netip.Addr{}, name), labels: true}
		s.inherited = append(s.inherited, inheritance{u, name, l.Key.PLSPID})
	}
}

func isRequest(a state.Action) bool {
	switch a {
	case state.ActionUpdate, state.ActionResync, state.ActionCreate, state.ActionDelete, state.ActionAdopt,
		state.ActionDownload, state.ActionCleanup, state.ActionCompute:
		return true
	default:
		return false
	}
}

func isAboutLabels(a state.Action) bool {
	return a == state.ActionDownload || a == state.ActionCleanup || a == state.ActionLabelReport
}

// single returns an exchange that nothing else belongs to.
func (s *sorter) single(session, frame int) exchange {
	s.serial++
	return exchange{session: session, frame: frame, id: s.serial}
}

func firstFrame(last int, fragments []int) int {
	if len(fragments) > 0 {
		return fragments[0]
	}
	return last
}

func (s *sorter) item(it *state.Item) {
	r := role{action: it.Action, began: firstFrame(it.Frame, it.Frames)}
	if it.Key.PLSPID != 0 || it.LSPName != "" || it.Action == state.ActionCreate {
		var pcc netip.Addr
		if it.LSP != nil && !isAboutLabels(it.Action) && it.Action != state.ActionError {
			pcc = it.Session.PCC().Addr.Addr()
		}
		r.subject = s.subjects.of(it.Key, pcc, it.LSPName)
	}
	switch {
	case isRequest(it.Action):
		r.exchange = exchange{it.Session.ID, it.Frame, it.Type, it.ID()}
		s.asked[r.exchange] = r.subject
	case len(it.Answers) > 0:
		r = s.answer(r, it.Answers[0])
		for _, request := range it.Answers[1:] {
			r.others = append(r.others, s.answer(role{action: it.Action}, request))
		}
	default:
		r.exchange = s.single(it.Session.ID, it.Frame)
	}
	s.roles[it.Item] = r
	for _, frame := range it.Frames {
		s.fragments[fragmentKeyOf(it.Session.ID, frame, &it.Item.Item)] = r
	}
}

func (s *sorter) answer(r role, request *state.Request) role {
	r.exchange, r.began = exchangeOf(request), firstFrame(request.Frame, request.Frames)
	r.repeated = request.Outcome != state.OutcomeUnanswered && request.Outcome != state.OutcomeSuperseded
	switch asked := s.asked[r.exchange]; {
	case asked == 0:
	case r.subject == 0:
		r.subject = asked
	case r.subject != asked:
		s.subjects.join(r.subject, asked)
	}
	return r
}

// unfinished gives a role to the fragments of an item whose last one did not come.
func (s *sorter) unfinished(ev *dissect.Event) error {
	if ev.Kind != dissect.KindUnfinished {
		return nil
	}
	session := s.tracker.Session(ev.Conn.Session)
	for i := range ev.Items {
		it := &ev.Items[i]
		r := role{exchange: exchange{ev.Conn.Session, ev.Frame, it.Type, it.ID()}, began: firstFrame(ev.Frame, it.Frames)}
		if it.LSP != nil && session != nil {
			key := state.LSPKey{Root: session.PCC().Addr.Addr(), PLSPID: it.LSP.PLSPID}
			if sender := it.LSP.Identifiers().Sender; sender.IsValid() && !sender.IsUnspecified() {
				key.Root = sender
			}
			r.subject = s.subjects.of(key, netip.Addr{}, it.Name())
		}
		for _, frame := range it.Frames {
			s.fragments[fragmentKeyOf(ev.Conn.Session, frame, &it.Item)] = r
		}
	}
	return nil
}

// cut returns the pieces of a message that the pipeline has just taken, and the bytes before the first.
// A fragment that is not the last has no role yet. All is valid until the next event.
func (s *sorter) cut(ev *dissect.Event) (head []byte, pieces []piece) {
	m := ev.Message
	s.items, s.pieces = m.Items(s.items[:0]), s.pieces[:0]
	head = m.Raw
	whole := ev.Items
	for i := range s.items {
		it := &s.items[i]
		start, end := it.Objects[0].OnWire().Offset, len(m.Raw)
		if i+1 < len(s.items) {
			end = s.items[i+1].Objects[0].OnWire().Offset
		}
		if i == 0 {
			head = m.Raw[:start]
		}
		p := piece{data: m.Raw[start:end], fragment: it.Fragment(), key: fragmentKeyOf(ev.Conn.Session, ev.Frame, it)}
		switch {
		case p.fragment:
		case len(whole) > 0 && fragmentKeyOf(ev.Conn.Session, ev.Frame, &whole[0].Item) == p.key:
			p.role, whole = s.roles[&whole[0]], whole[1:]
		default: // the reader dropped it at a limit
			p.role = role{exchange: s.single(ev.Conn.Session, ev.Frame), began: ev.Frame}
		}
		s.pieces = append(s.pieces, p)
	}
	clear(s.roles)
	return head, s.pieces
}

// appendMessage appends a message of some of the pieces that followed head. Unless these are all, the objects
// before the first piece are left out too, because an SVEC may name requests that are gone.
func appendMessage(b, head []byte, pieces []piece, all bool) []byte {
	if len(pieces) == 0 {
		return append(b, head...)
	}
	if !all {
		head = head[:pcep.HeaderLength]
	}
	start := len(b)
	b = append(b, head...)
	for i := range pieces {
		b = append(b, pieces[i].data...)
	}
	binary.BigEndian.PutUint16(b[start+2:], uint16(len(b)-start))
	return b
}

// decode returns the piece as a message of its own.
func (p *piece) decode() *pcep.Message {
	head := []byte{pcep.Version << 5, byte(p.key.kind), 0, 0}
	return pcep.Decode(appendMessage(nil, head, []piece{*p}, false))
}

// setMessage makes the piece hold the objects of m. It reports false if they can't be encoded.
func (p *piece) setMessage(m *pcep.Message) bool {
	data, err := m.Append(nil)
	if err != nil {
		return false
	}
	p.data = data[pcep.HeaderLength:]
	return true
}
