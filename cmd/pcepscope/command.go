package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A command is what the first argument names.
type command struct {
	name     string
	args     string // as the usage line shows them; a command without any takes none
	summary  string // for the list of commands
	about    string // for the command's own help
	examples []example
	table    bool // it takes --csv

	// setup declares the command's options, and returns what to run once they are parsed.
	// It does nothing else, for help and completion call it too.
	setup func(a *app, f *pflag.FlagSet) func() error
}

// An example is the arguments after "pcepscope", and what they do.
type example struct{ args, does string }

// A job is a heading of the help, and the commands below it.
type job struct {
	title    string
	commands []command
}

// jobs returns all commands, in the order of the help.
func jobs() []job {
	return []job{
		{"Understand a capture", []command{
			overviewCommand(),
			checkCommand(),
			outagesCommand(),
			decodeCommand(),
			sessionsCommand(),
			lspsCommand(),
			treesCommand(),
			labelsCommand(),
			traceCommand(),
			requestsCommand(),
			eventsCommand(),
			diffCommand(),
			discoveryCommand(),
			viewCommand(),
			annotateCommand(),
		}},
		{"Watch a link", []command{
			monitorCommand(),
			snapshotCommand(),
			interfacesCommand(),
		}},
		{"Reproduce in the lab", []command{
			extractCommand(),
			minimizeCommand(),
			anonymizeCommand(),
			replayCommand(),
			emulateCommand(),
			encodeCommand(),
		}},
		{"Look things up", []command{
			fieldsCommand(),
			samplesCommand(),
			completionCommand(),
		}},
	}
}

// configureCobra sets what Cobra keeps in global variables.
var configureCobra = sync.OnceFunc(func() {
	cobra.EnableCommandSorting = false
	cobra.MousetrapHelpText = ""
})

// commandTree returns the program as Cobra sees it.
func (a *app) commandTree() *cobra.Command {
	configureCobra()
	root := &cobra.Command{
		Use:   "pcepscope",
		Short: "Decode PCEP, rebuild its trees and label tables, find faults, and replay it",
		Example: examples([]example{
			{"trees --sample pcecc-example", "draw a tree from a built-in capture"},
			{"check incident.pcap", "say what went wrong"},
			{"decode -i eth0", "watch a live session"},
		}),
		SilenceErrors:     true,
		SilenceUsage:      true,
		DisableAutoGenTag: true,
		// A file by itself is an argument too.
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault),
	}
	root.SetOut(a.out)
	root.SetErr(io.Discard)
	root.SetHelpFunc(a.help)
	root.SetFlagErrorFunc(explainFlagError)
	root.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	for _, j := range jobs() {
		root.AddGroup(&cobra.Group{ID: j.title, Title: j.title})
		for _, c := range j.commands {
			own := *a // the options of each command bind to an app of its own
			root.AddCommand(c.forCobra(&own, j.title))
		}
	}
	root.SetHelpCommand(a.helpCommand())
	root.InitDefaultHelpCmd()
	return root
}

func (c command) forCobra(a *app, group string) *cobra.Command {
	cmd := &cobra.Command{
		Use: strings.TrimSpace(c.name + " [OPTION...] " + c.args), DisableFlagsInUseLine: true, GroupID: group,
		Short: c.summary, Long: strings.TrimSpace(c.about), Example: examples(c.examples),
	}
	f := cmd.Flags()
	f.SortFlags = false
	body := c.setup(a, f)
	a.addFlags(f, c.table)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if c.args == "" && len(args) > 0 {
			return fmt.Errorf("%s takes no arguments, and got %q", c.name, args[0])
		}
		a.args = args
		if err := a.prepare(); err != nil {
			return err
		}
		err := body()
		return cmp.Or(a.saveFailure, err) // a file that was not saved matters more than a pipe that was closed
	}
	return cmd
}

func (a *app) dispatch(args []string) error {
	if len(args) > 0 && (args[0] == "version" || args[0] == "--version") {
		return printVersion(a)
	}
	root := a.commandTree()
	args, err := commandFirst(root, args)
	if err != nil {
		return err
	}
	root.SetArgs(args)
	return root.Execute()
}

// commandFirst moves the command to the front of args, where only its own options may precede it.
// Without one it is the overview, or decode for options like tshark's.
func commandFirst(root *cobra.Command, args []string) ([]string, error) {
	if len(args) == 0 {
		return []string{"help"}, nil
	}
	switch args[0] {
	case "-h", "--help":
		return append([]string{"help"}, args[1:]...), nil
	}
	for i, arg := range args {
		if c := findCommand(root, arg); c != nil && areOptionsOf(c, args[:i]) {
			return slices.Concat([]string{arg}, args[:i], args[i+1:]), nil
		}
	}
	if first := args[0]; !strings.HasPrefix(first, "-") && !strings.ContainsAny(first, `./\`) {
		if _, err := os.Stat(first); err != nil {
			return nil, unknownCommand(root, first)
		}
	}
	return append([]string{defaultCommand(root, args)}, args...), nil
}

func findCommand(root *cobra.Command, name string) *cobra.Command {
	for _, c := range root.Commands() {
		if c.Name() == name {
			return c
		}
	}
	return nil
}

// areOptionsOf reports whether args are whole options of a command, and nothing else. It sets none.
func areOptionsOf(c *cobra.Command, args []string) bool {
	f := pflag.NewFlagSet(c.Name(), pflag.ContinueOnError)
	f.SetOutput(io.Discard)
	f.AddFlagSet(c.Flags())
	err := f.ParseAll(args, func(*pflag.Flag, string) error { return nil })
	return err == nil && f.NArg() == 0 && f.ArgsLenAtDash() < 0
}
