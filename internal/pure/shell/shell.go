// Package shell writes the commands that messages propose.
package shell

import "strings"

// Word quotes text that a user may paste into a shell.
func Word(text string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-+:="
	// In zsh a word that starts with an equals sign stands for a program's path.
	if text != "" && text[0] != '=' && strings.Trim(text, plain) == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
