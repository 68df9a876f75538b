package main

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/rewrite"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func anonymizeCommand() command {
	return command{
		name:    "anonymize",
		args:    "FILE... -w OUT.pcapng",
		summary: "Replace addresses and names, so that a capture can be shared",
		about: `The output is built anew from the PCEP messages, so no other traffic, header or comment gets through. Bytes that
pcepscope cannot decode are zeroed. Nothing is written if an original address or name is still in the result.
The topology, the sizes of messages and the time between them still show.`,
		examples: []example{
			{"anonymize incident.pcap -w share.pcapng", "use a random key"},
			{"anonymize incident.pcap -w share.pcapng --key-file key --mapping table.csv", "be repeatable, and keep the table"},
		},
		setup: setupAnonymize,
	}
}

// An anonymizing is one run of anonymize.
type anonymizing struct {
	*rewriting
	options              rewrite.Options
	keyFile, mappingFile string
	allowed              []string
}

func setupAnonymize(a *app, f *pflag.FlagSet) func() error {
	n := &anonymizing{}
	f.StringVar(&n.keyFile, "key-file", "", "derive the replacements from the secret in `FILE` (default: a random key)")
	f.StringVar(&n.mappingFile, "mapping", "", "save the originals and their replacements to `FILE` as CSV, readable by you alone")
	f.BoolVar(&n.options.Labels, "labels", false, "replace MPLS labels too")
	f.BoolVar(&n.options.Times, "times", false, "move all times back by one secret offset")
	f.BoolVar(&n.options.KeepUnknown, "keep-unknown", false, "keep unknown, vendors' and malformed bytes, which may hold anything")
	f.StringArrayVar(&n.allowed, "allow", nil, "do not refuse if this address or `NAME` is left in the output (repeatable)")
	n.rewriting = addRewriting(a, f)
	return n.run
}

func (n *anonymizing) run() error {
	key, err := n.readKey()
	if err = cmp.Or(err, n.checkPaths()); err != nil {
		return err
	}
	draft, err := newSpool()
	if err != nil {
		return err
	}
	defer draft.close()
	mapping := rewrite.NewMapping(key, n.options)
	anonymizer, err := n.writeDraft(draft, mapping)
	if err != nil {
		return err
	}
	if err := n.verify(anonymizer, draft); err != nil {
		return err
	}
	table := mapping.Table()
	if err := n.writeMapping(table); err != nil {
		return err
	}
	err = n.writeFile(n.output, func(w io.Writer) error {
		_, err := io.Copy(w, draft.reader())
		return err
	})
	if err != nil {
		return err
	}
	return n.report(anonymizer.Counts(), table, mapping.Unknown())
}

func (n *anonymizing) readKey() ([]byte, error) {
	const largest, safe = 1 << 20, 16
	if n.keyFile == "" {
		return []byte(rand.Text()), nil
	}
	f, err := openFile(n.keyFile)
	if err != nil {
		return nil, fmt.Errorf("--key-file %w", err)
	}
	defer f.Close()
	key, err := io.ReadAll(io.LimitReader(f, largest))
	key = bytes.TrimRight(key, "\r\n")
	switch {
	case err != nil:
		return nil, fileError(n.keyFile, err)
	case len(key) == 0:
		return nil, fmt.Errorf("--key-file %s is empty; fill it with 32 random bytes", n.keyFile)
	case len(key) < safe:
		n.warnf("warning: the key in %s is short; whoever guesses it can undo the replacements", n.keyFile)
	}
	return key, nil
}

func (n *anonymizing) checkPaths() error {
	if n.mappingFile == "-" {
		return errors.New("--mapping needs the name of a file, since it holds the originals")
	}
	if n.mappingFile != "" && samePath(n.mappingFile, n.output) {
		return errors.New("--mapping and -w name the same file")
	}
	return cmp.Or(n.guardOutput(n.output, n.keyFile), n.guardOutput(n.mappingFile, n.keyFile, n.in.keyLog, n.output))
}

func samePath(a, b string) bool {
	first, _ := filepath.Abs(a)
	second, _ := filepath.Abs(b)
	return first == second
}

