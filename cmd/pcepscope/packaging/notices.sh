#!/bin/sh
# Prints the licenses of Go and of every module that the program links for $GOOS and $GOARCH.
set -eu

notice() { # NAME FOLDER
	found=
	for file in "$2"/LICENSE* "$2"/LICENCE* "$2"/COPYING* "$2"/NOTICE* "$2"/PATENTS*; do
		[ -f "$file" ] || continue
		printf '\n======== %s: %s ========\n\n' "$1" "${file##*/}"
		cat "$file"
		found=yes
	done
	[ -n "$found" ] || { echo "notices.sh: $1 has no license file" >&2; exit 1; }
}

modules=$(CGO_ENABLED=0 go list -pgo=off -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/pcepscope)
echo "This program includes the following software of others, each under its own license."
notice "Go $(go env GOVERSION)" "$(go env GOROOT)"
echo "$modules" | sort -u | while read -r path version folder; do
	[ -z "$path" ] || notice "$path $version" "$folder"
done
