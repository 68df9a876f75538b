package capture

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// An Open, a Keepalive and a report named "cafe 20 beef".
var three = unhex("2001000c 01100008 201e7801 20020004 200a0020 20100018 00001009 0011000c", []byte("cafe 20 beef"), "07100004")

// payloads returns what the packets of a file carry, and the side that sent each.
func payloads(data []byte) (all []byte, sides string, err error) {
	src, err := NewReader("f", bytes.NewReader(data))
	if err != nil {
		return nil, "", err
	}
	defer src.Close()
	var d Decoder
	for p := new(Packet); ; {
		err := src.Next(p)
		if errors.Is(err, io.EOF) {
			return all, sides, nil
		}
		if err == nil && d.Decode(p) == ContentTCP {
			all, sides = append(all, d.Segment.Data...), sides+fmt.Sprint(d.Segment.Src.Addr().As16()[15]-1)
		}
	}
}

// dumpLines formats three in rows. The line's verbs are the offset, the bytes and the ASCII column.
func dumpLines(width, group int, word, line string) (text string) {
	for at := 0; at < len(three); at += width {
		row := three[at:min(at+width, len(three))]
		words := ""
		for i := 0; i < len(row); i += group {
			words += fmt.Sprintf(word, row[i:min(i+group, len(row))])
		}
		ascii := bytes.Map(func(r rune) rune {
			if r < ' ' || r > '~' {
				return '.'
			}
			return r
		}, row)
		text += fmt.Sprintf(line, at, words, ascii)
	}
	return text
}

func hexForms() map[string]string {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(hex.Dump(three))
	return map[string]string{
		"raw bytes":           string(three),
		"one word":            hex.EncodeToString(three),
		"xxd -p":              dumpLines(30, 30, "%x", "%[2]s\n"),
		"bytes":               dumpLines(16, 1, "%x ", "%[2]s\n"),
		"a byte a line":       dumpLines(1, 1, "%x", "%[2]s\n"),
		"a word a line":       dumpLines(4, 4, "%x", "%[2]s\n"),
		"words":               dumpLines(16, 4, "%X ", "  %[2]s\n"),
		"halfwords":           dumpLines(16, 2, "%x ", "%[2]s\n"),
		"0x and commas":       dumpLines(8, 1, "0x%x, ", "\t%[2]s\n"),
		"0X words":            dumpLines(8, 4, "0X%X,", "%[2]s\n"),
		"a C array":           "static const unsigned char pkt[48] = {\n" + dumpLines(8, 1, "0x%x, ", "%[2]s /* %[3]s */\n") + "};\n",
		"colons":              strings.ReplaceAll(fmt.Sprintf("% x", three), " ", ":"),
		"escapes":             dumpLines(16, 1, `\x%x`, "\"%[2]s\"\n"),
		"hexdump -C":          hex.Dump(three) + "00000030\n",
		"xxd":                 dumpLines(16, 2, "%x ", "%08x: %-40s %s\n"),
		"xxd -c 12":           dumpLines(12, 2, "%x ", "%08x: %-30s %s\n"),
		"Wireshark":           dumpLines(16, 1, "%x ", "%04x   %-48s  %s\n"),
		"tcpdump -X":          dumpLines(16, 2, "%x ", "\t0x%04x:  %-40s %s\n"),
		"od":                  dumpLines(16, 1, " %x", "%07[1]o%[2]s\n") + "0000060\n",
		"decimal offsets":     dumpLines(10, 1, " %x", "%4[1]d:%[2]s\n"),
		"offsets and words":   dumpLines(16, 4, "%X ", "%08[1]X %[2]s\n"),
		"a column alone":      dumpLines(16, 1, "%x ", "%[2]s %[3]s\n"),
		"a close column":      dumpLines(16, 1, "%x ", "%04x %s%s\n"),
		"a short last line":   dumpLines(20, 1, "%x ", "%04x  %-60s %s\n"),
		"a column of hex":     dumpLines(4, 1, "%x ", "%04x  %s %s\n"),
		"CRLF and a BOM":      "\ufeff" + dumpLines(16, 1, "%X ", "%04[1]X: %[2]s\r\n"),
		"UTF-16":              utf16,
		"no-break spaces":     dumpLines(16, 1, "%x\u00a0", "%[2]s\n"),
		"quoted in a mail":    dumpLines(16, 1, "%x ", "> %[2]s\n"),
		"a log":               "RP/0/RP0/CPU0:r1#debug pce\nDec 20 10:20:02 pce[20]: sent 48 bytes\n" + dumpLines(16, 1, "%x ", "Dec 20 10:20:02.120 pce[20]: %[2]s\n") + "r1#\n",
		"a log with offsets":  dumpLines(16, 1, "%x ", "2026/01/20 10:20:02 PATHD: [ABCDE-12345] %04x: %s %s\n"),
		"a dump per message":  "Open:\n" + hex.Dump(three[:12]) + "\nKeepalive:\n" + hex.Dump(three[12:16]) + "# the report\n" + hex.Dump(three[16:]),
		"a message per line":  fmt.Sprintf("10:20:02 tx %x\n10:20:03 rx %x\n10:20:04 tx %x\n", three[:12], three[12:16], three[16:]),
		"a key and its value": fmt.Sprintf("len=48 data=%x\n", three),
	}
}

