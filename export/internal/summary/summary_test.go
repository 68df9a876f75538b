package summary

import (
	"net/netip"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/message"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func messageOf(t pcep.MessageType, parts ...synth.Part) *message.Message {
	return &message.Message{PCEP: pcep.Decode(synth.Encode(t, parts...))}
}

func generalized(endpointType uint8, ends ...string) *pcep.GeneralizedEndPoints {
	o := &pcep.GeneralizedEndPoints{EndpointType: endpointType}
	for _, a := range ends {
		o.TLVs = append(o.TLVs, &pcep.AddressTLV{Address: netip.MustParseAddr(a)})
	}
	return o
}

func weighing(weight uint32) *pcep.PathAttrib {
	return &pcep.PathAttrib{TLVs: []pcep.TLV{&pcep.MultipathWeight{Weight: weight}}}
}

func TestSummary(t *testing.T) {
	const (
		rpt, upd, initiate = pcep.MessagePCRpt, pcep.MessagePCUpd, pcep.MessagePCInitiate
		d, s, r, n, up     = synth.D, synth.S, synth.R, synth.N, synth.Up
		root               = "10.0.0.1"
	)
	lsp, srp, remove := synth.LSP, synth.SRP(12, 0), synth.RemoveSRP(12, 0)
	three := synth.Branches(pcep.LeafAdd, root, "10.0.0.2", "10.0.0.3", "10.0.0.4")
	old := synth.Branches(pcep.LeafModify, root, "10.0.0.5")
	reports := func(count uint32) (parts []synth.Part) {
		for id := range count {
			parts = append(parts, lsp(id+1, r))
		}
		return parts
	}
	for want, m := range map[string]*message.Message{
		"": messageOf(pcep.MessageKeepalive),
		"keepalive 30 s, dead 120 s, stateful (update, instantiation), RSVP-TE, PCECC (labels)": messageOf(pcep.MessageOpen, synth.Open(synth.Stateful|synth.CanPCECC)),

		"reason 2: dead timer expired": messageOf(pcep.MessageClose, &pcep.Close{Reason: 2}),
		"type 200, SRP":                messageOf(200, srp),

		"srp 12 iptv-news (plsp 7): add 3 leaves":             messageOf(upd, srp, lsp(7, d|n, synth.Name("iptv-news")), three.Asked()),
		"srp 12 plsp 7: remove leaf 10.0.0.9":                 messageOf(upd, srp, lsp(7, d|n), synth.Leaves(pcep.LeafRemove, root, "10.0.0.9")),
		"srp 12 plsp 7: add 3 leaves [fragment, more follow]": messageOf(upd, srp, lsp(7, d|n|synth.F), three.Asked()),
		"srp 12 plsp 7: return delegation, empty path":        messageOf(upd, srp, lsp(7, 0), synth.ERO()),
		"srp 12: ask for a state sync":                        messageOf(upd, srp, lsp(0, s), synth.ERO()),
		"srp 12 plsp 7: path 1 2 3 4 (3 more) 8":              messageOf(upd, srp, lsp(7, d), synth.ERO("1 2 3 4 5 6 7 8")),
		"srp 12: no LSP object":                               messageOf(upd, srp),

		"end of sync":                     messageOf(rpt, lsp(0, 0), synth.ERO()),
		"plsp 7: sync, up, path 10.0.0.3": messageOf(rpt, lsp(7, s|up), synth.ERO("10.0.0.2"), synth.RRO("10.0.0.3=100")),
		"plsp 7: LSP-ID 2 removed":        messageOf(rpt, lsp(7, r, synth.TreeID(root, 7, 2))),
		"plsp 7: up, delegated, leaf 10.0.0.5 down, added 3 leaves up": messageOf(rpt, lsp(7, d|n|up),
			three.Intended(synth.GoingUp), old.Intended(synth.Down), three.Recorded(up)),
		"plsp 1: removed; plsp 2: removed; plsp 3: removed; plsp 4: removed":         messageOf(rpt, reports(4)),
		"plsp 1: removed; plsp 2: removed; plsp 3: removed; 2 more; plsp 6: removed": messageOf(rpt, reports(6)),

		"srp 12 a: create tree from 10.0.0.1, add 3 leaves":  messageOf(initiate, srp, lsp(0, n, synth.Name("a")), three.Asked()),
		"srp 12 plsp 7: delete":                              messageOf(initiate, remove, lsp(7, 0)),
		"srp 12: delete all LSPs that the PCE created":       messageOf(initiate, remove, lsp(0, 0)),
		"srp 12 plsp 7: adopt":                               messageOf(initiate, srp, lsp(7, 0)),
		"srp 12 plsp 7: install in 100, out 200 to 10.0.0.2": messageOf(initiate, srp, lsp(7, 0), synth.In(1, 100), synth.Out(2, 200, "10.0.0.2")),
		"srp 12 plsp 7: install in (the PCC's choice)":       messageOf(initiate, srp, lsp(7, 0), &pcep.CCI{CCID: 1, PCCAllocation: true}),
		"srp 12 plsp 7: removed in 100":                      messageOf(rpt, remove, lsp(7, r), synth.In(1, 100)),

		"request 5: compute from 10.0.0.1 to 10.0.0.2":          messageOf(pcep.MessagePCReq, synth.RP(5, 0, 0), synth.EndPoints(root, "10.0.0.2")),
		"request 5: compute from 10.0.0.1 to 10.0.0.3":          messageOf(pcep.MessagePCReq, synth.RP(5, 0, 0), generalized(0, root, "10.0.0.3")),
		"request 5: compute tree from 10.0.0.1, add 2 leaves":   messageOf(pcep.MessagePCReq, synth.RP(5, n, 0), generalized(1, root, "10.0.0.2", "10.0.0.3")),
		"srp 12 plsp 7: path 1 2 (weight 3), path 4 (weight 1)": messageOf(upd, srp, lsp(7, d), weighing(3), synth.ERO("1 2"), weighing(1), synth.ERO("4")),
		"request 5: tree of 3 paths, leaf 10.0.0.9 unreachable": messageOf(pcep.MessagePCRep, synth.RP(5, n, 0), three.EROs(), synth.Unreachable("10.0.0.9")),
		"request 5: no path (unknown source)": messageOf(pcep.MessagePCRep, synth.RP(5, 0, 0),
			&pcep.NoPath{TLVs: []pcep.TLV{&pcep.NoPathVector{UnknownSource: true}}}),

		"srp 12: error 6/8 Mandatory object missing: LSP object missing": messageOf(pcep.MessagePCErr, srp, synth.Error(6, 8)),
		"notification 2/1 the PCE is overloaded for 30 s": messageOf(pcep.MessagePCNtf, &pcep.Notification{
			Code: pcep.NotificationCode{Type: 2, Value: 1}, TLVs: []pcep.TLV{&pcep.OverloadedDuration{Seconds: 30}},
		}),
		"2 bytes [malformed: byte 0: 2 bytes are too few for a message header]": {PCEP: pcep.Decode([]byte{1, 2})},
	} {
		if got := string(new(Summarizer).Append(nil, m)); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
