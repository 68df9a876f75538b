package jsonl

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/pcepscope/pcepscope/dissect/text"
)

// A splitter reads one JSON object after another and knows the line of each. They may be
// pretty-printed, or wrapped in a list as jq -s leaves them.
type splitter struct {
	in    *bufio.Reader
	lines int // line ends so far
	text  []byte
}

// A lineError is a mistake in JSON input.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.err) }
func (e *lineError) Unwrap() error { return e.err }

// next returns an object and its first line, or io.EOF.
func (s *splitter) next() (fields map[string]any, line int, err error) {
	if err := s.skipToObject(); err != nil {
		return nil, 0, err
	}
	line = s.lines + 1
	if err := s.readObject(); err != nil {
		return nil, 0, &lineError{line, err}
	}
	if !utf8.Valid(s.text) {
		return nil, 0, &lineError{line, errors.New("the text is neither UTF-8 nor UTF-16; save it as one of them")}
	}
	decoder := json.NewDecoder(bytes.NewReader(s.text))
	decoder.UseNumber()
	if err := decoder.Decode(&fields); err != nil {
		return nil, 0, s.explain(err, line)
	}
	return fields, line, nil
}

func (s *splitter) skipToObject() error {
	for {
		c, err := s.in.ReadByte()
		switch {
		case err != nil:
			return err
		case c == '{':
			return s.in.UnreadByte()
		case c == '\n':
			s.lines++
		case bytes.IndexByte([]byte(" \t\r,[]\xef\xbb\xbf"), c) < 0: // joined files have byte-order marks within
			return &lineError{s.lines + 1, fmt.Errorf("want { to begin a record as decode --json prints them, got %q", []byte{c})}
		}
	}
}

// readObject reads up to the closing brace, or to where one is plainly missing.
func (s *splitter) readObject() error {
	const largest = 1 << 30 // an item of 64 MiB, at 16 bytes of JSON for each
	depth, quoted, escaped, last := 0, false, false, byte(0)
	for s.text = s.text[:0]; len(s.text) < largest; {
		c, err := s.in.ReadByte()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if c == '\n' {
			s.lines++
		}
		if c == '{' && !quoted && last == '}' || c == '{' && !quoted && last == ']' {
			return nil
		}
		s.text = append(s.text, c)
		switch {
		case quoted && c == '\n':
			return nil
		case quoted:
			quoted, escaped = escaped || c != '"', !escaped && c == '\\'
		case c == '"':
			quoted = true
		case c == '{':
			depth++
		case c == '}':
			depth--
			if depth == 0 {
				return nil
			}
		}
		if c > ' ' {
			last = c
		}
	}
	return errors.New("the record is longer than 1 GiB, which is the limit")
}

func (s *splitter) explain(err error, line int) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return &lineError{line, errors.New("the record is not JSON: it lacks a closing brace or a comma")}
	}
	const shown = 30
	before := s.text[:max(syntax.Offset-1, 0)]
	line += bytes.Count(before, []byte("\n"))
	near := bytes.Join(bytes.Fields(before[max(len(before)-shown, 0):]), []byte(" "))
	return &lineError{line, fmt.Errorf("not JSON after `%s`: %w", text.Escape(string(near)), err)}
}
