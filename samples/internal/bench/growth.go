package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/samples/internal/workload"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// mostGrowth bounds the cost of ten times the work.
const mostGrowth = 13

// A growing workload is written at its size and at ten times that.
type growing struct {
	name  string
	size  int
	write func(*synth.Capture, int)
}

var growingWorkloads = []growing{{"grafts", 2000, workload.Grafts}, {"flaps", 1000, workload.Flaps}, {"labels", 400, workload.LabelChanges}}

func (g growing) capture(factor int) string {
	return fmt.Sprintf("%s-%d.pcapng", g.name, g.size*factor)
}

// growthCommands are those that read a whole capture. The monitor has a benchmark of its own.
func growthCommands() [][]string {
	var commands [][]string
	for name := range strings.FieldsSeq("overview check outages decode sessions lsps trees labels trace requests events") {
		commands = append(commands, []string{name})
	}
	for name := range strings.FieldsSeq("snapshot extract anonymize annotate") {
		commands = append(commands, []string{name, "-w", os.DevNull})
	}
	return append(commands, []string{"view", "--lsp", workload.LastLSP, "--save", os.DevNull}, []string{"replay", "--as", "pcc", "--dry-run"})
}

// growth prints the processor time of every command at both sizes of each workload, and reports whether one grew too fast.
func (b *bench) growth(w io.Writer) (missed bool) {
	fmt.Fprint(w, "| Command |")
	for _, g := range growingWorkloads {
		fmt.Fprintf(w, " %s, N = %d and %d |", g.name, g.size, 10*g.size)
	}
	fmt.Fprintf(w, "\n|---|%s\n", strings.Repeat("---|", len(growingWorkloads)))
	for _, args := range growthCommands() {
		fmt.Fprintf(w, "| `%s` |", args[0])
		for _, g := range growingWorkloads {
			on := func(factor int) []string {
				return slices.Concat([]string{b.binary}, args, []string{b.path(g.capture(factor))})
			}
			r := b.measure(on(1), on(10))
			small, large := r[0].processor.Seconds(), r[1].processor.Seconds()
			fmt.Fprintf(w, " %.3f s, %.3f s: %.1f times", small, large, large/small)
			if large > mostGrowth*small {
				missed = true
				fmt.Fprint(w, ", **missed**")
			}
			fmt.Fprint(w, " |")
		}
		fmt.Fprintln(w)
	}
	return missed
}
