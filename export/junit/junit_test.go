package junit

import (
	"strings"
	"testing"
	"time"
)

func TestWrite(t *testing.T) {
	var got strings.Builder
	err := Write(&got, Suite{Name: "replay", Time: 1500 * time.Millisecond, Cases: []Case{
		{Name: "passes", Class: "a", Output: "a note"},
		{Name: "<b>\x00", Class: "a", Time: time.Second, Failure: "first & worst\nsecond"},
		{Name: "broken", Class: "a", Error: "no peer", Failure: "hidden"},
		{Name: "later", Class: "a", Skipped: "not reached"},
	}})
	const want = `<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="replay" tests="4" failures="1" errors="1" time="1.500">
  <testsuite name="replay" tests="4" failures="1" errors="1" time="1.500" skipped="1">
    <testcase name="passes" classname="a" time="0.000">
      <system-out>a note</system-out>
    </testcase>
    <testcase name="&lt;b&gt;` + "\uFFFD" + `" classname="a" time="1.000">
      <failure message="first &amp; worst">first &amp; worst&#xA;second</failure>
    </testcase>
    <testcase name="broken" classname="a" time="0.000">
      <error message="no peer">no peer</error>
    </testcase>
    <testcase name="later" classname="a" time="0.000">
      <skipped message="not reached">not reached</skipped>
    </testcase>
  </testsuite>
</testsuites>
`
	if err != nil || got.String() != want {
		t.Errorf("got %v and\n%s\nwant\n%s", err, got.String(), want)
	}
}
