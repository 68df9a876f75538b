package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
)

// groupKey is the annotation that gives an option's heading in the help.
const groupKey = "group"

// group puts the options that declare adds under a heading of the help.
func group(f *pflag.FlagSet, heading string, declare func()) {
	before := map[string]bool{}
	f.VisitAll(func(o *pflag.Flag) { before[o.Name] = true })
	declare()
	f.VisitAll(func(o *pflag.Flag) {
		if !before[o.Name] {
			_ = f.SetAnnotation(o.Name, groupKey, []string{heading}) // fails only for an unknown name
		}
	})
}

// helpCommand replaces Cobra's, which takes an unknown command for no mistake.
func (a *app) helpCommand() *cobra.Command {
	var manFolder string
	help := &cobra.Command{Use: "help [COMMAND]", Short: "Describe a command", Hidden: true}
	help.Flags().StringVar(&manFolder, "man", "", "write the manual pages of all commands to `FOLDER`")
	help.RunE = func(_ *cobra.Command, args []string) error {
		c := help.Root()
		if manFolder != "" {
			return a.writeManPages(c, manFolder)
		}
		if len(args) > 0 {
			c = findCommand(c, args[0])
		}
		if c == nil {
			return unknownCommand(help.Root(), args[0])
		}
		return c.Help()
	}
	return help
}

// help replaces Cobra's layout, which lists all of a command's options under one heading.
func (a *app) help(c *cobra.Command, _ []string) {
	a.style.Color = a.useColor()
	if !c.HasParent() {
		a.programHelp(c)
		return
	}
	a.printf("%s\n\n", c.Short)
	if c.Long != "" {
		a.printf("%s\n\n", c.Long)
	}
	a.usage(c)
	a.examples(c)
	for _, g := range optionGroups(c.Flags()) {
		a.printf("\n")
		a.heading(g.heading)
		for _, o := range g.options {
			a.printf("%s\n", describeOption(o))
		}
	}
}

func (a *app) usage(c *cobra.Command) {
	a.heading("Usage")
	a.printf("  %s\n\n", strings.Join(usageLines(c), "\n  "))
}

func usageLines(c *cobra.Command) []string {
	if c.HasParent() {
		return []string{c.UseLine()}
	}
	return []string{"pcepscope FILE", "pcepscope COMMAND [OPTION...] FILE...   (- for standard input)", "pcepscope COMMAND [OPTION...] -i INTERFACE"}
}

func commandsIn(root *cobra.Command, g *cobra.Group) []*cobra.Command {
	return slices.DeleteFunc(slices.Clone(root.Commands()), func(c *cobra.Command) bool { return c.GroupID != g.ID })
}

func (a *app) programHelp(root *cobra.Command) {
	a.printf("pcepscope decodes PCEP, rebuilds its trees and label tables, finds faults, and replays it.\n\n")
	a.usage(root)
	a.heading("Commands")
	for _, g := range root.Groups() {
		a.printf(" %s\n", a.style.Paint(export.Faint, g.Title))
		for _, c := range commandsIn(root, g) {
			a.printf("  %-12s%s\n", c.Name(), c.Short)
		}
		a.printf("\n")
	}
	a.examples(root)
	a.printf("\nMore: pcepscope COMMAND --help, pcepscope --version\n")
}

func (a *app) heading(text string) { a.printf("%s\n", a.style.Paint(export.Strong, text+":")) }

func examples(list []example) string {
	var text strings.Builder
	for _, e := range list {
		fmt.Fprintf(&text, "# %s\npcepscope %s\n", e.does, e.args)
	}
	return text.String()
}

func (a *app) examples(c *cobra.Command) {
	a.heading("Examples")
	for line := range strings.Lines(c.Example) {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "#") {
			line = a.style.Paint(export.Faint, line)
		}
		a.printf("  %s\n", line)
	}
}

// An optionGroup is a heading of a command's help, and the options below it.
type optionGroup struct {
	heading string
	options []*pflag.Flag
}

// optionGroups returns the command's own options first, and then the shared ones in the order of their declaration.
func optionGroups(f *pflag.FlagSet) []optionGroup {
	groups := []optionGroup{{heading: "Options"}}
	f.VisitAll(func(o *pflag.Flag) {
		i := 0
		if heading := o.Annotations[groupKey]; heading != nil {
			i = slices.IndexFunc(groups, func(g optionGroup) bool { return g.heading == heading[0] })
			if i < 0 {
				i, groups = len(groups), append(groups, optionGroup{heading: heading[0]})
			}
		}
		if !o.Hidden {
			groups[i].options = append(groups[i].options, o)
		}
	})
	return slices.DeleteFunc(groups, func(g optionGroup) bool { return len(g.options) == 0 })
}

// optionText is our own because pflag's shows every switch as --name[=true|false].
func optionText(o *pflag.Flag) (form, usage string) {
	value, usage := pflag.UnquoteUsage(o)
	form = "      --" + o.Name
	if o.Shorthand != "" {
		form = "  -" + o.Shorthand + ", --" + o.Name
	}
	if o.NoOptDefVal == "" {
		form += " " + strings.ToUpper(value)
	}
	if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, o.DefValue) {
		usage += " (default: " + o.DefValue + ")"
	}
	return form, usage
}

func describeOption(o *pflag.Flag) string {
	const indent, width = 28, 100
	line, usage := optionText(o)
	var done string
	for i, word := range strings.Fields(usage) {
		if i == 0 && len(line) >= indent || i > 0 && len(line)+len(word) >= width {
			done, line = done+line+"\n", ""
		}
		line = fmt.Sprintf("%-*s %s", indent, line, word)
	}
	return done + line
}