func TestHexForms(t *testing.T) {
	for name, text := range allForms() {
		if got, _, err := payloads([]byte(text)); err != nil || !bytes.Equal(got, three) {
			t.Errorf("%s: got %x, %v from\n%s", name, got, err, text)
		}
	}
}

func TestHexFlaws(t *testing.T) {
	for text, want := range map[string]string{
		"20 01 00 0c\n01 10 00 0g 20 1e 78 01\n": `line 2: "0g" is not a whole number of hex bytes`,
		"2002000\n":                              `line 1: "2002000" is not`,
		"de ad be ef\n":                          "is not a capture",
	} {
		if _, _, err := payloads([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestBareBytes(t *testing.T) {
	report, update, folded := three[16:], unhex("200b0004"), unhex("200a0050 2010004c", make([]byte, 72))
	for name, tt := range map[string]struct {
		data, want []byte
		sides      string
	}{
		"both peers":      {data: unhex(three[:12], three[:12], "20020004 20020004", update, report), sides: "010101"},
		"a late start":    {data: unhex("0a000001 2000", three), sides: "0000"},
		"cut short":       {data: three[:30], sides: "000"},
		"whole packets":   {[]byte(hex.Dump(framed4) + "\n" + hex.Dump(plain4)), unhex("20020004 20020004"), "00"},
		"a packet in C":   {fmt.Appendf(nil, "pkt1[58] = %#v;", framed4), unhex("20020004"), "0"},
		"one object":      {[]byte("0f 10 00 08 00 00 00 02"), unhex("2007000c 0f100008 00000002"), "0"},
		"objects in Java": {[]byte("{ 0x20, 0x10, 0, 8, 0, 0, 0x10, (byte) 0x81,\n7, 16, 0, 4 }"), unhex("200a0010 20100008 00001081 07100004"), "0"},
		"a raw object":    {unhex("0f100008 00000002"), unhex("2007000c 0f100008 00000002"), "0"},
		"a flawed array":  {[]byte("{32, 7, 0, 12, // Close\n15, 16, 0, 9,\n-128, 0, 0, -1}"), unhex("2007000c 0f100009 800000ff"), "0"},
		"folded lines":    {[]byte(hex.Dump(folded[:32]) + "*\n00000050\n"), folded, "0"},
	} {
		if tt.want == nil {
			tt.want = tt.data
		}
		if got, sides, err := payloads(tt.data); err != nil || !bytes.Equal(got, tt.want) || sides != tt.sides {
			t.Errorf("%s: got %x from sides %s, %v", name, got, sides, err)
		}
	}
}
