package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

// writeManPages writes the help of the program and of each command as manual pages.
// Cobra's own generator is not used, because it shows options as --ignore=[] and --json[=false].
func (a *app) writeManPages(root *cobra.Command, folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return fileError(folder, err)
	}
	for _, c := range append([]*cobra.Command{root}, root.Commands()...) {
		if c.Hidden {
			continue
		}
		err := a.writeFile(filepath.Join(folder, manName(c)+".1"), func(w io.Writer) error {
			_, err := io.WriteString(w, manPage(c))
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func manName(c *cobra.Command) string { return strings.ReplaceAll(c.CommandPath(), " ", "-") }

func manPage(c *cobra.Command) string {
	var page strings.Builder
	fmt.Fprintf(&page, ".TH %s 1 \"\" pcepscope \"pcepscope manual\"\n.nh\n", strings.ToUpper(manName(c)))
	fmt.Fprintf(&page, ".SH NAME\n%s \\- %s\n", roff(manName(c)), roff(c.Short))
	fmt.Fprintf(&page, ".SH SYNOPSIS\n.nf\n%s\n.fi\n", roff(strings.Join(usageLines(c), "\n")))
	if c.Long != "" {
		fmt.Fprintf(&page, ".SH DESCRIPTION\n%s\n", roff(c.Long))
	}
	for _, g := range c.Groups() {
		fmt.Fprintf(&page, ".SH %s\n", strings.ToUpper(g.Title))
		for _, sub := range commandsIn(c, g) {
			fmt.Fprintf(&page, ".TP\n.BR %s (1)\n%s\n", roff(manName(sub)), roff(sub.Short))
		}
	}
	if c.HasParent() {
		for _, g := range optionGroups(c.Flags()) {
			fmt.Fprintf(&page, ".SH %s\n", strings.ToUpper(g.heading))
			for _, o := range g.options {
				form, usage := optionText(o)
				fmt.Fprintf(&page, ".TP\n.B %s\n%s\n", roff(strings.TrimSpace(form)), roff(usage))
			}
		}
	}
	fmt.Fprintf(&page, ".SH EXAMPLES\n.nf\n%s\n.fi\n", roff(strings.TrimSpace(c.Example)))
	if c.HasParent() {
		page.WriteString(".SH SEE ALSO\n.BR pcepscope (1)\n")
	}
	return page.String()
}

// roff escapes what the formatter would take for a request, or set as a typographic sign.
var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "~", `\(ti`, "\n.", "\n\\&.").Replace
