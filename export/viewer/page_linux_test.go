package viewer

import (
	"io"
	"net"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/lab"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// TestPageOnATap has two peers talk over the loopback of a network namespace, which the page's own traffic crosses too.
func TestPageOnATap(t *testing.T) {
	if !lab.Enter(t, "chromium") {
		return
	}
	b := use(t, startChromium(t))
	defer b.finish()
	tap, err := capture.OpenTap(capture.TapOptions{Interfaces: []string{"lo"}, Ports: []uint16{4189}})
	b.must(err)
	defer tap.Close()
	r := New(Options{Title: "lo", Live: true, Keep: 1000})
	p, err := pipeline.New(pipeline.Options{Depth: pipeline.Outages}, r.Subscriber())
	b.must(err)
	read := make(chan error, 1)
	go func() { read <- p.Run(tap) }()
	b.open(serve(t, r) + "#view=trees")

	listener, err := net.Listen("tcp", "127.0.0.1:4189")
	b.must(err)
	defer listener.Close()
	pcc, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}).Dial("tcp", listener.Addr().String())
	b.must(err)
	defer pcc.Close()
	controller, err := listener.Accept()
	b.must(err)
	defer controller.Close()
	send := func(from io.Writer, kind pcep.MessageType, parts ...synth.Part) {
		_, err := from.Write(synth.Encode(kind, parts...))
		b.must(err)
	}
	for _, peer := range []net.Conn{pcc, controller} {
		send(peer, pcep.MessageOpen, synth.Open(synth.All))
	}
	for _, peer := range []net.Conn{pcc, controller} {
		send(peer, pcep.MessageKeepalive)
	}
	send(pcc, pcep.MessagePCRpt, synth.LSP(0, 0), synth.ERO())
	send(pcc, pcep.MessagePCRpt, treeLSP(1, "news"), branches("192.0.2.2 192.0.2.11", "192.0.2.2 192.0.2.12"))
	b.expect(".node.up .name", "192.0.2.11 192.0.2.12")
	b.expect("header .status", "* live")

	send(pcc, pcep.MessagePCRpt, treeLSP(1, "news"), synth.Branches(pcep.LeafKeep, root, "192.0.2.2 192.0.2.12").Intended(synth.Down))
	b.expect(".node.down .name", "192.0.2.12")
	b.expect(".notices", "*Outage*1 leaf*") // which only the passing of time establishes

	tap.Stop()
	b.must(<-read)
	p.Finish()
	b.expect("header .status", "ended")
}
