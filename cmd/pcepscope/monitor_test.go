package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

type testAlert struct {
	Event, ID, Code, Severity, Message, Incident string
	Time                                         time.Time
	Count                                        int
}

func parseAlerts(t *testing.T, lines string) (alerts []testAlert) {
	t.Helper()
	for line := range strings.Lines(lines) {
		var a testAlert
		if err := json.Unmarshal([]byte(line), &a); err != nil {
			t.Fatalf("%v in %q", err, line)
		}
		alerts = append(alerts, a)
	}
	return alerts
}

// monitorOf runs a monitor on a pipe to its end, and returns its alerts and warnings.
func monitorOf(t *testing.T, dir string, input []byte, options ...string) ([]testAlert, string) {
	t.Helper()
	var stdout, stderr strings.Builder
	if code := run(append([]string{"monitor", "-", "--json", "--state", dir}, options...), bytes.NewReader(input), &stdout, &stderr); code != exitDone {
		t.Fatalf("exit %d: %s", code, &stderr)
	}
	return parseAlerts(t, stdout.String()), stderr.String()
}

func eventsAndCodes(alerts []testAlert) (words []string) {
	for _, a := range alerts {
		words = append(words, a.Event+" "+a.Code)
	}
	return words
}

func eventsAndIDs(alerts []testAlert) (words []string) {
	for _, a := range alerts {
		words = append(words, a.Event+" "+a.ID)
	}
	return words
}

func reportPath(s *synth.Session, id uint16, flags synth.Flags) {
	s.Report(synth.LSP(uint32(id), synth.A|flags, synth.Name(fmt.Sprint("path-", id)), synth.PathID(s.PCC.Addr, "192.0.2.99", id, 1)),
		synth.ERO(fmt.Sprint("192.0.2.", 50+id), "192.0.2.99"))
}

// troubledHour has an outage, a lost session and a broken rule, each some minutes from the next.
func troubledHour(t *testing.T) []capture.Packet {
	t.Helper()
	c := synth.New()
	connect := func(router string) *synth.Session {
		s := c.Session(router, "192.0.2.100")
		for id := range uint16(5) {
			reportPath(s, id+1, synth.S|synth.Up)
		}
		s.EndSync()
		return s
	}
	one, two := connect("192.0.2.1"), connect("192.0.2.2")
	c.Wait(12 * time.Minute)
	reportPath(one, 3, synth.Down)
	c.Wait(8 * time.Minute)
	reportPath(one, 3, synth.Up)
	c.Wait(10 * time.Minute)
	two.PCC.Close(1)
	c.Wait(7 * time.Minute)
	two = connect("192.0.2.2")
	c.Wait(10 * time.Minute)
	two.PCC.Send(pcep.MessagePCRpt, synth.LSP(9, synth.Up, synth.Name("bare"), synth.PathID("192.0.2.2", "192.0.2.99", 9, 1)))
	c.Wait(13 * time.Minute)
	reportPath(one, 6, synth.Up)
	return packetsOf(t, c.Source(), nil)
}

func TestMonitorTellsEachAlertOnceWhereverItIsRestarted(t *testing.T) {
	t.Parallel()
	packets := troubledHour(t)
	whole, _ := monitorOf(t, t.TempDir(), pcapng(packets))
	if got := eventsAndCodes(whole); len(got) != 5 || !slices.Equal(got[:4], []string{"raised outage", "cleared outage", "raised session-lost", "cleared session-lost"}) {
		t.Fatalf("got %q", got)
	}
	wantState := stateOf(t, tempFile(t, "whole.pcapng", pcapng(packets)))
	for _, size := range []int{37, 101, 250} {
		dir := t.TempDir()
		var alerts []testAlert
		for part := range slices.Chunk(packets, size) {
			more, _ := monitorOf(t, dir, pcapng(part))
			alerts = append(alerts, more...)
		}
		expectSameLines(t, fmt.Sprint("alerts in parts of ", size), eventsAndIDs(alerts), eventsAndIDs(whole))
		expectSameLines(t, fmt.Sprint("state in parts of ", size), stateOf(t, dir), wantState)
		if again, warnings := monitorOf(t, dir, pcapng(packets)); len(again) > 0 || !strings.Contains(warnings, "skipped") {
			t.Errorf("the same packets again gave %v and %q", again, warnings)
		}
	}
}

