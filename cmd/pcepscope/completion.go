package main

import (
	"embed"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export/filter"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/state/check"
)

// The scripts only ask the program, through "completion --words", so an installed one never goes out of date.
// Cobra finds the candidates. Its own script for bash is not used, because that needs the bash-completion package.
//
//go:embed completions
var completionScripts embed.FS

var shells = []string{"bash", "zsh", "fish"}

func completionCommand() command {
	return command{
		name:    "completion",
		args:    "SHELL",
		summary: "Print the completions for bash, zsh or fish",
		about: `
To load them in every shell, add a line to its start-up file:

  ~/.bashrc                    eval "$(pcepscope completion bash)"
  ~/.zshrc, after compinit     source <(pcepscope completion zsh)
  ~/.config/fish/config.fish   pcepscope completion fish | source`,
		examples: []example{
			{"completion fish > ~/.config/fish/completions/pcepscope.fish", "install the script for fish"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			words := f.Bool("words", false, "complete the last argument, as the scripts ask")
			f.Lookup("words").Hidden = true
			return func() error {
				if *words && len(a.args) > 0 {
					return printCandidates(a)
				}
				return printScript(a)
			}
		},
	}
}

func printScript(a *app) error {
	if len(a.args) != 1 {
		return errors.New("name one shell: bash, zsh or fish")
	}
	script, err := completionScripts.ReadFile("completions/pcepscope." + a.args[0])
	if err != nil {
		return fmt.Errorf("there are no completions for %q; want bash, zsh or fish", a.args[0])
	}
	_, err = a.out.Write(script)
	return err
}

// printCandidates prints "files", or else "words" and then a candidate a line.
func printCandidates(a *app) error {
	// Bash splits --option=value into three words.
	before := slices.DeleteFunc(slices.Clone(a.args[:len(a.args)-1]), func(word string) bool { return word == "=" })
	typed := strings.TrimPrefix(a.args[len(a.args)-1], "=")
	found, files, err := complete(a.commandTree(), before, typed)
	if files && len(found) == 0 {
		a.printf("files\n")
		return err
	}
	a.printf("words\n")
	for _, candidate := range found {
		a.printf("%s\n", candidate)
	}
	return err
}

// complete returns what typed may become after the words before it, each candidate
// optionally with a tab and a description, and whether it may be a file.
func complete(root *cobra.Command, before []string, typed string) (found []string, files bool, err error) {
	if len(before) > 0 || strings.HasPrefix(typed, "-") {
		before, err = commandFirst(root, append(before, "--"))
		if err != nil {
			return nil, false, nil // after an unknown command, nothing can be right
		}
		before = before[:len(before)-1]
	}
	if len(before) == 1 && before[0] == "help" {
		before = nil
	}
	for _, c := range root.Commands() {
		offerValues(c)
	}
	var answer strings.Builder
	root.SetOut(&answer)
	root.SetArgs(slices.Concat([]string{cobra.ShellCompRequestCmd}, before, []string{typed}))
	err = root.Execute()

	var option string // Cobra leaves it out of the candidates for --option=value
	if name, _, ok := strings.Cut(typed, "="); ok && strings.HasPrefix(name, "-") {
		option = name + "="
	}
	for line := range strings.Lines(answer.String()) {
		line = strings.TrimSuffix(line, "\n")
		if directive, ok := strings.CutPrefix(line, ":"); ok {
			files = directive == strconv.Itoa(int(cobra.ShellCompDirectiveDefault))
		} else if strings.HasPrefix(option+line, typed) {
			found = append(found, option+strings.ReplaceAll(line, "`", ""))
		}
	}
	return found, files, err
}

// offerValues tells Cobra what a command's arguments and the values of its options can be.
func offerValues(c *cobra.Command) {
	offer := func(values func() ([]string, bool)) cobra.CompletionFunc {
		return func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			list, files := values()
			if files {
				return list, cobra.ShellCompDirectiveDefault
			}
			return list, cobra.ShellCompDirectiveNoFileComp
		}
	}
	c.ValidArgsFunction = offer(func() ([]string, bool) { return argumentValues(c) })
	c.Flags().VisitAll(func(o *pflag.Flag) {
		_ = c.RegisterFlagCompletionFunc(o.Name, offer(func() ([]string, bool) { return optionValues(o) })) // fails only for an unknown name
	})
}

func optionValues(o *pflag.Flag) (values []string, files bool) {
	switch o.Name {
	case "sample":
		return sampleNames(), false
	case "color":
		return []string{"auto", "always", "never"}, false
	case "time":
		return []string{"clock", "date", "offset"}, false
	case "as":
		return []string{"pcc", "pce"}, false
	case "severity":
		return []string{check.Note.String(), check.Warning.String(), check.Error.String()}, false
	case "explain", "ignore":
		for _, rule := range check.Rules() {
			values = append(values, rule.Code+"\t"+rule.Summary)
		}
		return values, false
	case "field":
		for _, field := range filter.Fields() {
			values = append(values, field.Name)
		}
		return values, false
	case "interface":
		interfaces, _ := net.Interfaces() // without them there is just nothing to offer
		for _, i := range interfaces {
			values = append(values, i.Name)
		}
		return values, false
	}
	placeholder, _ := pflag.UnquoteUsage(o)
	return nil, slices.Contains([]string{"FILE", "FOLDER", "PROGRAM"}, placeholder)
}

func argumentValues(c *cobra.Command) (values []string, files bool) {
	switch c.Name() {
	case "samples":
		return sampleNames(), false
	case "completion":
		return shells, false
	default:
		return nil, strings.Contains(c.Use, "FILE")
	}
}

func sampleNames() (names []string) {
	for _, s := range samples.List() {
		names = append(names, s.Name+"\t"+s.Description)
	}
	return names
}
