# shellcheck shell=bash
# What build and verify share. Source it in this folder.

# Two builds at once would spoil each other, so they take turns.
dune_build() {
  if ! command -v coqc >/dev/null || ! command -v dune >/dev/null; then
    echo "error: this needs Coq 8.16, std++ and dune; on Debian 12: apt install coq libcoq-stdpp ocaml-dune" >&2
    exit 2
  fi
  flock dune-project dune build --root . --no-print-directory "$@" >&2
}
