package main

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/samples/lab"
)

// mustRun returns the standard output of a command that must not fail.
func mustRun(t *testing.T, stdin []byte, args ...string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if code := run(args, bytes.NewReader(stdin), &stdout, &stderr); code == exitFailed {
		t.Fatalf("%v: %s", args, &stderr)
	}
	return stdout.Bytes()
}

// rewritten runs a command that writes a capture, and returns the arguments that read it.
func rewritten(t *testing.T, input []string, args ...string) []string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "out.pcapng")
	mustRun(t, nil, slices.Concat(args, input, []string{"-w", path})...)
	return []string{path}
}

// findingCounts counts findings by severity and code. Those about the file itself are not for a new file to have.
func findingCounts(t *testing.T, input []string) map[string]int {
	t.Helper()
	counts := map[string]int{}
	findings, _ := runJSON(t, slices.Concat([]string{"check", "--severity", "note"}, input)...)
	for _, f := range findings {
		if session, _ := f["session"].(float64); session != 0 || !strings.HasPrefix(f["code"].(string), "capture-") {
			counts[fmt.Sprint(f["severity"], " ", f["code"])]++
		}
	}
	return counts
}

// treeShapes lists each LSP's status, and how many hops lead to each of its leaves.
func treeShapes(t *testing.T, input []string) (shapes []string) {
	t.Helper()
	lsps, _ := runJSON(t, slices.Concat([]string{"lsps"}, input)...)
	for _, l := range lsps {
		var hops []int
		leaves, _ := l["leaves"].([]any)
		for _, leaf := range leaves {
			path, _ := leaf.(record)["path"].([]any)
			hops = append(hops, len(path))
		}
		slices.Sort(hops)
		shapes = append(shapes, fmt.Sprint(l["plsp_id"], l["status"], l["stale"], l["uncertain"], hops))
	}
	slices.Sort(shapes)
	return shapes
}

// eachSmallInput leaves out the one sample that would take most of the time, and an object that was pasted
// alone: in a capture, the message that was made up around it is judged like any other.
func eachSmallInput(t *testing.T, test func(t *testing.T, input []string)) {
	t.Helper()
	for name, input := range everyInput(t) {
		if name != "sample/big-tree" && name != "text/text-one-object" {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				test(t, input)
			})
		}
	}
}

func TestAnonymizeKeepsFindingsAndShapes(t *testing.T) {
	eachSmallInput(t, func(t *testing.T, input []string) {
		output := rewritten(t, input, "anonymize", "--labels", "--times")
		got, want := findingCounts(t, output), findingCounts(t, input)
		const reserved = "warning reserved-set" // most such bits are zeroed
		want[reserved] = min(want[reserved], got[reserved])
		maps.DeleteFunc(want, func(_ string, n int) bool { return n == 0 })
		if !maps.Equal(got, want) {
			t.Errorf("findings: got %v, want %v", got, want)
		}
		if got, want := treeShapes(t, output), treeShapes(t, input); !slices.Equal(got, want) {
			t.Errorf("trees: got %v, want %v", got, want)
		}
	})
}

// selections returns options of extract that each select something of an input.
func selections(t *testing.T, input []string) (all [][]string) {
	t.Helper()
	frames := strings.Fields(string(mustRun(t, nil, slices.Concat([]string{"decode", "-Y", "type != Keepalive", "-e", "frame"}, input)...)))
	if n := len(frames); n > 0 {
		all = append(all, []string{"--from", frames[n*3/4]}, []string{"--until", frames[n*3/4]}, []string{"-Y", "frame == " + frames[n-1]})
	}
	if lsps, _ := runJSON(t, slices.Concat([]string{"lsps"}, input)...); len(lsps) > 0 {
		all = append(all, []string{"--lsp", fmt.Sprint(lsps[0]["plsp_id"])}, []string{"--pcc", lsps[0]["pcc"].(string)})
	}
	return all
}

func wantNoNewError(t *testing.T, output []string, original map[string]int, what any) {
	t.Helper()
	for finding := range findingCounts(t, output) {
		if strings.HasPrefix(finding, "error") && original[finding] == 0 {
			t.Errorf("%v: there is a new %s", what, finding)
		}
	}
}

// canBePlayed reports whether replay can make a plan for either peer.
func canBePlayed(input []string) bool {
	plans := func(role string) bool {
		return run(append([]string{"replay", "--dry-run", "--as", role}, input...), nil, io.Discard, io.Discard) == exitDone
	}
	return plans("pcc") && plans("pce")
}