func TestAnIncidentShowsItsAlertAgain(t *testing.T) {
	t.Parallel()
	schema := loadSchemas(t)["monitor"]
	dir := t.TempDir()
	records, _ := runJSON(t, "monitor", "--sample", "black-hole", "--state", dir, "--ignore", "session-lost")
	if len(records) != 1 || records[0]["code"] != "label-black-hole" || schema.Validate(records[0]) != nil {
		t.Fatalf("want one alert for a black hole, and none for its outage; got %v", records)
	}
	incidentOf := func(path string) []string {
		return []string{filepath.Join(path, "packets.pcapng"), "--baseline", filepath.Join(path, "baseline.snapshot")}
	}
	incident := incidentOf(filepath.Join(dir, "incidents", records[0]["id"].(string)))
	if got := findingsOf(t, incident...); !slices.Equal(got, findingsOf(t, "--sample", "black-hole")) {
		t.Errorf("check gives %q", got)
	}

	alerts, _ := monitorOf(t, t.TempDir(), pcapng(troubledHour(t)))
	fault := alerts[4]
	incident = incidentOf(fault.Incident)
	if got := findingsOf(t, incident...); !slices.ContainsFunc(got, func(f string) bool { return strings.HasPrefix(f, fault.Code) }) {
		t.Errorf("check gives %q for %s", got, fault.Code)
	}
	src, err := capture.Open(incident[0])
	packets := packetsOf(t, src, err)
	before, after := fault.Time.Sub(packets[0].Time), packets[len(packets)-1].Time.Sub(fault.Time)
	if before < 4*time.Minute || before > 11*time.Minute || after < 5*time.Minute || after > 7*time.Minute {
		t.Errorf("the incident has %v before its cause and %v after", before, after)
	}
	if outages, _ := runJSON(t, append([]string{"outages"}, incidentOf(alerts[0].Incident)...)...); len(outages) != 1 {
		t.Errorf("the outage's incident shows %v", outages)
	}
	runJSON(t, append([]string{"view", "--save", filepath.Join(dir, "page.html")}, incident...)...)
	if plan, _ := runJSON(t, append([]string{"replay", "--as", "pcc", "--dry-run"}, incident...)...); !strings.Contains(fmt.Sprint(plan), "path-5") {
		t.Errorf("replay does not sync what the baseline knows: %v", plan)
	}
}

func TestAStormIsOneAlert(t *testing.T) {
	t.Parallel()
	const routers = 500
	c := synth.New()
	connect := func() (sessions []*synth.Session) {
		for i := range routers {
			sessions = append(sessions, c.Synced(fmt.Sprintf("10.0.%d.%d", i/250, 1+i%250), "192.0.2.100"))
		}
		return sessions
	}
	for _, s := range connect() {
		s.PCE.RST()
	}
	c.Wait(20 * time.Second)
	connect()
	alerts, _ := monitorOf(t, t.TempDir(), c.Bytes())
	if !slices.Equal(eventsAndCodes(alerts), []string{"raised session-lost", "cleared session-lost"}) || alerts[0].Count != routers {
		t.Errorf("got %+v", alerts)
	}
}

func TestAlertsOfSessions(t *testing.T) {
	t.Parallel()
	c := synth.New()
	steady := c.Synced("192.0.2.9", "192.0.2.100")
	s := c.Synced("192.0.2.1", "192.0.2.100")
	for range 3 {
		c.Wait(2 * time.Minute)
		s.PCC.RST()
		c.Wait(10 * time.Second)
		s = c.Synced("192.0.2.1", "192.0.2.100")
	}
	c.Wait(12 * time.Minute)
	s.PCC.KeepAlive(0) // a cut cable: neither peer is heard again
	s.PCE.KeepAlive(0)
	c.Wait(8 * time.Minute)
	reportPath(steady, 1, synth.Up)
	alerts, _ := monitorOf(t, t.TempDir(), c.Bytes())
	lost := []string{"raised session-lost", "cleared session-lost"}
	want := slices.Concat(lost, lost, []string{"raised session-flapping"}, lost, []string{"cleared session-flapping", "raised session-lost"})
	if got := eventsAndCodes(alerts); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}

	refused, _ := runJSON(t, "monitor", "--state", t.TempDir(), filepath.Join(captures, "field", "connection-refused.pcap"))
	if len(refused) != 1 || refused[0]["code"] != "connection-failed" {
		t.Errorf("refused connections gave %v", refused)
	}
}

