package capture

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/capture/internal/pasted"
)

// each formats every byte of three, and puts a line end after some of them.
func each(perLine int, lineEnd, format string) (text string) {
	for i, b := range three {
		text += fmt.Sprintf(format, b)
		if i%perLine == perLine-1 {
			text += lineEnd
		}
	}
	return text
}

// swappedWords is what hexdump prints on a little-endian machine.
func swappedWords(size int) (text string) {
	for at := 0; at < len(three); at += size {
		if at%16 == 0 {
			text += fmt.Sprintf("\n%07x", at)
		}
		word := slices.Clone(three[at : at+size])
		slices.Reverse(word)
		text += fmt.Sprintf(" %x", word)
	}
	return text + "\n0000030\n"
}

func allForms() map[string]string {
	b64 := base64.StdEncoding.EncodeToString
	const repr = ` \x01\x00\x0c\x01\x10\x00\x08 \x1ex\x01 \x02\x00\x04 \n\x00  \x10\x00\x18\x00\x00\x10\t\x00\x11\x00\x0ccafe 20 beef\x07\x10\x00\x04`
	forms := map[string]string{
		"characters first":        dumpLines(16, 1, "%x ", "Mar 20 10:15:20.12 %-16[3]s  %[2]s\n"),
		"characters first, short": dumpLines(20, 1, "%x ", "%04[1]x |%[3]s| %[2]s\n"),
		"characters first, words": dumpLines(16, 4, "%x ", "%[3]s %[2]s\n"),
		"a prefix without a mark": dumpLines(16, 1, "%x ", "Mar 20 10:15:20 pccd main %[2]s\n"),
		"a prefix and a suffix":   dumpLines(16, 1, "%x ", "10:15:20 DEBUG %[2]s(session.c:120)\n"),
		"three on a line":         fmt.Sprintf("tx %x, rx %x, tx:%x.\n", three[:12], three[12:16], three[16:]),
		"in colors":               dumpLines(16, 1, "\x1b[1;32m%x\x1b[0m ", "%08[1]x: %[2]s\n"),
		"Netty":                   "         |  0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f |\n+--------+---+\n" + dumpLines(16, 1, "%x ", "|%08x| %s|%s|\n"),
		"between bars":            "10:15:20,120,000   ETHER\n|0   |" + each(99, "", "%02x|"),
		"gdb":                     dumpLines(8, 1, "\t0x%x", "0x5555%04[1]x <buf+%[1]d>:%[2]s\n"),
		"hexdump":                 swappedWords(2),
		"od -t x4":                swappedWords(4),
		"od -t u1":                "0000000" + each(16, "\n0000020", " %3d"),
		"od -b":                   "0000000" + each(16, "\n0000020", " %03o"),
		"hex without zeros":       each(99, "", "%x "),
		"Go's %v":                 fmt.Sprintf("2026/01/20 10:20:02 read 48 bytes: %v\n", three),
		"Go's %#v":                fmt.Sprintf("%#v", three),
		"Go's %q":                 fmt.Sprintf("got %+q", three),
		"Erlang":                  "<<" + each(20, "\n  ", "%d,") + ">>",
		"decimal in a log":        fmt.Sprintf("Mar 3 10:15:20 got %v\nMar 3 10:15:21 got %v\n", three[:20], three[20:]),
		"Java":                    "byte[] m = new byte[] { // 3 messages\n" + each(4, "/* 0x01,\n 2 */\n", "(byte) 0x%02X, ") + "};\nassertEquals(48, m.length);",
		"Kotlin":                  "byteArrayOf(" + each(8, "// it's 8\n", "0x%x.toByte(), ") + ")",
		"characters in an array":  "uint8_t m[48] = {" + each(8, "\n", "%q, ") + "};",
		"Wireshark's C arrays":    fmt.Sprintf("char peer0_0[] = /* Packet 4 */\n%#v;\nchar peer0_1[9] = /* Packet 6 */\n%#v;", three[:20], three[20:]),
		"joined strings":          `s = ""` + dumpLines(5, 5, "%x", " // don't\n + \"%[2]s\"") + ";",
		"fromhex":                 "bytes.fromhex('''\n" + dumpLines(16, 4, "%x ", "%[2]s\n") + "''')",
		"Python":                  "here's what I got: b'" + repr + "'\n",
		"Python, wrapped":         "b'" + repr[:43] + "\n" + repr[43:] + "'\n",
		"Python, in parts":        "m = (b'" + repr[:13] + "'  # Open\n     b\"" + repr[13:] + "\")\n",
		"Python without quotes":   repr,
		"Python in a log's value": `msg="got b'` + strings.ReplaceAll(repr, `\`, `\\`) + `'"`,
		"octal escapes":           `"` + each(16, "\"\n\"", `\%o`) + `"`,
		"base64":                  "payload=" + b64(three) + " length=48",
		"base64, wrapped":         "```\n" + b64(three)[:30] + "\n" + b64(three)[30:60] + "\n" + b64(three)[60:] + "\n```\nthanks\n",
		"base64, one each":        "data: !!binary |\n  " + b64(three[:12]) + "\n  " + b64(three[12:16]) + "\n  " + b64(three[16:]),
		"a list of hex strings":   "[" + each(99, "", "'%#x', ") + "]",
		"wrapped inside a byte":   hex.EncodeToString(three)[:45] + "\n" + hex.EncodeToString(three)[45:],
		"with line numbers":       strings.NewReplacer("[", "", "]", "").Replace(fmt.Sprintf(" 9\t%d\n10\t%d\n11\t%d\n", three[:5], three[5:20], three[20:])),
		"several forms":           fmt.Sprintf("It sent\n% x\nand then %s, and\n%v", three[:12], b64(three[12:16]), three[16:]),
	}
	maps.Copy(forms, hexForms())
	return forms
}

func TestUnusedLinesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		hex.Dump(three) + "00000030\n":                        "",
		"It sent:\n\n20020004\n":                              "f: line 1 was not used",
		"20020004\nrx 0f 10 zz\nrx 08 yy\n---\n20020004\nbye": "f: lines 2-3, 6 were not used",
		"0f100008 00000002":                                   "f: objects without a message header are shown in a made-up Close, and only their format is checked",
	} {
		src, err := NewReader("f", strings.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		if err := src.Next(new(Packet)); err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func FuzzPasted(f *testing.F) {
	for _, text := range allForms() {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		isPacket := func(b []byte) bool { return pastedLink(b) != 0 }
		first, err := pasted.Read(text, isPacket)
		if err != nil || !isMessageHeader(first.Messages) {
			return
		}
		// Whatever was read survives being dumped and read again.
		if again, err := pasted.Read(hex.Dump(first.Messages), isPacket); err != nil || !bytes.Equal(again.Messages, first.Messages) {
			t.Errorf("%x came back as %+v, %v", first.Messages, again, err)
		}
	})
}
