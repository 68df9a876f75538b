package filter

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// tsharkOnly are tshark's names that stand for nothing of ours.
var tsharkOnly = []string{
	// Its own complaints, and what it does not know.
	"pcep.subobject_bad_length", "pcep.non_defined_subobject", "pcep.unknown_object", "pcep.object_length.bad",
	"pcep.object_body_non_defined", "pcep.unknown_type_object",
	"pcep.tlv.padding", "pcep.msg.hdr.flags.reserved",
}

// A difference is in the fields of tshark's that begin with prefix, in a message that has our field beside.
type difference struct{ prefix, beside string }

var differences = []difference{
	// tshark is wrong.
	{"pcep.tlv.ipv6-lsp-id.extended-tunnel-id", "tlv"},                            // it reads 8 of the 16 bytes
	{"pcep.sub-tlv.sr-pce-capability.flags.n", "tlv"},                             // it reads the X flag
	{"pcep.subobj.flags.lp", "rro.unnumbered"},                                    // it reads the reserved byte
	{"pcep.subobj", "subobject.ipv6_path_key"},                                    // it gives up at the PCE ID
	{"pcep.tlv.rsvp-user-error-spec", "tlv"},                                      // it takes the bytes for text
	{"pcep.tlv.sr_policy_cpath_id.originator_ipv4_address", "object.association"}, // it cuts an IPv6 address short
	// It goes by the number alone.
	{"pcep.subobj", "subobject.as4_number"},
	{"pcep.subobj", "subobject.attributes"},
	{"pcep.pst", "tlv.unknown"},
	{"pcep.pst_capability", "tlv.empty_path_setup_type_capability"},
	{"pcep.stateful-pce-capability", "tlv.unknown"},
	{"pcep.sync-capability", "tlv.unknown"},
	{"pcep.tlv.extended_association_id.id", "tlv.early_path_binding"},
	// It has bytes where we have fields.
	{"pcep.obj.unknown", "object"},
	{"pcep.tlv.data", "tlv"},
	{"pcep.vendor-information.enterprise-specific-info", "vendor_information.tlv"},
	{"pcep.subobj.label_control.label", "subobject.label.more"},
}

// neverAlike are the fields that tshark has wrong in every message.
var neverAlike = []string{"pcep.tlv.ipv6-lsp-id.extended-tunnel-id", "pcep.subobj.pksv6.pce_id", "pcep.tlv.rsvp-user-error-spec"}

func TestFieldsAgreeWithTshark(t *testing.T) {
	if version, _ := exec.CommandContext(t.Context(), "tshark", "--version").Output(); !bytes.Contains(version, []byte(") 4.0.")) {
		t.Skip("needs tshark 4.0, whose fields and faults are the ones listed here")
	}
	types := tsharkTypes(t)
	var names []string
	for _, name := range slices.Sorted(maps.Keys(types)) {
		if lookup(name) != nil {
			names = append(names, name)
		} else if !slices.Contains(tsharkOnly, name) {
			t.Errorf("tshark has %s, and we don't", name)
		}
	}
	messages := slices.Concat(writtenMessages(t), capturedMessages(t))
	compared := map[string]int{}
	for i, theirs := range runTshark(t, messages, names) {
		c := context{Message: &export.Message{PCEP: pcep.Decode(messages[i])}}
		for name, want := range theirs {
			var got []string
			for _, v := range c.fetch(lookup(name)) {
				got = append(got, string(appendAsTshark(nil, lookup(name), &v)))
			}
			if types[name] == "FT_NONE" { // JSON leaves it empty, where -T fields prints 1
				want = slices.Repeat([]string{"1"}, len(want))
			}
			if slices.Equal(got, want) {
				compared[name]++
			} else if !differs(name, c.PCEP) {
				t.Errorf("%s is %v, and tshark says %v in %x", name, got, want, messages[i])
			}
		}
	}
	for _, name := range names {
		if compared[name] == 0 && !slices.Contains(neverAlike, name) {
			t.Errorf("no message has compared %s", name)
		}
	}
	t.Logf("compared %d fields in %d messages", len(compared), len(messages))
}

