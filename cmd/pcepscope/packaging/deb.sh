#!/bin/sh
# deb.sh FOLDER VERSION ARCHITECTURE OUTPUT-FOLDER
# Builds the Debian package from the folder that make dist has prepared for a Linux archive.
set -eu
from=$1 version=$2 architecture=$3 output=$4
here=$(dirname "$0")

# A Debian version begins with a digit. Without a tag, git describes a commit by its hash alone.
case $version in
v[0-9]*) version=${version#v} ;;
*) version=0.0.0+$version ;;
esac
version=$(echo "$version" | tr - +)

umask 022
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
put() { install -D -m "${3:-644}" "$1" "$root/$2"; }

put "$from/pcepscope" usr/bin/pcepscope 755
put "$from/completions/pcepscope.bash" usr/share/bash-completion/completions/pcepscope
put "$from/completions/pcepscope.zsh" usr/share/zsh/vendor-completions/_pcepscope
put "$from/completions/pcepscope.fish" usr/share/fish/vendor_completions.d/pcepscope.fish
for page in "$from"/man/*.1; do
	put "$page" "usr/share/man/man1/${page##*/}"
done
gzip -9n "$root"/usr/share/man/man1/*.1
put "$here/pcepscope-monitor.service" lib/systemd/system/pcepscope-monitor.service
put "$here/pcepscope-monitor.default" etc/default/pcepscope-monitor
put "$here/prometheus-rules.yml" usr/share/pcepscope/prometheus-rules.yml
put "$from/THIRD-PARTY-NOTICES" usr/share/doc/pcepscope/THIRD-PARTY-NOTICES
cp -R "$from/README.md" "$from/docs" "$root/usr/share/doc/pcepscope"

put "$here/postinst" DEBIAN/postinst 755
put "$here/prerm" DEBIAN/prerm 755
echo /etc/default/pcepscope-monitor >"$root/DEBIAN/conffiles"
cat >"$root/DEBIAN/control" <<END
Package: pcepscope
Version: $version
Architecture: $architecture
Maintainer: ${MAINTAINER:-The pcepscope maintainers}
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: passwd
Section: net
Priority: optional
Description: analyzer, monitor and replay toolkit for PCEP
 It reads a capture or taps a live link, rebuilds P2MP trees and label tables,
 says what went wrong, and plays the incident back to a router or controller.
END
dpkg-deb --root-owner-group -Zgzip --build "$root" "$output/pcepscope_${version}_$architecture.deb"
