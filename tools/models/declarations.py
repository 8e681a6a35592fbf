"""Finds the symbols that the system's libraries export, and asks clang for their signatures."""

import argparse
import re
import shutil
import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
C_LIBRARIES = ["libc.so.6", "libm.so.6", "libc_nonshared.a"]
CPP_LIBRARIES = ["libstdc++.so.6", "libgcc_s.so.1", "libatomic.so.1"]
# Each set of macros makes the headers declare other symbols.
C_FLAGS = [
    ["-D_GNU_SOURCE"],
    ["-D_GNU_SOURCE", "-D_FORTIFY_SOURCE=3", "-O1", "-Xclang", "-disable-llvm-passes"],
    ["-D_GNU_SOURCE", "-std=gnu89"],
    ["-D_XOPEN_SOURCE=500"],
]
CPP_FLAGS = [["-std=gnu++17"], ["-std=gnu++20"], ["-std=gnu++14"]]


def tool(name: str) -> str:
    for candidate in [f"{name}-19", name, *(f"{name}-{n}" for n in range(30, 15, -1))]:
        if shutil.which(candidate):
            return candidate
    raise SystemExit(f"cannot find {name}")


def output(command: list[str], given: str = "") -> str:
    return subprocess.run(command, input=given, capture_output=True, text=True, check=True).stdout


def exported(libraries: Iterable[str]) -> dict[str, bool]:
    """Each symbol that a new program can link to, and whether it is a function."""
    symbols = {}
    for library in libraries:
        path = output([tool("clang"), f"-print-file-name={library}"]).strip()
        table = "--extern-only" if library.endswith(".a") else "--dynamic"
        for line in output(["nm", table, "--defined-only", path]).splitlines():
            found = re.fullmatch(r"\w+ ([^A]) ([^@]+)(@@(?!GLIBC_PRIVATE).*)?", line)
            if found:
                symbols[found[2]] = found[1] in "TWi"
    return symbols


def demangle(symbols: Iterable[str]) -> dict[str, str]:
    symbols = list(symbols)
    return dict(zip(symbols, output(["c++filt"], "\n".join(symbols)).splitlines(), strict=True))


def split_list(text: str) -> list[str]:
    """Splits at the commas outside brackets."""
    items, depth = [""], 0
    for letter in text:
        depth += (letter in "([{<") - (letter in ")]}>")
        if letter == "," and depth == 0:
            items.append("")
        else:
            items[-1] += letter
    return [item.strip() for item in items if item.strip()]


def kind(text: str) -> str:
    """The type of a model for a parameter or a result of LLVM's."""
    text = re.sub(r'\w+\((?:"[^"]*"|[^()])*\)', "", text)
    if re.search(r"[{<[%]", re.sub(r"%[\w.]+$", "", text)):
        return "struct"
    if re.search(r"\b(half|float|double|x86_fp80|fp128)\b", text):
        return "float"
    found = re.search(r"\b(ptr|void|i\d+)\b|\.\.\.", text)
    if not found:
        raise SystemExit(f"unknown type: {text}")
    return "i8" if found[0] == "i1" else found[0]


def read_module(module: str) -> dict[str, str]:
    """The signature of each function of a module."""
    pattern = r"^(?:declare|define) (.*?) @([\w.$]+)\(((?:[^()]|\((?:\"[^\"]*\"|[^()])*\))*)\)"
    functions = {}
    for result, symbol, listed in re.findall(pattern, module, re.MULTILINE):
        parameters = split_list(re.sub(r'%"[^"]*"', "%type", listed))
        signature = f"({', '.join(map(kind, parameters))})"
        if kind(result) != "void":
            signature += f" -> {kind(result)}"
        functions[symbol] = signature
    return functions


def compile_lines(prelude: str, lines: list[str], flags: list[str]) -> str:
    """The module of those lines that compile."""
    command = [tool("clang"), *flags, "-w", "-fno-builtin", "-ferror-limit=0"]
    command += ["-fno-spell-checking", "-fno-caret-diagnostics", "-S", "-emit-llvm", "-o-", "-"]
    while True:
        source = "\n".join([prelude, '#line 1 "uses"', *lines, ""])
        run = subprocess.run(command, input=source, capture_output=True, text=True, check=False)
        if run.returncode == 0:
            return run.stdout
        bad = {int(line) for line in re.findall(r"^uses:(\d+):", run.stderr, re.MULTILINE)}
        if not bad:
            raise SystemExit(run.stderr)
        lines = [line for number, line in enumerate(lines, 1) if number not in bad]


