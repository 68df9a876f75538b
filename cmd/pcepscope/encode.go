package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/jsonl"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

func encodeCommand() command {
	return command{
		name:    "encode",
		args:    "FILE.jsonl -w OUT.pcapng",
		summary: "Turn the output of decode --json back into a capture",
		about: `Unedited, every PCEP byte comes back. An edit takes effect, and lengths are worked out anew. A P2MP item
that is too large for a message is fragmented. The TCP and IP around the messages are made up.
The other commands, replay among them, read the JSON Lines without this step.`,
		examples: []example{
			{"encode edited.jsonl -w edited.pcapng", "make a capture"},
			{"decode --json big.pcap | pcepscope encode - --fragment-size 1400 -w small.pcapng", "fragment large trees"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			output := f.StringP("write", "w", "", "write the capture to `FILE`, or to standard output for -")
			size := addFragmentSize(a, f)
			return func() error { return encode(a, *output, *size) }
		},
	}
}

func addFragmentSize(a *app, f *pflag.FlagSet) *int {
	const least = 64
	size := f.Int("fragment-size", pcep.MaxLength, "split a message of more than `BYTES`, and fragment its P2MP items")
	a.parsed = append(a.parsed, func() error {
		if *size < least || *size > pcep.MaxLength {
			return fmt.Errorf("--fragment-size %d: want %d to %d", *size, least, pcep.MaxLength)
		}
		return nil
	})
	return size
}

func encode(a *app, output string, fragmentSize int) error {
	switch {
	case len(a.args) != 1:
		return errors.New("encode takes one file of JSON Lines, or - for standard input")
	case output == "":
		return errors.New("say where the capture goes: -w FILE, or -w - for standard output")
	case output == "-" && (isTerminal(a.stdout) || a.json):
		return errors.New("-w - writes a binary capture, which suits neither a terminal nor --json")
	}
	name, text := "standard input", a.stdin
	if a.args[0] != "-" {
		f, err := openFile(a.args[0])
		if err != nil {
			return err
		}
		defer f.Close()
		name, text = a.args[0], f
	}
	frames := 0
	err := a.writeFile(output, func(w io.Writer) (err error) {
		if frames, err = copyPackets(w, jsonl.NewSource(name, text, fragmentSize)); err == nil && frames == 0 {
			err = fmt.Errorf("%s holds no records", name)
		}
		return err
	})
	if err == nil && a.json {
		a.printf("{\"frames\":%d}\n", frames)
	}
	return err
}

func copyPackets(w io.Writer, src capture.Source) (frames int, err error) {
	out := capture.NewWriter(w)
	for p := new(capture.Packet); ; frames++ {
		if err = src.Next(p); err == nil {
			err = out.WritePacket(p)
		}
		switch {
		case errors.Is(err, io.EOF) && frames == 0:
			return 0, nil
		case errors.Is(err, io.EOF):
			return frames, out.Flush()
		case err != nil:
			return frames, err
		}
	}
}
