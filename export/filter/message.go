package filter

import (
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
)

// This file has the fields of a message as a whole.

var messageFields = sync.OnceValue(func() map[string]*field {
	byName := map[string]*field{}
	for _, f := range slices.Concat(ownFields(), wiresharkFields()) {
		byName[f.name] = f
	}
	return byName
})

func newField(name string, kind pcep.Kind, about string, get func(*context)) *field {
	return &field{name: name, kinds: kindsOf(kind), about: about, get: get}
}

func (f *field) oneOf(words ...string) *field { f.words = words; return f }
func (f *field) in(form form) *field          { f.form = form; return f }
func (f *field) needing(n Needs) *field       { f.needs = n; return f }

func (f *field) ranking(words ...string) *field {
	f.words, f.ranked = words, true
	return f
}

var severities = []string{"note", "warning", "error"}

var ownFields = sync.OnceValue(func() []*field {
	const number, text, address, presence = pcep.KindNumber, pcep.KindText, pcep.KindAddress, pcep.KindElement
	names, findings := Needs{Names: true}, Needs{Findings: true}
	return []*field{
		newField("frame", number, "the frame that completed the message", func(c *context) { c.addCount(c.Frame) }),
		newField("time", number, "in UTC", func(c *context) { c.addNumber(unixNanoseconds(c.Time)) }).in(formTime),
		newField("offset", number, "since the first packet", func(c *context) { c.addNumber(nanoseconds(int64(c.Elapsed))) }).in(formElapsed),
		newField("session", number, "counts from 1 in order of first packet", func(c *context) { c.addCount(c.Session) }),
		newField("src", address, "the sender", func(c *context) { c.addAddress(c.Src.Addr()) }),
		newField("dst", address, "the receiver", func(c *context) { c.addAddress(c.Dst.Addr()) }),
		newField("addr", address, "the sender and the receiver", func(c *context) { c.addAddress(c.Src.Addr(), c.Dst.Addr()) }),
		newField("src_port", number, "the sender's TCP port", func(c *context) { c.addNumber(uint64(c.Src.Port())) }),
		newField("dst_port", number, "the receiver's TCP port", func(c *context) { c.addNumber(uint64(c.Dst.Port())) }),
		newField("port", number, "both TCP ports", func(c *context) { c.addNumber(uint64(c.Src.Port()), uint64(c.Dst.Port())) }),
		newField("pcc", address, "the session's PCC", func(c *context) { c.addPeer(dissect.RolePCC) }),
		newField("pce", address, "the session's PCE", func(c *context) { c.addPeer(dissect.RolePCE) }),
		newField("from", text, "the sender's role: pcc, pce or unknown", func(c *context) { c.addWord(c.From.String()) }).oneOf("pcc", "pce", "unknown"),
		newField("type", pcep.KindWord, "the message type, by name or number", (*context).addType).oneOf(messageTypes()...),
		newField("type_number", number, "the message type", func(c *context) { c.addNumber(uint64(c.PCEP.Type)) }),
		newField("length", number, "of the message, in bytes", func(c *context) { c.addCount(c.PCEP.Length) }),
		newField("version", number, "in the message header", func(c *context) { c.addNumber(uint64(c.PCEP.Version)) }),
		newField("flags", number, "in the message header", func(c *context) { c.addNumber(uint64(c.PCEP.Flags)) }),
		newField("message", presence, "the message's bytes, for contains and matches", (*context).addMessage),
		newField("summary", text, "the line that decode prints", (*context).addSummary).needing(names),
		newField("malformed", text, "what can't be parsed, anywhere in the message", (*context).addErrors),
		newField("trailing", pcep.KindBytes, "what follows the last object that could be parsed", (*context).addTrailing),
		newField("reassembled", presence, "the message ends a fragmented item", (*context).addReassembled),
		newField("reassembled.frames", number, "the frames of its fragments", (*context).addFragmentFrames),
		newField("lsp.name", text, "the LSP that the message is about, even if it has only a PLSP-ID or SRP-ID", (*context).addNames).needing(names),
		newField("name", text, "the same as lsp.name", (*context).addNames).needing(names),
		newField("leaf", address, "a leaf or endpoint that the message names, or removes with its LSP", (*context).addLeaves).needing(Needs{Leaves: true}),
		newField("hop", address, "a hop of an intended or recorded path, or the next hop of a label", (*context).addHops),
		newField("label", number, "a label in a path, in an instruction or as a binding", (*context).addLabels),
		newField("finding", text, "the code of a finding about the message", remarks(func(r export.Remark) string { return r.Code })).needing(findings),
		newField("finding.code", text, "the same as finding", remarks(func(r export.Remark) string { return r.Code })).needing(findings),
		newField("finding.severity", pcep.KindWord, "note, warning or error, in rising order", (*context).addSeverities).needing(findings).ranking(severities...),
		newField("finding.message", text, "the finding in words", remarks(func(r export.Remark) string { return r.Text })).needing(findings),
	}
})

