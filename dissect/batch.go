package dissect

import (
	"net/netip"
	"slices"
	"sync"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// A batch is a run of records, with their messages and with what the reader knew after the last.
type batch struct {
	records  []record
	bytes    []byte
	messages []pcep.Message // one for each record of KindMessage
	origins  []origin       // of each message
	updates  []connUpdate
	stats    Stats
	final    bool         // the source has ended
	end      stream.Stamp // of the last packet, if so

	// finishing guards what follows, once the batch has been sent. Either goroutine may do the work.
	finishing         sync.Mutex
	decoded, prepared bool
	prepare           func(from, to netip.Addr, m *pcep.Message, items []Item)
	decoder           pcep.Decoder
	split             []pcep.Item // of one message
	pieces            []Item      // of all messages
	ends              []int       // of each message's pieces
	mentions          []Mention   // one for each piece
}

// A connUpdate is what a connection has become.
type connUpdate struct {
	to *connView
	connState
}

// An origin is where a message was sent.
type origin struct {
	session int
	addr    *[2]netip.AddrPort // of its connection, which never change
	from    Side
}

// finish does what is left to do. All earlier batches must be finished, since messages are prepared in their order.
func (b *batch) finish() {
	if !b.decoded {
		b.decode()
	}
	if b.prepared || b.prepare == nil {
		return
	}
	b.prepared = true
	start := 0
	for i, end := range b.ends {
		o := &b.origins[i]
		b.prepare(o.addr[o.from].Addr(), o.addr[o.from.Other()].Addr(), &b.messages[i], b.pieces[start:end:end])
		start = end
	}
}

func (b *batch) decode() {
	b.decoder.DecodeAll(b.messages)
	b.decoded, b.pieces, b.ends, b.mentions = true, b.pieces[:0], b.ends[:0], b.mentions[:0]
	for i := range b.messages {
		b.split = b.messages[i].Items(b.split[:0])
		for j := range b.split {
			n := len(b.pieces)
			b.pieces = slices.Grow(b.pieces, 1)[:n+1] // which keeps what was prepared in that place
			piece := &b.pieces[n]
			piece.Item, piece.Frames, piece.Partial = b.split[j], nil, false
			mention := Mention{Session: b.origins[i].session}
			if piece.LSP != nil {
				mention.PLSPID = piece.LSP.PLSPID
			}
			b.mentions = append(b.mentions, mention)
		}
		b.ends = append(b.ends, len(b.pieces))
	}
	for i := range b.mentions {
		b.mentions[i].Item = &b.pieces[i]
	}
}
