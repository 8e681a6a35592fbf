#!/usr/bin/env python3
"""Holds files of models against libraries: each symbol is exported, with the headers' signature."""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from declarations import C_LIBRARIES, CPP_LIBRARIES, add_options, declarations, exported

# Clang's own name for a module, the small language's `nondet`, and symbols of later releases.
NOT_EXPORTED = {"__dso_handle", "_Z6nondetv"}
NEWER = "newer.models"


def heads(path: Path) -> Iterator[tuple[str, str | None]]:
    """Each symbol of a file, with its signature if it is a function."""
    for line in path.read_text(encoding="utf-8-sig").splitlines():
        if variable := re.match(r"variable ([^\s#]+)", line):
            yield variable[1], None
        elif function := re.match(r"([^\s#(]+)(\([^#]*)", line):
            yield function[1], function[2].strip()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--library", action="append", help="default: glibc and libstdc++")
    add_options(parser)
    options = parser.parse_args()
    entries = [(path, *head) for path in options.files for head in heads(path)]
    symbols = exported(options.library or C_LIBRARIES + CPP_LIBRARIES)
    functions = {symbol for _, symbol, signature in entries if signature}
    declared = declarations(functions, options)

    faults = []
    for path, symbol, signature in entries:
        if symbol not in symbols:
            if symbol not in NOT_EXPORTED and path.name != NEWER:
                faults.append(f"{path}: no library exports {symbol}")
        elif symbols[symbol] != (signature is not None):
            faults.append(f"{path}: {symbol} is a {'function' if symbols[symbol] else 'variable'}")
        if symbol in declared and declared[symbol] != signature:
            faults.append(f"{path}: the headers say {symbol}{declared[symbol]}")
    print(*faults, sep="\n", end="\n" * bool(faults))
    print(
        f"{len(functions)} functions, {len(declared)} of them declared in the headers; "
        f"{len(entries) - len(functions)} variables; {len(faults)} faults"
    )
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
