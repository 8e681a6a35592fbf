#!/usr/bin/env python3
"""A second implementation of Id by site, from proofs-notes/equations.md and under its names.

    alias-oracle judge --ask facts --command \
      'alias-oracle lower --format json {} | python3 examples/improved_demand.py'

It reads the program as JSON, applies every equation until nothing grows, and prints the facts and
demands around each node. It is meant to be read, and makes no attempt to be fast.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, TypeVar

Json = dict[str, Any]
# An owner is `v3`, `s0` or `f2`, for a variable, a site or a function. The offset None is `*`.
Location = tuple[str, int | None]
Facts = set[tuple[Location, Location]]
# A cell, or the address of an owner.
Demands = set[Location | str]
T = TypeVar("T")

READS = ("variable", "member", "indirect")
ARITHMETIC = ("field", "index", "anywhere")
ONE_WORD: Json = {"words": 1, "repeats": False, "arrays": []}
NO_WORDS: Json = {"words": 0, "repeats": False, "arrays": []}


def variable(x: int) -> Json:
    """The expression `x`."""
    return {"kind": "variable", "variable": x}


def cell(x: int) -> Location:
    return (f"v{x}", 0)


def points_to(facts: Facts, cells: set[Location]) -> set[Location]:
    return {to for source, to in facts if source in cells}


def holds(array: Json, k: int) -> bool:
    return bool(0 <= k - array["start"] < array["stride"] * array["count"])


class Analysis:
    def __init__(self, program: Json) -> None:
        self.program = program
        self.nodes: list[Json] = program["nodes"]
        self.functions: list[Json] = program["functions"]
        rights = [node["statement"]["right"] for node in self.nodes if node["statement"]["kind"] == "assign"]
        self.occurs = {f"v{r['variable']}" for r in rights if r["kind"] == "address"}
        pointers = (v for v in program["variables"] if v["class"] is None and v["function"] is not None)
        self.registers = {cell(v["id"]) for v in pointers if f"v{v['id']}" not in self.occurs}
        self.recursive = self.recursive_functions()
        self.ain: dict[int, Facts] = defaultdict(set)
        self.aout: dict[int, Facts] = defaultdict(set)
        self.din: dict[int, Demands] = defaultdict(set)
        self.dout: dict[int, Demands] = defaultdict(set)
        self.reached: set[int] = {self.functions[f]["entry"] for f in program["entries"]}
        self.completes: set[int] = set()
        self.has_grown = True

    # Offsets

    def class_of(self, owner: str) -> int | None:
        table = {"v": "variables", "s": "sites"}.get(owner[0])
        return self.program[table][int(owner[1:])]["class"] if table else None

    def layout(self, owner: str) -> Json:
        its_class = self.class_of(owner)
        if its_class is None:
            return ONE_WORD if owner[0] == "v" else NO_WORDS
        return dict(self.program["classes"][its_class])

    def fold(self, owner: str, k: int) -> int:
        for array in self.layout(owner)["arrays"]:
            if holds(array, k):
                k = array["start"] + (k - array["start"]) % array["stride"]
        return k

    def step(self, location: Location, e: Json) -> set[Location]:
        """One step of arithmetic. `x->f` takes the step of `&x->f`."""
        owner, k = location
        layout = self.layout(owner)
        words = layout["words"]
        anywhere: set[Location] = {(owner, 0 if words <= 1 else None)}
        if k is None or e["kind"] == "anywhere":
            return anywhere
        arrays = [array for array in layout["arrays"] if holds(array, k)]
        if e["kind"] == "index":
            sizes = [words, *(array["stride"] for array in arrays)]
            return {location} if any(size and e["stride"] % size == 0 for size in sizes) else anywhere
        if e["offset"] == 0:
            return {location}
        to = k + e["offset"]
        if any(to < array["start"] for array in arrays):
            return anywhere
        if layout["repeats"]:
            to %= words
        return {(owner, self.fold(owner, to))} if 0 <= to < words else set()

    def cells(self, locations: Iterable[Location]) -> set[Location]:
        found: set[Location] = set()
        for owner, k in locations:
            words = self.layout(owner)["words"]
            found |= {(owner, self.fold(owner, at)) for at in (range(words) if k is None else [k]) if at < words}
        return found

    # Expressions

    def names(self, e: Json, ain: Facts) -> set[Location]:
        if e["kind"] == "variable" or e["kind"] in ARITHMETIC:
            return {cell(e["variable"])}
        if e["kind"] == "member":
            return {self.inside(e)}
        if e["kind"] == "indirect":
            return self.cells(to for at in points_to(ain, {cell(e["variable"])}) for to in self.step(at, e))
        return set()

    def inside(self, e: Json) -> Location:
        owner = f"v{e['variable']}"
        return (owner, self.fold(owner, e["offset"]))

    def value(self, e: Json, ain: Facts) -> set[Location]:
        if e["kind"] in READS:
            return points_to(ain, self.names(e, ain))
        if e["kind"] in ARITHMETIC:
            return {to for at in points_to(ain, self.names(e, ain)) for to in self.step(at, e)}
        if e["kind"] == "address":
            return {self.inside(e)}
        if e["kind"] == "new":
            return {(f"s{e['site']}", 0)}
        return {(f"f{e['function']}", 0)} if e["kind"] == "function" else set()

    def base(self, e: Json) -> Demands:
        return {cell(e["variable"])} if e["kind"] == "indirect" else set()

    def addr(self, e: Json, ain: Facts) -> Demands:
        owners = {owner for owner, _ in self.names(e, ain)}
        if "variable" in e:
            owners.add(f"v{e['variable']}")
        return {owner for owner in owners if owner in self.occurs}

    def read(self, e: Json, ain: Facts) -> Demands:
        return self.base(e) | self.names(e, ain) | self.addr(e, ain)

    # Assignments

    def recursive_functions(self) -> set[int]:
        callees: dict[int, set[int]] = defaultdict(set)
        for node in self.nodes:
            if node["statement"]["kind"] == "call":
                callees[node["function"]] |= self.possible_targets(node["statement"]["callee"])
        for middle in list(callees):
            for reach in list(callees.values()):
                if middle in reach:
                    reach |= callees[middle]
        return {function for function, reach in callees.items() if function in reach}

    def killed(self, left: Json) -> Location | None:
        x = left["variable"]
        is_shared = f"v{x}" in self.occurs and self.program["variables"][x]["function"] in self.recursive
        return cell(x) if left["kind"] == "variable" and not is_shared else None

    def followed(self, right: Json, ain: Facts, dout: Demands) -> bool:
        if right["kind"] == "address":
            v = f"v{right['variable']}"
            return v in dout or any(source[0] == v for source, _ in ain)
        return right["kind"] in READS + ARITHMETIC and bool(self.value(right, ain))

    def assign(self, n: int, left: Json, right: Json) -> None:
        ain, dout, killed = self.ain[n], self.dout[n], self.killed(left)
        wanted = any(name in dout for name in self.names(left, ain))
        followed = self.followed(right, ain, dout)
        self.grow(self.aout[n], {fact for fact in ain if fact[0] != killed})
        self.grow(self.din[n], {demand for demand in dout if demand != killed})
        if wanted or followed:
            self.grow(self.aout[n], {(name, to) for name in self.names(left, ain) for to in self.value(right, ain)})
        if wanted:
            self.grow(self.din[n], self.read(right, ain))
        if followed:
            self.grow(self.din[n], self.base(left) | self.addr(left, ain))

    # Origins and procedures

    def possible_targets(self, callee: Json) -> set[int]:
        if callee["kind"] == "virtual":
            return {entry["target"] for entry in self.program["dispatch_tables"][callee["table"]]}
        if callee["kind"] == "pointer":
            return set(self.program["candidates"][callee["candidates"]])
        return {callee["function"]}

    def headers(self, receivers: Iterable[Location]) -> set[Location]:
        return self.cells(at for at in receivers if self.class_of(at[0]) is not None)

    def targets(self, callee: Json, at: Location, ain: Facts) -> set[int]:
        """Where one location of the pointer or the receiver sends a call."""
        if callee["kind"] == "pointer":
            return {f for f in self.possible_targets(callee) if at[0] == f"f{f}"}
        objects = points_to(ain, self.headers([at])) if callee["dispatch"] == "header" else {at}
        classes = {self.class_of(owner) for owner, _ in objects}
        return {it["target"] for it in self.program["dispatch_tables"][callee["table"]] if it["class"] in classes}

    def call(self, n: int, call: Json) -> None:
        ain, dout, callee = self.ain[n], self.dout[n], call["callee"]
        x = None if call["result"] is None else cell(call["result"])
        receivers: dict[int, set[Location]] = defaultdict(set)
        if callee["kind"] == "direct":
            receivers[callee["function"]] = set()
        else:
            pointees = points_to(ain, {cell(callee["variable"])})
            self.grow(self.din[n], self.read(variable(callee["variable"]), ain))
            if callee.get("dispatch") == "header":
                headers = self.headers(pointees)
                self.grow(self.din[n], headers | {owner for owner, _ in headers if owner in self.occurs})
            for at in pointees:
                for t in self.targets(callee, at, ain):
                    receivers[t].add(at)
        this = [callee["variable"]] if callee["kind"] == "virtual" else []
        for t, own_receivers in receivers.items():
            entry, leave, r = (self.functions[t][key] for key in ("entry", "exit", "result"))
            self.grow(self.reached, {entry})
            self.grow(self.ain[entry], {fact for fact in ain if fact[0] not in self.registers})
            self.grow(self.din[n], self.din[entry] - self.registers)
            for position, (p, a) in enumerate(zip(self.functions[t]["parameters"], this + call["arguments"])):
                if a is not None:
                    value = own_receivers if this and position == 0 else points_to(ain, {cell(a)})
                    self.grow(self.ain[entry], {(cell(p), to) for to in value})
                    if cell(p) in self.din[entry]:
                        self.grow(self.din[n], self.read(variable(a), ain))
            if leave in self.reached:
                self.grow(self.completes, {n})
                self.grow(self.aout[n], {fact for fact in self.aout[leave] if fact[0] not in self.registers})
                self.grow(self.aout[n], {fact for fact in ain if fact[0] in self.registers and fact[0] != x})
                self.grow(self.dout[leave], dout - self.registers)
                self.grow(self.din[n], {demand for demand in dout if demand in self.registers and demand != x})
                if x is not None and r is not None:
                    self.grow(self.aout[n], {(x, to) for to in points_to(self.aout[leave], {cell(r)})})
                    if x in dout:
                        self.grow(self.dout[leave], {cell(r)})

    # The least solution

    def grow(self, items: set[T], more: Iterable[T]) -> None:
        before = len(items)
        items.update(more)
        self.has_grown |= len(items) > before

    def visit(self, n: int) -> None:
        statement, successors = self.nodes[n]["statement"], self.nodes[n]["successors"]
        for successor in successors if n in self.completes else []:
            self.grow(self.dout[n], self.din[successor])
        if statement["kind"] == "call":
            self.call(n, statement)
        else:
            self.grow(self.completes, {n})
            if statement["kind"] == "assign":
                self.assign(n, statement["left"], statement["right"])
            else:
                self.grow(self.aout[n], self.ain[n])
                self.grow(self.din[n], self.dout[n])
            if statement["kind"] == "probe":
                self.grow(self.din[n], self.read(variable(statement["variable"]), self.ain[n]))
        for successor in successors if n in self.completes else []:
            self.grow(self.reached, {successor})
            self.grow(self.ain[successor], self.aout[n])

    def solve(self) -> list[Json]:
        while self.has_grown:
            self.has_grown = False
            for n in [*range(len(self.nodes)), *reversed(range(len(self.nodes)))]:
                if n in self.reached:
                    self.visit(n)
        return [
            {"node": n, "before": side(self.ain[n], self.din[n]), "after": side(self.aout[n], self.dout[n])}
            for n in sorted(self.reached)
        ]


def name(item: Location | str) -> str:
    return f"&{item}" if isinstance(item, str) else f"{item[0]}+{'*' if item[1] is None else item[1]}"


def side(facts: Facts, demands: Demands) -> Json:
    pointees = defaultdict(list)
    for source, to in facts:
        pointees[name(source)].append(name(to))
    return {"facts": pointees, "demands": [name(demand) for demand in demands]}


if __name__ == "__main__":
    print(json.dumps({"nodes": Analysis(json.load(sys.stdin)).solve()}))
