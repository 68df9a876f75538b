// Package samples holds the captures that are built into pcepscope.
//
// One was recorded from real software. The others are synthetic: "go generate" writes them
// from the stories in internal/story.
package samples

import (
	"bytes"
	"embed"
	"fmt"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

//go:generate go run ./internal/generate

//go:embed data
var data embed.FS

// A Sample is a built-in capture.
type Sample struct {
	Name        string `json:"name"`
	Origin      Origin `json:"origin"`
	Description string `json:"description"`
	// File is the name to save it under: Name and the suffix of its format.
	File string `json:"file"`
}

// Origin says where a sample's packets come from.
type Origin string

// The origins.
const (
	Recorded  Origin = "recorded"
	Synthetic Origin = "synthetic"
)

// List returns every sample.
func List() []Sample {
	return []Sample{
		{"frr", Recorded, "FRR 8.4.4 and Pola 1.3.0 sync, create, update and delete SR paths", "frr.pcap"},
		synthetic("pcecc-example", "The PCECC-P2MP draft's tree: seven routers and their labels"),
		synthetic("black-hole", "An outage on a PCECC tree that every router reports as healthy"),
		synthetic("rsvp-tree", "An RSVP-TE tree is computed, grown, repaired, moved and pruned"),
		synthetic("link-failure", "A link fails under the RSVP-TE trees of three roots"),
		synthetic("big-tree", "A tree of 1,200 leaves, initiated and reported in fragments"),
	}
}

func synthetic(name, description string) Sample {
	return Sample{Name: name, Origin: Synthetic, Description: description, File: name + ".pcapng"}
}

// Find returns the sample of that name. Its error lists the names that exist.
func Find(name string) (Sample, error) {
	var names []string
	for _, s := range List() {
		if s.Name == name {
			return s, nil
		}
		names = append(names, s.Name)
	}
	return Sample{}, fmt.Errorf("no sample is named %q; there are %s", name, strings.Join(names, ", "))
}

// Bytes returns the sample's capture file.
func (s Sample) Bytes() ([]byte, error) { return data.ReadFile("data/" + s.File) }

// Open returns the packets of the sample of that name.
func Open(name string) (capture.Source, error) {
	s, err := Find(name)
	if err != nil {
		return nil, err
	}
	file, err := s.Bytes()
	if err != nil {
		return nil, err
	}
	return capture.NewReader(s.File, bytes.NewReader(file))
}
