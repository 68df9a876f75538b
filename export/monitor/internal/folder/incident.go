package folder

import (
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/goccy/go-json"
)

// incidentMargin is how much of the capture an incident keeps before its cause, and after its alert.
const incidentMargin = 5 * time.Minute

const (
	incidentPackets  = "packets.pcapng"
	incidentBaseline = "baseline.snapshot"
	incidentAbout    = "incident.json"
)

// An incident says which part of the capture is kept for an alert. It is stored as incident.json.
type incident struct {
	ID    string    `json:"id"`
	Time  time.Time `json:"time"`  // when the trouble began
	Until time.Time `json:"until"` // of the last packet to keep
	// Segment is the number of the one that the incident begins with.
	Segment int `json:"segment"`
	// Complete means that no more packets will be added.
	Complete bool `json:"complete"`
}

type keptIncident struct {
	incident
	size int64
}

// IncidentPath returns the folder of an incident.
func (f *Folder) IncidentPath(id string) string { return filepath.Join(f.dir, incidentsDir, id) }

func (f *Folder) loadIncidents() error {
	entries, err := os.ReadDir(filepath.Join(f.dir, incidentsDir))
	for _, entry := range entries {
		var in incident
		text, _ := os.ReadFile(filepath.Join(f.IncidentPath(entry.Name()), incidentAbout))
		if json.Unmarshal(text, &in) == nil && in.ID == entry.Name() { // any other is not ours to delete
			f.incidents = append(f.incidents, keptIncident{in, sizeOfFiles(f.IncidentPath(in.ID))})
		}
	}
	slices.SortStableFunc(f.incidents, func(a, b keptIncident) int { return a.Until.Compare(b.Until) })
	return err
}

func sizeOfFiles(dir string) (size int64) {
	entries, _ := os.ReadDir(dir) // what can't be listed counts as empty
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			size += info.Size()
		}
	}
	return size
}

// incidentSize bounds the packets before an incident's cause, and also those after its alert.
func (l Limits) incidentSize() int64 { return 2 * l.segmentSize() }

// OpenIncident keeps the packets so far of a trouble that began and was noticed at the given times, and the snapshot
// before them. It and FinishIncidents are for one goroutine.
func (f *Folder) OpenIncident(id string, began, noticed time.Time) error {
	segments := f.Segments()
	first := f.firstSegment(segments, began)
	if first < 0 {
		return errors.New("there is no snapshot to begin an incident with")
	}
	in := incident{ID: id, Time: began, Until: noticed.Add(incidentMargin), Segment: segments[first].Number}
	dir := f.IncidentPath(id)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	err := f.writeAbout(in) // first, so that a kill leaves nothing that Prune does not know
	if err == nil {
		err = copyFile(filepath.Join(dir, incidentBaseline), segments[first].SnapshotPath())
	}
	if err == nil {
		err = f.extend(&in)
	}
	if err != nil {
		return cmp.Or(err, os.RemoveAll(dir))
	}
	f.remember(in)
	return nil
}

// firstSegment returns the index of the latest segment with a snapshot from a margin before the trouble.
// On a busy link it settles for a shorter margin.
func (f *Folder) firstSegment(segments []Segment, began time.Time) int {
	first, size := -1, int64(0)
	for i, s := range slices.Backward(segments) {
		if !s.Start.After(began) {
			size += s.PacketsSize
		}
		if s.SnapshotSize == 0 {
			continue
		}
		if first >= 0 && segments[first].Start.Before(began) && size > f.limits.incidentSize() {
			break
		}
		first = i
		if !s.Start.After(began.Add(-incidentMargin)) {
			break
		}
	}
	return first
}

// FinishIncidents adds the later packets to each incident whose time is up. If the monitor is stopping, it adds
// what there is to all others too, which the next monitor completes.
func (f *Folder) FinishIncidents(now time.Time, stopping bool) error {
	var due []incident
	f.mu.Lock()
	for _, in := range f.incidents {
		if !in.Complete && (stopping || now.After(in.Until)) {
			due = append(due, in.incident)
		}
	}
	f.mu.Unlock()

	var err error
	for _, in := range due {
		in.Complete = now.After(in.Until)
		err = cmp.Or(err, f.extend(&in))
		f.remember(in)
	}
	return err
}

func (f *Folder) remember(in incident) {
	kept := keptIncident{in, sizeOfFiles(f.IncidentPath(in.ID))}
	f.mu.Lock()
	defer f.mu.Unlock()
	if i := slices.IndexFunc(f.incidents, func(k keptIncident) bool { return k.ID == in.ID }); i >= 0 {
		f.incidents[i] = kept
	} else {
		f.incidents = append(f.incidents, kept)
	}
}

func (f *Folder) writeAbout(in incident) error {
	return writeCopy(filepath.Join(f.IncidentPath(in.ID), incidentAbout), func(w io.Writer) error { return json.NewEncoder(w).Encode(in) })
}

// copyFile is for a file that never changes, so a second name for it will do where the file system has those.
func copyFile(to, from string) error {
	if os.Link(from, to) == nil {
		return nil
	}
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	return writeCopy(to, func(w io.Writer) error {
		_, err := io.Copy(w, source)
		return err
	})
}

// extend writes an incident's packets as far as the folder has them.
// It leaves them as they are if the incident's first segment has been deleted since.
func (f *Folder) extend(in *incident) error {
	_ = f.Flush() // a failure is reported where the packets are saved; those before it are still of use
	segments := f.Segments()
	if first := slices.IndexFunc(segments, func(s Segment) bool { return s.Number == in.Segment }); first >= 0 {
		end := &excerptEnd{noticed: in.Until.Add(-incidentMargin), until: in.Until, room: f.limits.incidentSize()}
		err := writeCopy(filepath.Join(f.IncidentPath(in.ID), incidentPackets), func(w io.Writer) error { return copyPackets(w, segments[first:], end) })
		in.Complete = in.Complete || end.reached
		if err != nil {
			return err
		}
	}
	return f.writeAbout(*in)
}
