package filter

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export"
)

// sharedFilters mean the same to tshark, which tests a frame, and to us, who test each of its messages.
var sharedFilters = []string{
	"pcep", "pcep.msg == 10", "pcep.msg in {1, 7, 11..12}", "pcep.msg_length > 80", "pcep.msg & 4",
	"frame.number > 20 and frame.number le 40", "ip.src == 127.0.0.1", "ip.dst == 127.0.0.0/31 && pcep.obj.srp",
	"ip.addr == 127.0.0.2 && !(tcp.port == 1) && pcep.msg == 2", "tcp.srcport == tcp.dstport", "ipv6.addr == ::1 || pcep.obj.close",
	"pcep.obj.lsp.plsp-id == 4", "pcep.obj.lsp.plsp-id >= 0x5 or pcep.msg == 2", "pcep.obj.lsp.flags.delegate == 1", "pcep.obj.lsp.flags.remove",
	"pcep.obj.lsp.flags.operational == 4", "pcep.obj.srp.id-number in {1, 3}", "pcep.obj.srp.id-number & 1 == 1",
	"pcep.msg == 11 && pcep.obj.srp.id-number != 3 || pcep.msg == 12", "pcep.obj.rp || pcep.obj.nopath",
	`pcep.tlv.symbolic-path-name == "pce-a"`, `pcep.tlv.symbolic-path-name contains "exp2"`, `pcep.tlv.symbolic-path-name matches "^PCE-[ab]$"`,
	`upper(pcep.tlv.symbolic-path-name) == "PCE-B"`, "len(pcep.tlv.symbolic-path-name) == 5", `pcep contains "pce-"`,
	"pcep.subobj.sr.sid.label == 16102", "pcep.obj.srp.id-number > 0 && pcep.subobj.sr.sid.label != 16101",
	"pcep.obj.srp.id-number > 0 && pcep.subobj.sr.sid.label ~= 16101", "pcep.subobj.sr.sid.label === 16201",
	"pcep.msg == 11 && count(pcep.subobj.sr.sid.label) == 3", "pcep.msg == 12 and not pcep.obj.ero",
	"pcep.msg == 11 && count(pcep.subobj.sr.sid.label) < 3", `pcep.msg == "Path Computation LSP Update Request (PCUpd)"`,
	`pcep matches "\\xc0\\x00\\x02"`, `pcep matches r"\xe0\x00\x02|\x7f\x00.\x02"`, `pcep matches r"\x03[\x80-\xef].\x00"`,
	"tcp.stream == 1", "frame.time_epoch > 1797846766.8",
}

func TestFiltersPickTheFramesThatTsharkPicks(t *testing.T) {
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	paths, _ := filepath.Glob("../../samples/testdata/real/*.pcap*")
	picked := make([]int, len(sharedFilters))
	for _, path := range paths {
		want, got := framesOfTshark(t, path), framesOfOurs(t, path)
		for i, text := range sharedFilters {
			picked[i] += len(want[i])
			if !slices.Equal(got[i], want[i]) {
				t.Errorf("%s: %s picks %v, and in tshark %v", filepath.Base(path), text, got[i], want[i])
			}
		}
	}
	if i := slices.Index(picked, 0); i >= 0 {
		t.Errorf("%s picks nothing, and so proves nothing", sharedFilters[i])
	}
}

func framesOfOurs(t *testing.T, path string) [][]int {
	t.Helper()
	src, err := capture.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	filters, frames := make([]*Filter, len(sharedFilters)), make([][]int, len(sharedFilters))
	for i, text := range sharedFilters {
		if filters[i], err = Compile(text, nil); err != nil {
			t.Fatal(err)
		}
	}
	var m export.Message
	for ev := range dissect.NewReader(src, dissect.Options{}).Events() {
		if ev.Kind != dissect.KindMessage {
			continue
		}
		m.SetEvent(ev, ev.Time)
		for i, f := range filters {
			if f.Match(&m) && !slices.Contains(frames[i], ev.Frame) {
				frames[i] = append(frames[i], ev.Frame)
			}
		}
	}
	return frames
}

// framesOfTshark gives each filter to a listener in Lua, since starting tshark for each would take a minute.
func framesOfTshark(t *testing.T, path string) [][]int {
	t.Helper()
	var lua []byte
	for i, text := range sharedFilters {
		lua = fmt.Appendf(lua, "tap%d = Listener.new('frame', [[pcep && (%s)]])\nfunction tap%[1]d.packet(p) print(%[1]d, p.number) end\n", i, text)
	}
	script := filepath.Join(t.TempDir(), "filters.lua")
	if err := os.WriteFile(script, lua, 0o600); err != nil {
		t.Fatal(err)
	}
	var stderr bytes.Buffer
	tshark := exec.CommandContext(t.Context(), "tshark", "-n", "-q", "-o", "tcp.reassemble_out_of_order:true", "-X", "lua_script:"+script, "-r", path)
	tshark.Stderr = &stderr
	out, err := tshark.Output()
	if err != nil || strings.Contains(stderr.String(), "Lua") {
		t.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	frames := make([][]int, len(sharedFilters))
	for line := range strings.Lines(string(out)) {
		var i, frame int
		if _, err := fmt.Sscan(line, &i, &frame); err != nil {
			t.Fatalf("tshark printed %q", line)
		}
		frames[i] = append(frames[i], frame)
	}
	return frames
}