def c_module(symbols: set[str], prelude: str, flags: list[str]) -> str:
    # The headers rename some functions, such as `scanf` to `__isoc99_scanf`.
    names = {re.sub(r"^__(isoc99|isoc23|xpg)_", "", symbol) for symbol in symbols} | symbols
    lines = [f"void *use{number} = (void *)&{name};" for number, name in enumerate(sorted(names))]
    return compile_lines(prelude, lines, ["-xc", *flags])


def uses(name: str) -> Iterator[str]:
    """Parameters and bodies, of which one may call the function with this demangled name."""
    name = re.sub(r"\[abi:\w+\]", "", name)
    found = re.fullmatch(r"(.*?operator\(\)|.*?)\((.*)\)( const)?( volatile)?( &+)?", name)
    if not found or "thunk to" in name or "clone for" in name:
        return
    path, types = found[1], [item for item in split_list(found[2]) if item != "..."]
    # Without its template arguments, a name has a space only after a result type or `operator`.
    outline = re.sub(r"operator(<<|>>|[^\w <>]+| [^<]+)", lambda m: "o" * len(m[0]), path)
    while (flat := re.sub(r"<[^<>]*>", lambda m: "t" * len(m[0]), outline)) != outline:
        outline = flat
    start = re.sub(r" (?=t+$)", "t", outline).rfind(" ") + 1
    path, last = path[start:], outline[start:].rfind("::")
    owner, member = path[: max(last, 0)], path[last + 2 :]
    given = ", ".join(f"given<{item}>()" for item in types)
    this = f"given<{owner}{found[3] or ''} {found[5] or '&'}>()"
    if member.startswith("~"):
        yield f"using T = {owner}; given<T &>().T::~T();"
    elif last > 0 and re.search(rf"::{re.escape(member.split('<')[0])}(<.*>)?$", owner):
        yield f"using T = {owner}; ::new T({given});"
        yield f"using T = {owner}; struct D : T {{ D() : T({given}) {{}} }} d;"
    elif member.startswith("operator ") and owner:
        yield f"{this}.{member}();"
    else:
        yield f"{path}({given});"
        yield f"{owner}::{re.sub(r' ?<[^<].*>$', '', member)}({given});"
        yield f"using T = {owner}; {this}.T::{member}({given});"


def cpp_module(symbols: set[str], prelude: str, flags: list[str]) -> str:
    bodies = {body for name in demangle(symbols).values() for body in uses(name)}
    lines = [f"void use{number}() {{ {body} }}" for number, body in enumerate(sorted(bodies))]
    prelude += "\ntemplate <class T> T given();"
    return compile_lines(prelude, lines, ["-xc++", "-fno-access-control", *flags])


def add_options(parser: argparse.ArgumentParser) -> None:
    """Adds the options that `declarations` reads."""
    parser.add_argument("--header", action="append", help="for C; the default is glibc's")
    parser.add_argument("--cpp-header", action="append", help="for C++; the default is libstdc++'s")
    parser.add_argument("--clang-flag", action="append", default=[], help="as --clang-flag=-Idir")


def declarations(symbols: set[str], options: argparse.Namespace) -> dict[str, str]:
    """The signature of each symbol that the headers declare."""
    mangled, found = {symbol for symbol in symbols if symbol.startswith("_Z")}, dict[str, str]()
    for module, dialects, wanted, headers in [
        (c_module, C_FLAGS, symbols - mangled, options.header or [HERE / "libc.h"]),
        (cpp_module, CPP_FLAGS, mangled, options.cpp_header or [HERE / "libstdc++.h"]),
    ]:
        prelude = "".join(f"#include <{header}>\n" for header in headers)
        for dialect in dialects:
            if missing := wanted - found.keys():
                found = read_module(module(missing, prelude, dialect + options.clang_flag)) | found
    return {symbol: found[symbol] for symbol in symbols & found.keys()}