func TestExtractsAndMinimaHaveNoNewError(t *testing.T) {
	eachSmallInput(t, func(t *testing.T, input []string) {
		original := findingCounts(t, input)
		for i, selection := range selections(t, input) {
			output := rewritten(t, input, append([]string{"extract"}, selection...)...)
			wantNoNewError(t, output, original, selection)
			if i == 0 && !canBePlayed(output) && canBePlayed(input) {
				t.Errorf("%v: replay refuses the output", selection)
			}
		}
		for finding := range original {
			if code, isError := strings.CutPrefix(finding, "error "); isError {
				output := rewritten(t, input, "minimize", "--finding", code)
				wantNoNewError(t, output, original, code)
				if findingCounts(t, output)[finding] == 0 {
					t.Errorf("minimize has lost the %s", finding)
				}
			}
		}
	})
}

// chain takes a sample through extract, minimize if there is a finding to keep, and anonymize.
func chain(t *testing.T, sample, finding string, selection ...string) string {
	t.Helper()
	packets := mustRun(t, nil, append([]string{"extract", "--sample", sample, "-w", "-"}, selection...)...)
	if finding != "" {
		packets = mustRun(t, packets, "minimize", "-", "--finding", finding, "-w", "-")
	}
	path := filepath.Join(t.TempDir(), "out.pcapng")
	mustRun(t, packets, "anonymize", "-", "-w", path)
	return path
}

func chains(t *testing.T) []string {
	t.Helper()
	return []string{
		chain(t, "black-hole", "label-black-hole", "--lsp", "iptv-news", "--from", "40s"),
		chain(t, "frr", "", "--lsp", "pce-a", "--from", "30"),
		chain(t, "rsvp-tree", "", "--from", "30"),
		chain(t, "pcecc-example", "", "--lsp", "draft-example"),
	}
}

func TestReplayPlaysWhatTheChainWrites(t *testing.T) {
	t.Parallel()
	for _, path := range chains(t) {
		pce, address := startReplayPCE(t, path, "--speed", "max")
		wantReplayExit(t, startReplay(t, path, "--speed", "max", "--as", "pcc", "--connect", address), exitDone, "alike")
		wantReplayExit(t, pce, exitDone, "alike")
	}
}

func tshark(t *testing.T, path, filter string, field string) string {
	t.Helper()
	out, err := exec.Command("tshark", "-n", "-r", path, "-o", "tcp.check_checksum:true", "-Y", filter, "-T", "fields", "-e", field).Output()
	if err != nil {
		t.Fatalf("tshark -Y %q: %v", filter, err)
	}
	return string(out)
}

func TestTsharkReadsWhatTheChainWrites(t *testing.T) {
	t.Parallel()
	lab.Need(t, "tshark")
	paths := chains(t)
	for _, path := range paths {
		// A frame that tshark finds fault with is left out, and so makes the lists differ.
		got := tshark(t, path, "pcep && !_ws.malformed && !tcp.analysis.flags && tcp.checksum.status == 1", "frame.number")
		if want := string(mustRun(t, nil, "decode", path, "-e", "frame")); got != want {
			t.Errorf("tshark has PCEP in the frames %q, want %q", got, want)
		}
	}
	if got := tshark(t, paths[1], `frame.comment contains "the state at the start"`, "pcep.msg"); got != "10\n10\n" {
		t.Errorf("after anonymize, the made-up sync is marked on %q; want a report and the marker", got)
	}
}

// The captures follow each other in one file, since tshark is slow to start. Random keys keep their addresses apart.
func TestTsharkFindsTheMessagesOfEveryCase(t *testing.T) {
	t.Parallel()
	lab.Need(t, "tshark")
	var all []capture.Packet
	var want strings.Builder
	for name, input := range everyInput(t) {
		// Pasted bytes all have the same addresses, and tshark knows PCEP only by its port and does not recover from damage.
		usual := string(mustRun(t, nil, slices.Concat([]string{"decode", "-Y", "tcp.port == 4189", "-e", "type"}, input)...))
		if strings.HasPrefix(name, "text/") || name == "sample/big-tree" || usual == "" || isDamaged(findingCounts(t, input)) {
			continue
		}
		output := rewritten(t, rewritten(t, input, "extract"), "anonymize")
		for frame := range strings.FieldsSeq(string(mustRun(t, nil, "decode", output[0], "-e", "frame"))) {
			n, _ := strconv.Atoi(frame)
			fmt.Fprintln(&want, len(all)+n)
		}
		all = append(all, readPackets(t, output[0])...)
	}
	if got := tshark(t, saveCapture(t, all), "pcep && tcp.checksum.status == 1", "frame.number"); got != want.String() || got == "" {
		t.Errorf("tshark finds %d messages, want %d", strings.Count(got, "\n"), strings.Count(want.String(), "\n"))
	}
}