func TestADamagedSnapshotFallsBackToTheOneBefore(t *testing.T) {
	t.Parallel()
	packets, dir := troubledHour(t), t.TempDir()
	whole, _ := monitorOf(t, t.TempDir(), pcapng(packets))
	cut := slices.IndexFunc(packets, func(p capture.Packet) bool { return p.Time.Sub(whole[2].Time) > time.Minute })
	alerts, _ := monitorOf(t, dir, pcapng(packets[:cut]))
	snapshots, _ := filepath.Glob(filepath.Join(dir, "snapshots", "*.snapshot"))
	for _, path := range snapshots[len(snapshots)-2:] {
		if err := os.Truncate(path, 100); err != nil {
			t.Fatal(err)
		}
	}
	var warnings strings.Builder
	if code := run([]string{"lsps", dir}, nil, new(strings.Builder), &warnings); code != exitDone || !strings.Contains(warnings.String(), "damaged") {
		t.Errorf("lsps: exit %d, %q", code, &warnings)
	}
	more, said := monitorOf(t, dir, pcapng(packets[cut:]))
	if strings.Count(said, "falling back") != 2 {
		t.Errorf("it said %q", said)
	}
	expectSameLines(t, "alerts", eventsAndIDs(append(alerts, more...)), eventsAndIDs(whole))
	expectSameLines(t, "state", stateOf(t, dir), stateOf(t, tempFile(t, "whole.pcapng", pcapng(packets))))
}

func folderSize(t *testing.T, dir string) (size int64) {
	t.Helper()
	err := filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			size += info.Size()
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return size
}

func TestTheFolderKeepsItsLimitsAcrossRestarts(t *testing.T) {
	t.Parallel()
	c := synth.New()
	s := c.Synced("192.0.2.1", "192.0.2.100")
	for i := range 4000 {
		c.Wait(3 * time.Second)
		reportPath(s, uint16(1+i%20), synth.Up)
	}
	packets, bySize, byAge := packetsOf(t, c.Source(), nil), t.TempDir(), t.TempDir()
	for part := range slices.Chunk(packets, len(packets)/3+1) {
		monitorOf(t, bySize, pcapng(part), "--keep-size", "256K")
		monitorOf(t, byAge, pcapng(part), "--keep-for", "1h")
		if size := folderSize(t, bySize); size > 256<<10 || size < 128<<10 {
			t.Errorf("the folder has %d bytes", size)
		}
	}
	end := packets[len(packets)-1].Time
	messages, _ := runJSON(t, "decode", byAge)
	if first, _ := time.Parse(time.RFC3339, messages[0]["time"].(string)); end.Sub(first) < 59*time.Minute || end.Sub(first) > 2*time.Hour {
		t.Errorf("the folder reaches %v back", end.Sub(first))
	}
	if lsps, _ := runJSON(t, "lsps", bySize); len(lsps) != 20 || lsps[0]["uncertain"] != false {
		t.Errorf("after its start was deleted, the folder shows %v", lsps)
	}
}

func TestAMomentInAFolderIsReadFromTheNearestSnapshot(t *testing.T) {
	t.Parallel()
	packets, dir := troubledHour(t), t.TempDir()
	monitorOf(t, dir, pcapng(packets))
	whole := tempFile(t, "whole.pcapng", pcapng(packets))
	expectSameLines(t, "findings", findingsOf(t, dir), findingsOf(t, whole))

	files, _ := filepath.Glob(filepath.Join(dir, "packets", "*.pcapng"))
	if err := os.WriteFile(files[0], []byte("reading this would be damage"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, minutes := range []time.Duration{13, 21, 33} {
		at := packets[0].Time.Add(minutes * time.Minute).UTC().Format("15:04")
		expectSameLines(t, "at "+at, stateOf(t, dir, "--at", at), stateOf(t, whole, "--at", at))
		var warnings strings.Builder
		if run([]string{"lsps", dir, "--at", at}, nil, new(strings.Builder), &warnings); warnings.Len() > 0 {
			t.Errorf("at %s: %s", at, &warnings)
		}
	}
}
