#!/bin/sh
# Installs or upgrades reaction from the folder that this script is in.
set -eu
umask 022

unit=/etc/systemd/system/reaction.service

usage() {
  cat <<'END'
Usage: install.sh [--prefix FOLDER] [--no-unit]

Installs reaction @version@, or upgrades it and restarts its daemon.

  --prefix FOLDER  where bin/, lib/ and share/ go (default: where it is
                   installed with a unit already, or else /usr/local)
  --no-unit        leave systemd alone; this needs no root

To remove it, run FOLDER/lib/reaction/uninstall.sh.
END
}

fail() {
  printf '%s\n' "install.sh: $1" >&2
  shift
  [ $# = 0 ] || printf '%s\n' "$@" >&2
  exit 1
}

# The prefix that the unit was written for, or nothing if it is not the installer's.
prefix_of_unit() {
  [ ! -f "$unit" ] || sed -n '1s/^# Installed by reaction-p2p for the prefix //p' "$unit"
}

read_arguments() {
  prefix=$(prefix_of_unit)
  prefix=${prefix:-/usr/local}
  with_unit=yes
  while [ $# -gt 0 ]; do
    case $1 in
      --prefix=*) prefix=${1#*=} ;;
      --prefix) [ $# -gt 1 ] || fail '--prefix needs a folder.'; shift; prefix=$1 ;;
      --no-unit) with_unit= ;;
      -h | --help) usage; exit ;;
      *) fail "unknown argument $1" "$(usage)" ;;
    esac
    shift
  done
  [ -n "$prefix" ] || fail '--prefix needs a folder.'
}

check_machine() {
  machine="$(uname -s) on $(uname -m)"
  [ "$machine" = 'Linux on @machine@' ] ||
    fail "this package is for Linux on @machine@, and this is $machine." 'Take the package for this machine, or install with npm.'
  if ! glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null); then
    case $(ldd --version 2>&1) in
      *musl*) fail 'this package needs glibc, and this system has musl.' 'Use the container image, or install with npm.' ;;
      # The self-test will tell.
      *) return ;;
    esac
  fi
  glibc=${glibc#glibc }
  [ "$(printf '%s\n' @glibc@ "$glibc" | sort -t. -k1,1n -k2,2n | head -n 1)" = @glibc@ ] ||
    fail "this package needs glibc @glibc@ or later, and this system has $glibc." 'Use the container image, or install with npm.'
}

check_prefix() {
  [ "$prefix" != / ] || fail 'on most systems /bin and /lib are links into /usr. Use --prefix /usr.'
  [ "$prefix" != "$source" ] || fail "$prefix is the unpacked package itself. Choose another --prefix."
  if [ -e "$home" ] && [ ! -e "$home/shared-files" ]; then
    fail "$home is not from this installer. Remove that program first, or choose another --prefix."
  fi
  if [ -e "$command" ] && [ "$(readlink "$command")" != ../lib/reaction/bin/reaction ]; then
    fail "$command is not from this installer. Remove that program first, or choose another --prefix."
  fi
}

check_unit() {
  [ "$(id -u)" = 0 ] || fail 'installing the systemd unit needs root. Use sudo, or add --no-unit.'
  command -v systemctl >/dev/null || fail 'this system has no systemd. Add --no-unit, and start reaction in your own way.'
  case $prefix in
    *[\"\'\\\$%\`[:cntrl:]]*) fail "a systemd unit cannot name $prefix. Choose a plainer --prefix, or add --no-unit." ;;
  esac
  other=$(prefix_of_unit)
  if [ -n "$other" ] && [ "$other" != "$prefix" ]; then
    fail "reaction is installed in $other. To move it, first run $other/lib/reaction/uninstall.sh."
  fi
  for file in "$unit" /usr/lib/systemd/system/reaction.service /lib/systemd/system/reaction.service; do
    [ -n "$other" ] || [ ! -e "$file" ] ||
      fail "$file is not from this installer." 'Remove that installation first, which keeps its config and state, or add --no-unit.'
  done
  # Debian counts the group staff, which may own /usr/local, as root.
  staff=$(getent group staff | cut -d: -f3)
  for folder in "$prefix/bin" "$prefix/lib" "$prefix/share/doc"; do
    while [ -n "$folder" ]; do
      if [ -e "$folder" ] &&
        [ -n "$(find "$folder/" -prune \( ! -user 0 -o -perm -0002 -o -perm -0020 ! -group 0 ! -group "${staff:-0}" \))" ]; then
        fail "the daemon runs as root, and another user can change $folder." 'Choose another --prefix, or add --no-unit.'
      fi
      folder=${folder%/*}
    done
  done
}

# The new program is copied and tried beside the old one, so a full disk or a missing library leaves that one whole.
stage() {
  mkdir -p "$prefix/bin" "$prefix/lib" "$prefix/share/doc"
  trap 'rm -rf "$home.new"' EXIT
  rm -rf "$home.new" "$home.old"
  cp -R "$source/lib/reaction" "$home.new"
  chmod -R go=rX "$home.new"
  problem=$("$home.new/bin/node" "$home.new/self-test.cjs" 2>&1) ||
    fail 'the program does not run here, so nothing was installed:' "$problem" \
      "It needs glibc @glibc@ and the libstdc++ of GCC @gcc@ or later, and a prefix that is not mounted with noexec."
}

install_files() {
  if [ -e "$home" ]; then
    while read -r file; do rm -f "$prefix/$file"; done <"$home/shared-files"
    mv "$home" "$home.old"
  fi
  mv "$home.new" "$home"
  ln -sf ../lib/reaction/bin/reaction "$command"
  rm -rf "$home.old" "$prefix/share/doc/reaction-p2p"
  cp -R "$source/share/doc/reaction-p2p" "$prefix/share/doc/"
  chmod -R go=rX "$prefix/share/doc/reaction-p2p"
  while read -r file; do install -D -m 644 "$source/$file" "$prefix/$file"; done <"$home/shared-files"
  # Under SELinux a copy has the label of its folder, and systemd needs that of a program.
  if command -v restorecon >/dev/null; then restorecon -R "$home" || true; fi
}

install_unit() {
  replacement=$(printf '%s\n' "$prefix" | sed 's/[|&]/\\&/g')
  {
    echo "# Installed by reaction-p2p for the prefix $prefix"
    echo '# An upgrade replaces this file. Make your changes with: systemctl edit reaction'
    sed "s|@prefix@|$replacement|g" "$home/reaction.service.in"
  } >"$unit.new"
  mv "$unit.new" "$unit"
  [ -d /run/systemd/system ] || return 0
  systemctl daemon-reload
  systemctl try-restart reaction.service ||
    fail 'the files are installed, but reaction did not restart, so this server bans nobody new.' 'See: journalctl -u reaction'
}

read_arguments "$@"
check_machine
source=$(dirname "$(readlink -f -- "$0")")
prefix=$(readlink -m -- "$prefix")
home=$prefix/lib/reaction
command=$prefix/bin/reaction
check_prefix
[ -z "$with_unit" ] || check_unit
[ -e "$home" ] && upgrade=yes || upgrade=
stage
install_files
[ -z "$with_unit" ] || install_unit

if [ -n "$upgrade" ]; then
  echo "Upgraded reaction in $prefix to @version@."
  [ -n "$with_unit" ] || echo 'If its daemon is running, restart it now.'
else
  echo "Installed reaction @version@ in $prefix. To start it, run as root:"
  case $command in *' '*) command="\"$command\"" ;; esac
  echo "  $command init"
  if [ -n "$with_unit" ]; then echo '  systemctl enable --now reaction'; else echo "  $command start"; fi
fi
