#!/bin/sh
# Removes what install.sh has put into the prefix that this script is in. The config and the state stay.
set -eu

unit=/etc/systemd/system/reaction.service
home=$(dirname "$(readlink -f -- "$0")")
prefix=$(dirname "$(dirname "$home")")

fail() {
  echo "uninstall.sh: $1" >&2
  exit 1
}

[ $# = 0 ] || fail "it takes no arguments, and removes reaction from $prefix."
! grep -qs '^# Installs or upgrades reaction ' "$prefix/install.sh" ||
  fail 'this is the unpacked package. Run the uninstall.sh in the prefix, which is /usr/local by default.'
[ -w "$home" ] || fail "$home is not yours to remove. Use sudo."

if [ -f "$unit" ] && [ "$(head -n 1 "$unit")" = "# Installed by reaction-p2p for the prefix $prefix" ]; then
  # In a chroot no daemon runs, and the firewall is the host's.
  if [ -d /run/systemd/system ]; then
    systemctl stop reaction.service
    # A daemon that crashed, or failed to start again, has left its bans.
    "$home/bin/reaction" clean >/dev/null || true
  fi
  systemctl --quiet disable reaction.service
  rm "$unit"
  [ ! -d /run/systemd/system ] || systemctl daemon-reload
fi

while read -r file; do rm -f "$prefix/$file"; done <"$home/shared-files"
rm -rf "$prefix/bin/reaction" "$prefix/share/doc/reaction-p2p" "$home"
echo "Removed reaction from $prefix."
echo 'Its config in /etc/reaction, and its bans and key in /var/lib/reaction, stay.'