func (n *anonymizing) writeDraft(draft *spool, mapping *rewrite.Mapping) (*rewrite.Anonymizer, error) {
	src, err := n.in.open(n.args)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	marks, out := rewrite.ReadMarks(src), capture.NewWriter(draft)
	anonymizer := rewrite.NewAnonymizer(out, mapping, marks)
	if _, err := n.in.runSource(marks, pipeline.Options{}, pipeline.Subscriber{Event: anonymizer.Event}); err != nil {
		return nil, err
	}
	if err := cmp.Or(anonymizer.Finish(), out.Flush()); err != nil {
		return nil, err
	}
	if anonymizer.Counts().Frames == 0 {
		return nil, errNoPCEP
	}
	return anonymizer, nil
}

func (n *anonymizing) verify(anonymizer *rewrite.Anonymizer, draft *spool) error {
	for i, text := range n.allowed {
		if a, err := netip.ParseAddr(text); err == nil {
			n.allowed[i] = a.String()
		}
	}
	src, err := draft.packets()
	if err != nil {
		return err
	}
	defer src.Close()
	err = anonymizer.Verify(src, n.allowed)
	if leak, found := errors.AsType[*rewrite.Leak](err); found {
		advice := fmt.Sprintf("If it may stay there, add --allow %q", leak.Original)
		if n.options.KeepUnknown {
			advice += "; or leave out --keep-unknown"
		}
		return fmt.Errorf("nothing was written: %w.\n%s", leak, advice)
	}
	return err
}

// writeMapping does not use writeFile, which keeps the permissions of an old file.
func (n *anonymizing) writeMapping(table []rewrite.Pair) error {
	if n.mappingFile == "" {
		return nil
	}
	write := func(w io.Writer) error {
		csv := export.NewCSV(w, "kind", "original", "replacement")
		for _, p := range table {
			csv.Row(p.Kind, p.Original, p.Replacement)
		}
		return csv.Flush()
	}
	const ownerOnly = 0o600
	if info, err := os.Stat(n.mappingFile); err == nil && !info.Mode().IsRegular() {
		return writeAs(n.mappingFile, n.mappingFile, os.O_WRONLY, ownerOnly, write)
	}
	return replaceFile(n.mappingFile, ownerOnly, write)
}

func (n *anonymizing) report(counts rewrite.Counts, table []rewrite.Pair, unknown rewrite.Unknown) error {
	replaced := map[string]int{}
	for _, p := range table {
		replaced[p.Kind]++
	}
	record := struct {
		written
		Addresses      int  `json:"addresses"`
		Names          int  `json:"names"`
		ASNumbers      int  `json:"as_numbers"`
		Labels         int  `json:"labels"`
		UnknownBytes   int  `json:"unknown_bytes"`
		VendorBytes    int  `json:"vendor_bytes"`
		MalformedBytes int  `json:"malformed_bytes"`
		Kept           bool `json:"kept"`
	}{
		writtenOf(counts), replaced["address"], replaced["name"] + replaced["id"], replaced["as"], replaced["label"],
		unknown.Unknown, unknown.Vendor, unknown.Malformed, n.options.KeepUnknown,
	}
	total := unknown.Unknown + unknown.Vendor + unknown.Malformed
	hidden := fmt.Sprintf("%s that pcepscope cannot read (%d unknown, %d vendor, %d malformed)",
		export.Count(total, "byte", "bytes"), unknown.Unknown, unknown.Vendor, unknown.Malformed)
	text := fmt.Sprintf("wrote %v; replaced %s and %s", record.written,
		export.Count(record.Addresses, "address", "addresses"), export.Count(record.Names, "name", "names"))
	if record.ASNumbers > 0 {
		text += ", " + export.Count(record.ASNumbers, "AS number", "AS numbers")
	}
	if record.Labels > 0 {
		text += ", " + export.Count(record.Labels, "label", "labels")
	}
	if n.options.KeepUnknown {
		n.warnf("warning: kept %s; such bytes may hold addresses and names", hidden)
	} else if total > 0 {
		text += "; zeroed " + hidden
	}
	return n.summarize(record, "%s", text)
}