// differs reports whether a difference in a field is a known one.
func differs(name string, m *pcep.Message) bool {
	c := context{Message: &export.Message{PCEP: m}}
	return slices.ContainsFunc(differences, func(d difference) bool {
		return strings.HasPrefix(name, d.prefix) && len(c.fetch(lookup(d.beside))) > 0
	})
}

func tshark(t *testing.T, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "tshark", args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	return out
}

// tsharkTypes returns the type of each of tshark's PCEP fields, such as FT_UINT8.
func tsharkTypes(t *testing.T) map[string]string {
	t.Helper()
	types := map[string]string{}
	for line := range strings.Lines(string(tshark(t, "-G", "fields"))) {
		if columns := strings.Split(line, "\t"); len(columns) > 4 && columns[4] == "pcep" {
			types[columns[2]] = columns[3]
		}
	}
	return types
}

// runTshark returns, for each message, the occurrences of each field that tshark finds in it.
func runTshark(t *testing.T, messages [][]byte, names []string) (found []map[string][]string) {
	t.Helper()
	c := synth.New()
	session := c.Connect("192.0.2.1", "192.0.2.100")
	session.TCP.MSS = pcep.MaxLength - 100
	for _, m := range messages {
		session.PCC.Raw(m)
	}
	file := filepath.Join(t.TempDir(), "messages.pcapng")
	if err := os.WriteFile(file, c.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{"-n", "-r", file, "-Y", "pcep", "-T", "json"}
	for _, name := range names {
		args = append(args, "-e", name)
	}
	var frames []struct {
		Source struct{ Layers map[string][]string } `json:"_source"`
	}
	if err := json.Unmarshal(tshark(t, args...), &frames); err != nil || len(frames) != len(messages) {
		t.Fatalf("tshark found %d messages of %d: %v", len(frames), len(messages), err)
	}
	for _, frame := range frames {
		found = append(found, frame.Source.Layers)
	}
	return found
}

// writtenMessages puts each object of the codec's own test, which has one for every definition, into a message.
func writtenMessages(t *testing.T) (messages [][]byte) {
	t.Helper()
	text, err := os.ReadFile("../../dissect/pcep/testdata/objects.txt")
	if err != nil {
		t.Fatal(err)
	}
	for block := range strings.SplitSeq(strings.ReplaceAll(string(text), "\r", ""), "\n\n") {
		digits, _, _ := strings.Cut(block, "=")
		if strings.HasPrefix(digits, "#") {
			continue
		}
		object, err := hex.DecodeString(strings.Join(strings.Fields(digits), ""))
		if err != nil {
			t.Fatal(err)
		}
		header := binary.BigEndian.AppendUint16([]byte{0x20, byte(pcep.MessagePCRpt)}, uint16(pcep.HeaderLength+len(object)))
		messages = append(messages, append(header, object...))
	}
	return messages
}

// capturedMessages returns each different message of the real captures.
func capturedMessages(t *testing.T) (messages [][]byte) {
	t.Helper()
	files, _ := filepath.Glob("../../samples/testdata/real/*.pcap*")
	seen := map[string]bool{}
	for _, file := range files {
		src, err := capture.Open(file)
		if err != nil {
			t.Fatal(err)
		}
		for ev := range dissect.NewReader(src, dissect.Options{}).Events() {
			if ev.Kind == dissect.KindMessage && !seen[string(ev.Message.Raw)] {
				seen[string(ev.Message.Raw)] = true
				messages = append(messages, slices.Clone(ev.Message.Raw))
			}
		}
		if err := src.Close(); err != nil {
			t.Fatal(err)
		}
	}
	if len(messages) == 0 {
		t.Fatal("found no real capture")
	}
	return messages
}
