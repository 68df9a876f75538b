package text

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestEscape(t *testing.T) {
	for in, want := range map[string]string{
		"iptv-news":          "iptv-news",
		`a "b" \c`:           `a "b" \c`,
		"Köln 東京":            "Köln 東京",
		"\x1b[2J\a":          `\x1b[2J\a`,
		"a\r\nb\tc\x00\x7f":  `a\r\nb\tc\x00\x7f`,
		"\u009b31m":          `\u009b31m`,
		"abc\u202edef\u2066": `abc\u202edef\u2066`,
		"\u2028\u200b":       `\u2028\u200b`,
		"\xff\xc3(\ufffd":    `\xff\xc3(` + "\ufffd",
	} {
		if got := Escape(in); got != want || Escape(got) != got {
			t.Errorf("Escape(%q) = %q, want %q both times", in, got, want)
		}
	}
}

func TestReader(t *testing.T) {
	for name, saved := range map[string]string{
		"UTF-8":              "aé\r\n",
		"UTF-8 with mark":    "\xef\xbb\xbfaé\r\n",
		"UTF-16LE":           "a\x00\xe9\x00\r\x00\n\x00",
		"UTF-16LE with mark": "\xff\xfea\x00\xe9\x00\r\x00\n\x00",
		"UTF-16BE":           "\x00a\x00\xe9\x00\r\x00\n",
		"UTF-16BE with mark": "\xfe\xff\x00a\x00\xe9\x00\r\x00\n",
	} {
		got, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader(saved))))
		if string(got) != "aé\r\n" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestDidYouMean(t *testing.T) {
	names := []string{"decode", "encode", "lsps", "labels", "lsp.plsp_id", "sessions"}
	for word, want := range map[string]string{
		"decdoe": "decode", "lsp": "lsps", "LABEL": "labels", "sess": "sessions", "lsp.plsp-id": "lsp.plsp_id", "zebra": "", "": "",
	} {
		if want != "" {
			want = "; did you mean " + want + "?"
		}
		if got := DidYouMean(word, names); got != want {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}
