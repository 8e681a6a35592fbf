# shellcheck shell=bash
# What the scripts that fetch outside programs share. They need root, on Debian 12.

# shellcheck disable=SC2034
module_flags=(-O0 -Xclang -disable-O0-optnone -g -flto -fwhole-program-vtables -fvisibility=hidden
  -fno-discard-value-names -w)

# usage: install_packages PACKAGE...
install_packages() {
  dpkg --status "$@" &>/dev/null && return
  apt-get update -qq
  apt-get -o DPkg::Lock::Timeout=300 install -qq --yes --no-install-recommends "$@"
}

# usage: unpack_source PACKAGE DIR
# The system's own lists of packages stay as they are.
unpack_source() (
  install_packages dpkg-dev
  apt=$(mktemp -d)
  trap 'rm -rf "$apt"' EXIT
  mkdir -p "$apt/sources" "$apt/lists/partial"
  sed '/^Types:/s/:.*/: deb-src/' /etc/apt/sources.list.d/debian.sources >"$apt/sources/debian.sources"
  apart=(-qq -o Dir::Etc::SourceList=/dev/null -o "Dir::Etc::SourceParts=$apt/sources"
    -o "Dir::State::Lists=$apt/lists" -o "Dir::Cache=$apt")
  apt-get "${apart[@]}" update
  (cd "$apt" && apt-get "${apart[@]}" source --download-only "$1")
  dpkg-source --extract "$apt/$1"_*.dsc "$2" >/dev/null
)
