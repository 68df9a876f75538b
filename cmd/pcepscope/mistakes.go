package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/text"
)

// hint ends a message about an unknown word.
func hint(word string, known []string, help string) string {
	if near := text.DidYouMean(word, known); near != "" {
		return near
	}
	return "; see " + help
}

func unknownCommand(root *cobra.Command, word string) error {
	var names []string
	for _, c := range root.Commands() {
		names = append(names, c.Name())
	}
	return fmt.Errorf("%q is no command and no file%s", word, hint(word, names, "pcepscope --help"))
}

// explainFlagError rewords an error of the option parser.
func explainFlagError(c *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		cause := invalid.Unwrap().Error()
		if strings.Contains(cause, "strconv.") || strings.HasPrefix(cause, "time: ") {
			cause = wantOfType(invalid.GetFlag().Value.Type())
		}
		return fmt.Errorf("--%s %q: %s", invalid.GetFlag().Name, invalid.GetValue(), cause)
	}
	if bare, ok := errors.AsType[*pflag.ValueRequiredError](err); ok {
		value, _ := pflag.UnquoteUsage(bare.GetFlag())
		return fmt.Errorf("--%s needs a value: %s", bare.GetFlag().Name, value)
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	var names []string
	c.Flags().VisitAll(func(o *pflag.Flag) { names = append(names, o.Name) })
	typed, meant := "--"+unknown.GetSpecifiedName(), unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		typed, meant = "-"+unknown.GetSpecifiedName(), letters
		if letters[0] == 'r' {
			return fmt.Errorf("%s has no option -r: name the file by itself", c.Name())
		}
	}
	// With their dashes, any two short names would seem alike.
	near := strings.Replace(hint(meant, names, "pcepscope "+c.Name()+" --help"), "you mean ", "you mean --", 1)
	return fmt.Errorf("%s has no option %s%s", c.Name(), typed, near)
}

func wantOfType(typ string) string {
	switch {
	case typ == "bool":
		return "want true or false"
	case typ == "duration":
		return "want a duration, such as 90s or 5m"
	case strings.HasPrefix(typ, "float"):
		return "want a number"
	default:
		return "want a whole number that is in range"
	}
}