// wiresharkFields gives Wireshark's names for some of ownFields.
var wiresharkFields = sync.OnceValue(func() (list []*field) {
	alias := func(name, own string) *field {
		f := *ownFields()[slices.IndexFunc(ownFields(), func(f *field) bool { return f.name == own })]
		f.name, f.about = name, "Wireshark's name for "+own
		list = append(list, &f)
		return &f
	}
	for _, pair := range [][2]string{
		{"frame.number", "frame"}, {"frame.time", "time"}, {"frame.time_relative", "offset"},
		{"tcp", "message"}, {"tcp.srcport", "src_port"}, {"tcp.dstport", "dst_port"}, {"tcp.port", "port"},
		{"pcep", "message"}, {"pcep.version", "version"}, {"pcep.flags", "flags"}, {"pcep.msg_length", "length"},
		{"_ws.malformed", "malformed"}, {"_ws.col.Info", "summary"},
	} {
		alias(pair[0], pair[1])
	}
	list = append(list, newField("tcp.stream", pcep.KindNumber, "counts all TCP connections from 0, as in Wireshark", func(c *context) { c.addCount(c.Stream) }))
	epoch := alias("frame.time_epoch", "time")
	epoch.form, epoch.about = formEpoch, "the time in seconds since 1970"
	msg := alias("pcep.msg", "type")
	msg.kinds, msg.words = kindsOf(pcep.KindNumber), slices.Concat(knownMessageTypes(), slices.Sorted(maps.Keys(tsharkMessageTypes)))
	msg.get = func(c *context) {
		if !c.PCEP.Unframed {
			c.values = append(c.values, value{Kind: pcep.KindNumber, Number: uint64(c.PCEP.Type), Meaning: &c.PCEP.Type})
		}
	}
	for _, family := range []string{"ip", "ipv6"} {
		for _, pair := range [][2]string{{"", "message"}, {".src", "src"}, {".dst", "dst"}, {".addr", "addr"}} {
			f := alias(family+pair[0], pair[1])
			f.about, f.get = f.about+", over "+map[string]string{"ip": "IPv4", "ipv6": "IPv6"}[family], onlyOver(family == "ipv6", f.get)
		}
	}
	return list
})

func onlyOver(v6 bool, get func(*context)) func(*context) {
	return func(c *context) {
		if c.Src.Addr().Is6() == v6 {
			get(c)
		}
	}
}

func knownMessageTypes() (names []string) {
	for t := pcep.MessageOpen; t.Known(); t++ {
		names = append(names, t.String())
	}
	return names
}

func messageTypes() []string {
	return append(knownMessageTypes(), new(pcep.Message).TypeName(), (&pcep.Message{Unframed: true}).TypeName())
}

func (c *context) addNumber(numbers ...uint64) {
	for _, n := range numbers {
		c.values = append(c.values, value{Kind: pcep.KindNumber, Number: n})
	}
}

func (c *context) addCount(n int) { c.addNumber(uint64(max(n, 0))) }

func (c *context) addAddress(addresses ...netip.Addr) {
	for _, a := range addresses {
		if a.IsValid() {
			c.values = append(c.values, value{Kind: pcep.KindAddress, Address: a})
		}
	}
}

func (c *context) addText(s string) { c.values = append(c.values, value{Kind: pcep.KindText, Text: s}) }

// addWord adds text of our own, which equals itself in any case.
func (c *context) addWord(s string) {
	c.values = append(c.values, value{Kind: pcep.KindText, Text: s, Derived: true})
}

func (c *context) addPeer(role dissect.Role) {
	if c.From == role {
		c.addAddress(c.Src.Addr())
	} else if c.From != dissect.RoleUnknown {
		c.addAddress(c.Dst.Addr())
	}
}

func (c *context) addType() {
	c.values = append(c.values, value{Kind: pcep.KindWord, Number: uint64(c.PCEP.Type), Text: c.PCEP.TypeName()})
}

func (c *context) addMessage() {
	c.values = append(c.values, value{Kind: pcep.KindElement, Bytes: c.PCEP.Raw})
}

func (c *context) addSummary() {
	c.addText(strings.TrimSpace(string(c.summarizer.Append([]byte(c.PCEP.TypeName()+" "), c.Message))))
}

func (c *context) addErrors() {
	for _, err := range c.PCEP.Errors {
		c.addText(err.Error())
	}
}

func (c *context) addTrailing() {
	if x := c.PCEP.Extra; x != nil && x.Trailing != nil {
		c.values = append(c.values, value{Kind: pcep.KindBytes, Bytes: x.Trailing})
	}
}

func (c *context) addReassembled() {
	for range c.Reassembled {
		c.values = append(c.values, value{Kind: pcep.KindElement})
	}
}

func (c *context) addFragmentFrames() {
	for i := range c.Reassembled {
		for _, frame := range c.Reassembled[i].Frames {
			c.addCount(frame)
		}
	}
}

func (c *context) addSeverities() {
	for _, r := range c.Findings {
		c.values = append(c.values, value{Kind: pcep.KindWord, Number: uint64(max(slices.Index(severities, r.Severity), 0)), Text: r.Severity})
	}
}

func remarks(part func(export.Remark) string) func(*context) {
	return func(c *context) {
		for _, r := range c.Findings {
			c.addWord(part(r))
		}
	}
}
