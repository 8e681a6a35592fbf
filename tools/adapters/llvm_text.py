"""What the adapters for `--ask accesses` share: the accesses in textual IR, and the judge's questions."""

import json
import re
import subprocess
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

DEFINE = re.compile(r'define [^@]*@(?:"([^"]*)"|([^(]+))\(')
LOCATION = re.compile(r"^(!\d+) = (?:distinct )?!DILocation\(line: (\d+), column: (\d+)", re.MULTILINE)
MEMORY = re.compile(r"  (?:store|\S+ = load) (?:atomic )?(?:volatile )?(.*)")
COPY = re.compile(r"  call void @llvm\.mem(?:cpy|move|set)\.\S+?\((.*), i64 (\d+), i1 false\)")
ADDRESS = re.compile(r"ptr (?:align \d+ )?(.*?)((?: syncscope\S+)?(?: unordered| monotonic| acquire| release| seq_cst)?)")


class Position(NamedTuple):
    """How the judge names an access."""

    function: str
    line: int
    column: int
    kind: str


class Access(NamedTuple):
    """A load, a store, or one side of a copy of a constant size."""

    position: Position
    pointer: str
    type: str
    # The load or the store, with a null character for its pointer. A copy has none.
    instruction: str | None


def promoted(module: bytes, version: str, passes: str = "") -> str:
    """The module as text, with its plain locals in registers, where the judge counts no accesses."""
    opt = [f"opt-{version}", "-S"]
    text = subprocess.check_output([*opt, "-passes=strip-nonlinetable-debuginfo"], input=module)
    text = re.sub(rb"(?m)^(attributes #.*) optnone", rb"\1", text)
    return subprocess.check_output([*opt, f"-passes={passes}function(mem2reg)"], input=text).decode(errors="replace")


def split(text: str, separator: str) -> list[str]:
    """Splits at the separators that are outside brackets and quotes."""
    parts: list[str] = []
    for piece in text.split(separator):
        last = re.sub(r'"[^"]*"', "", parts[-1]) if parts else ""
        if '"' in last or sum(map(last.count, "([{<")) > sum(map(last.count, ")]}>")):
            parts[-1] += separator + piece
        else:
            parts.append(piece)
    return parts


def accesses_in(line: str, function: str, place: tuple[int, int]) -> Iterator[Access]:
    if memory := MEMORY.match(line):
        head, address, *tail = split(line, ", ")
        if found := ADDRESS.fullmatch(address):
            instruction = ", ".join([head, "ptr \0" + found[2], *tail])
            kind = "write" if head.startswith("  store") else "read"
            yield Access(Position(function, *place, kind), found[1], split(split(memory[1], ", ")[0], " ")[0], instruction)
    elif copy := COPY.match(line):
        for kind, address in zip(["write", "read"], split(copy[1], ", ")):
            if found := ADDRESS.fullmatch(address):
                yield Access(Position(function, *place, kind), found[1], f"[{copy[2]} x i8]", None)


def lines_of(ir: str) -> Iterator[tuple[str, str, list[Access]]]:
    """Each line, with the symbol of the last function that began, and with its accesses."""
    locations = {node: (int(line), int(column)) for node, line, column in LOCATION.findall(ir)}
    function = ""
    for line in ir.split("\n"):
        if define := DEFINE.match(line):
            escaped = (define[1] or define[2]).encode()
            function = re.sub(rb"\\(\w\w)", lambda it: bytes.fromhex(it[1].decode()), escaped).decode()
        debug = re.search(r"!dbg (!\d+)", line) if line.startswith("  ") else None
        place = locations.get(debug[1]) if debug else None
        yield line, function, list(accesses_in(line, function, place)) if place else []


def questions(program: Path) -> list[tuple[Position, Position]]:
    """The pairs that the judge has written beside the program."""
    listed = json.loads(Path(f"{program}.json").read_text())["accesses"]
    return [(Position(it["function"], **it["between"][0]), Position(it["function"], **it["between"][1])) for it in listed]


def numbered(lines: list[tuple[str, str, list[Access]]], pairs: list[tuple[Position, Position]]) -> dict[Position, int]:
    """A number for each position that is asked about, unless several accesses have it."""
    counts = Counter(access.position for *_, accesses in lines for access in accesses)
    asked = sorted({position for pair in pairs for position in pair if counts[position] == 1})
    return {position: number for number, position in enumerate(asked)}


def print_proofs(pairs: list[tuple[Position, Position]]) -> None:
    def side(position: Position) -> object:
        return {"line": position.line, "column": position.column, "kind": position.kind}

    claims = [{"function": a.function, "between": [side(a), side(b)], "answer": "no"} for a, b in pairs]
    print(json.dumps({"accesses": claims}, separators=(",", ":")))
