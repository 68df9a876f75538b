// Package junit writes results as JUnit XML, the report that CI systems display.
package junit

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"
	"time"
)

// A Suite is one run of a command.
type Suite struct {
	Name  string
	Time  time.Duration
	Cases []Case
}

// A Case is one thing that was tested. It has passed unless Error, Failure or Skipped is set,
// of which the first counts. The first line of each is its summary.
type Case struct {
	Name, Class string
	Time        time.Duration
	Error       string // why it could not be tested
	Failure     string // what was wrong
	Skipped     string // why it was not reached
	Output      string // notes
}

type xmlCounts struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Time     string `xml:"time,attr"`
}

type xmlSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	xmlCounts
	Suite xmlSuite `xml:"testsuite"`
}

type xmlSuite struct {
	xmlCounts
	Skipped int       `xml:"skipped,attr"`
	Cases   []xmlCase `xml:"testcase"`
}

type xmlCase struct {
	Name    string      `xml:"name,attr"`
	Class   string      `xml:"classname,attr"`
	Time    string      `xml:"time,attr"`
	Error   *xmlOutcome `xml:"error"`
	Failure *xmlOutcome `xml:"failure"`
	Skipped *xmlOutcome `xml:"skipped"`
	Output  string      `xml:"system-out,omitempty"`
}

type xmlOutcome struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// Write writes a report of one suite. A character that XML can't hold becomes U+FFFD.
func Write(w io.Writer, s Suite) error {
	suite := xmlSuite{xmlCounts: xmlCounts{Name: s.Name, Tests: len(s.Cases), Time: seconds(s.Time)}}
	for _, c := range s.Cases {
		out := xmlCase{Name: c.Name, Class: c.Class, Time: seconds(c.Time), Output: c.Output}
		switch {
		case c.Error != "":
			out.Error = outcome(c.Error)
			suite.Errors++
		case c.Failure != "":
			out.Failure = outcome(c.Failure)
			suite.Failures++
		case c.Skipped != "":
			out.Skipped = outcome(c.Skipped)
			suite.Skipped++
		}
		suite.Cases = append(suite.Cases, out)
	}
	text, err := xml.MarshalIndent(xmlSuites{xmlCounts: suite.xmlCounts, Suite: suite}, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	return err
}

func outcome(text string) *xmlOutcome {
	summary, _, _ := strings.Cut(text, "\n")
	return &xmlOutcome{summary, text}
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()) }
