package main

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// A timeSpan is an option's duration. A bare number counts seconds.
type timeSpan time.Duration

func (s *timeSpan) Type() string { return "duration" }

func (s *timeSpan) String() string {
	if *s == 0 {
		return ""
	}
	return time.Duration(*s).String()
}

func (s *timeSpan) Set(text string) error {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	d, err := time.ParseDuration(text)
	if days, ok := strings.CutSuffix(text, "d"); ok {
		d, err = time.ParseDuration(days + "h")
		d = 24 * min(d, math.MaxInt64/24)
	}
	if err != nil || d <= 0 {
		return errors.New("want a time such as 30s, 10m, 2h or 7d")
	}
	*s = timeSpan(d)
	return nil
}

// A byteSize is an option's size. Its units are powers of 1024.
type byteSize int64

func (s *byteSize) Type() string { return "size" }

func (s *byteSize) String() string {
	if *s == 0 {
		return ""
	}
	return strconv.FormatInt(int64(*s), 10)
}

func (s *byteSize) Set(text string) error {
	const largest = 1 << 50
	text = strings.ToUpper(text)
	digits := strings.TrimRight(text, "KMGIB ")
	unit := strings.TrimSuffix(strings.TrimSuffix(strings.TrimSpace(text[len(digits):]), "B"), "I")
	n, err := strconv.ParseFloat(digits, 64)
	n *= map[string]float64{"": 1, "K": 1 << 10, "M": 1 << 20, "G": 1 << 30}[unit]
	if err == nil && n >= 1 && n <= largest {
		*s = byteSize(n)
		return nil
	}
	return errors.New("want a size such as 500K, 100M or 2G")
}