func isDamaged(findings map[string]int) bool {
	for finding := range findings {
		if strings.Contains(finding, "capture-") || strings.Contains(finding, "malformed") {
			return true
		}
	}
	return false
}

func readPackets(t *testing.T, path string) (packets []capture.Packet) {
	t.Helper()
	src, err := capture.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	err = eachPacket(src, func(d *capture.Damage) { t.Error(d) }, func(p *capture.Packet) error {
		packets = append(packets, *p)
		packets[len(packets)-1].Data = bytes.Clone(p.Data)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return packets
}

func TestExtractTakesItsStartFromABaseline(t *testing.T) {
	t.Parallel()
	const sample, cut = "../../samples/data/black-hole.pcapng", 190
	snapshot := filepath.Join(t.TempDir(), "snapshot")
	mustRun(t, nil, "snapshot", sample, "--at", fmt.Sprint(cut), "-w", snapshot)
	late := saveCapture(t, readPackets(t, sample)[cut:])
	output := rewritten(t, []string{late, "--baseline", snapshot}, "extract", "--lsp", "iptv-news")
	for _, command := range []string{"trees", "trace"} {
		got, _ := runJSON(t, command, output[0])
		if len(got) != 1 || got[0]["name"] != "iptv-news" || got[0]["uncertain"] == true {
			t.Errorf("%s: %v", command, got)
		}
	}
	if got := findingCounts(t, output); len(got) != 1 || got["error label-black-hole"] != 1 {
		t.Errorf("findings: %v", got)
	}
}

func saveCapture(t *testing.T, packets []capture.Packet) string {
	t.Helper()
	var file bytes.Buffer
	w := capture.NewWriter(&file)
	for _, p := range packets {
		_ = w.WritePacket(&p) // Flush tells
	}
	path := filepath.Join(t.TempDir(), "saved.pcapng")
	if err := w.Flush(); err != nil || os.WriteFile(path, file.Bytes(), 0o600) != nil {
		t.Fatal("cannot write", path, err)
	}
	return path
}

func TestAnnotateKeepsPacketsAndComments(t *testing.T) {
	t.Parallel()
	const comment = "ticket 4711"
	before := readPackets(t, "../../samples/data/black-hole.pcapng")
	for i := range before {
		before[i].Comments = []string{comment}
	}
	output := rewritten(t, []string{saveCapture(t, before)}, "annotate")
	after := readPackets(t, output[0])
	same := func(a, b capture.Packet) bool {
		return a.Time.Equal(b.Time) && bytes.Equal(a.Data, b.Data) && b.Comments[0] == comment
	}
	if !slices.EqualFunc(before, after, same) {
		t.Error("the packets differ")
	}
	again := readPackets(t, rewritten(t, output, "annotate")[0])
	if !slices.EqualFunc(after, again, func(a, b capture.Packet) bool { return slices.Equal(a.Comments, b.Comments) }) {
		t.Error("annotating twice adds comments")
	}
	if shared := mustRun(t, nil, "anonymize", output[0], "-w", "-"); bytes.Contains(shared, []byte(comment)) || bytes.Contains(shared, []byte("iptv")) {
		t.Error("comments get through anonymize")
	}
}

func TestTsharkFindsAnnotations(t *testing.T) {
	t.Parallel()
	lab.Need(t, "tshark")
	input := []string{"--sample", "black-hole"}
	path := rewritten(t, input, "annotate")[0]
	for comment, ours := range map[string]string{
		"error label-black-hole": `finding.code == "label-black-hole"`,
		"label=20503":            "cci.label == 20503",
		"S2LS: status=up":        "s2ls.status == up",
		"iptv-news":              `lsp.name == "iptv-news"`,
	} {
		want := string(mustRun(t, nil, slices.Concat([]string{"decode", "-Y", ours, "-e", "frame"}, input)...))
		if got := tshark(t, path, fmt.Sprintf("frame.comment contains %q", comment), "frame.number"); got != want || want == "" {
			t.Errorf("%q is in the comments of the frames %q, want %q", comment, got, want)
		}
	}
}
