#!/usr/bin/env python3
"""Prints the head of a model for each symbol, with the signature that the headers give it."""

import argparse
import sys

from declarations import add_options, declarations, demangle


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("symbols", nargs="+", metavar="SYMBOL")
    add_options(parser)
    options = parser.parse_args()
    found = declarations(set(options.symbols), options)
    for symbol, name in demangle(options.symbols).items():
        if symbol in found:
            print(symbol + found[symbol] + (f"  # {name}" if name != symbol else ""))
        else:
            print(f"the headers do not declare {symbol}", file=sys.stderr)
    return 0 if found.keys() == set(options.symbols) else 1


if __name__ == "__main__":
    sys.exit(main())
