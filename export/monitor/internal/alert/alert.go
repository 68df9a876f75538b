// Package alert turns problems into alerts: each raised and cleared once, also across a restart, and storms grouped.
package alert

import (
	"crypto/sha256"
	"fmt"
	"time"
)

// The events of an alert.
const (
	Raised  = "raised"
	Cleared = "cleared"
)

// An Alert is the record that goes to standard output and to the user's program.
type Alert struct {
	Event    string    `json:"event"`
	ID       string    `json:"id"`
	Code     string    `json:"code"`
	Severity string    `json:"severity"`
	Time     time.Time `json:"time"`
	Message  string    `json:"message"`
	Incident string    `json:"incident,omitempty"`
	// Count is the number of problems in a grouped alert.
	Count int `json:"count,omitempty"`
}

// A Problem is one thing to alert of.
type Problem struct {
	Code string
	// Subject tells it from other problems with its code, such as by its routers. With Code and Since it must be
	// the same whenever the same packets are read.
	Subject string
	Since   time.Time
	// Severity is "note", "warning" or "error".
	Severity string
	Message  string
	// Lasts means that Book.Resolve will be called when it is over.
	Lasts bool
}

// A topic is a code and a subject. It has at most one problem at a time.
type topic struct {
	Code    string `json:"code"`
	Subject string `json:"subject"`
}

func (p *Problem) topic() topic { return topic{p.Code, p.Subject} }

// key is the same for one occurrence of a problem, and differs for any other.
func (p *Problem) key() string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s\x00%s\x00%d", p.Code, p.Subject, p.Since.UnixNano()))
	return fmt.Sprintf("%x", sum[:8])
}

// id sorts by time, and is fit to name a folder.
func (p *Problem) id() string {
	return fmt.Sprintf("%s-%s-%s", p.Since.UTC().Format("20060102T150405Z"), p.Code, p.key()[:8])
}
