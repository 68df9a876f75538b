package capture

import "time"

// A Source yields packets in capture order: a file, a pipe, a live tap, or several of them merged.
type Source interface {
	// Next fills p with the next packet, or returns io.EOF after the last.
	// p.Data is valid until the next call. After a *Damage, reading goes on.
	Next(p *Packet) error
	Close() error
}

// A Packet is one captured frame.
type Packet struct {
	Frame  int // counts from 1 over all packets of the source
	Time   time.Time
	Link   LinkType
	Data   []byte
	Length int // on the wire; more than len(Data) after a short snap length

	// Idle marks a pause and not a frame: the source is about to wait for more.
	// A live tap repeats it while the link is quiet, with the present Time, so that
	// timers fire. A pipe has no clock and leaves Time zero.
	Idle bool

	// Secrets holds the lines of a TLS key log that a pcapng file had before this packet.
	Secrets []byte

	// Comments are the packet's comments in a pcapng file.
	Comments []string

	// Input tells the files of a merged source apart. It counts from 0.
	Input int
	// Ended has the inputs whose last packet came before this one, each once.
	Ended []int

	// Excerpt means that the message in the packet was made up around objects that were pasted without a header.
	Excerpt bool

	// Checkpoint, together with Idle, asks the reader to save its state here. The source need not be about to wait.
	Checkpoint bool
}

// A Damage is a part of the input that cannot be read. It is the one error
// after which [Source.Next] may be called again.
type Damage struct {
	Limit bool   // the part is past a limit, rather than corrupt or cut short
	Text  string // names the file, the place and the cause
	// LinkDown means that a tapped interface has stopped carrying packets.
	LinkDown bool
	// Remark means that no packet is lost: Text only says how pasted text was read.
	Remark bool
}

func (d *Damage) Error() string { return d.Text }

// LinkType is a LINKTYPE_ number of the pcap and pcapng formats.
type LinkType uint16

// The link types that a tap or a writer produces.
const (
	LinkEthernet  LinkType = 1
	LinkRaw       LinkType = 101
	LinkLinuxSLL2 LinkType = 276
)
