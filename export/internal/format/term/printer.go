package term

import (
	"cmp"
	"fmt"
	"io"
	"strings"
)

// A Printer writes lines. Its first failure to write sticks, so that callers check once, at the end.
type Printer struct {
	Out io.Writer
	Colors
	err error
}

// Write implements io.Writer.
func (p *Printer) Write(b []byte) (n int, err error) {
	if p.err == nil {
		n, p.err = p.Out.Write(b)
	}
	return n, p.err
}

// Fail records err, unless it is nil or an earlier failure stands.
func (p *Printer) Fail(err error) { p.err = cmp.Or(p.err, err) }

// Err returns the first failure.
func (p *Printer) Err() error { return p.err }

// Line prints text that is escaped already.
func (p *Printer) Line(parts ...string) {
	_, _ = p.Write([]byte(strings.Join(parts, "") + "\n")) // the error sticks
}

// Indented prints s, if there is any, on one line, so that a search finds it whole.
func (p *Printer) Indented(t Tone, s string) {
	if s != "" {
		p.Line("  ", p.Paint(t, s))
	}
}

// Labeled prints s, if there is any, after a label that is padded to a width.
func (p *Printer) Labeled(label string, width int, t Tone, s string) {
	if s != "" {
		p.Line("  ", p.Paint(Faint, fmt.Sprintf("%-*s", width, label)), p.Paint(t, s))
	}
}
