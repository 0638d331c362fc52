#!/usr/bin/python3
# SPDX-License-Identifier: LGPL-2.1-or-later
"""Holds the public names of a build against public-names.txt. A line's first word is its kind."""

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DRIVER = ROOT / "subprojects/driver"
LIST = Path(__file__).resolve().with_name("public-names.txt")

# An ioctl is printed in parts, since architectures pack them differently.
HEADER_PROGRAM = r"""
#include <stddef.h>
#include <stdio.h>
#include <sys/time.h>
#include <linux/pinhole.h>

#define IOCTL(n) printf ("ioctl %s _IO%s%s '%c' %u size %u\n", #n, \
    _IOC_DIR (n) & _IOC_WRITE ? "W" : "", _IOC_DIR (n) & _IOC_READ ? "R" : "", \
    (int) _IOC_TYPE (n), (unsigned) _IOC_NR (n), (unsigned) _IOC_SIZE (n))
#define CONTROL(n) printf ("control %s %#x\n", #n, (unsigned) (n))
#define EVENT(n) printf ("event %s %#x\n", #n, (unsigned) (n))
#define CONSTANT(n) _Generic ((n), char *: text, default: number) (#n, n)
#define VERSION(n) printf ("constant %s\n", #n)
#define STRUCT(s) printf ("struct %s size %zu\n", #s, sizeof (struct s))
#define FIELD(s, f) printf ("struct-field %s %s offset %zu size %zu\n", #s, #f, \
    offsetof (struct s, f), sizeof ((struct s *) 0)->f)

void text (const char *name, const char *value) { printf ("constant %s \"%s\"\n", name, value); }
void number (const char *name, long long value) { printf ("constant %s %lld\n", name, value); }
"""
# The version rises, so only its name is held.
HEADER_MACROS = {"IOC": "IOCTL", "CID": "CONTROL", "EVENT": "EVENT", "API": "VERSION"}


@dataclass(frozen=True)
class Function:
    result: str
    name: str
    parameters: str
    body: str
    path: Path


def run(*argv: str | Path, given: str = "") -> str:
    env = os.environ | {"LC_ALL": "C", "MAKEFLAGS": ""}
    return subprocess.check_output(argv, input=given, env=env, encoding="utf-8")


def read_code(path: Path) -> str:
    """A C file with no comments, so that a name left in one does not count."""
    token = r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|/\*.*?\*/|//[^\n]*"""
    return re.sub(token, lambda match: match[1] or " ", path.read_text("utf-8"), flags=re.S)


def read_functions(folder: str) -> list[Function]:
    """In our style, a definition's name and its two braces each start a line."""
    definition = re.compile(r"^([^\n]*)\n(\w+) \(([^{};]*?)\)\n\{\n(.*?)^\}", re.M | re.S)
    return [
        Function(match[1], match[2], match[3], match[4], path)
        for path in sorted((ROOT / folder).rglob("*.[ch]"))
        for match in definition.finditer(read_code(path))
    ]


def calls(code: str) -> set[str]:
    return set(re.findall(r"(\w+) \(", code))


def with_callers(names: set[str], functions: list[Function]) -> set[str]:
    """The names, and those of the functions that lead to them."""
    more = {function.name for function in functions if calls(function.body) & names} - names
    return with_callers(names | more, functions) if more else names


def typed_fields(code: str) -> list[str]:
    """The fields in calls such as gst_structure_set()."""
    return re.findall(r'"([\w-]+)",\s*G(?:ST)?_TYPE_', code)


def list_plugin(build: Path) -> list[str]:
    return run(build / "tests/unit/plugin-names", build / "gst/libgstpinhole.so").splitlines()


def list_command(build: Path) -> Iterator[str]:
    program = build / "tools/pinhole"
    usage = run(program, "--help")
    for flag in re.findall(r"--[\w-]+", usage):
        # Fails if the usage names a flag that the program refuses.
        run(program, flag)
        yield f"command-flag pinhole {flag}"
    for command in re.findall(r"^  (\w[\w-]*) ", usage, re.M):
        yield f"command pinhole {command}"
        options = run(program, command, "--help")
        for flags in re.findall(r"^  (?:(-\w), )?(--[\w-]+=?)", options, re.M):
            yield from (f"command-flag pinhole {command} {flag}" for flag in flags if flag)


def list_header() -> list[str]:
    (header,) = DRIVER.rglob("uapi/linux/pinhole.h")
    code = read_code(header)
    steps = [
        f"{HEADER_MACROS.get(name.split('_')[1], 'CONSTANT')} ({name});"
        for name in set(re.findall(r"\bPINHOLE_\w+\b(?!\()", code))
    ]
    for struct, body in re.findall(r"^struct (\w+) \{(.*?)^\}", code, re.M | re.S):
        steps.append(f"STRUCT ({struct});")
        # Reserved room may be given a use. The structure's size holds the rest of it.
        fields = re.findall(r"\b(?!reserved)(\w+)(?:\[\w+\])*;", body)
        steps += [f"FIELD ({struct}, {field});" for field in fields]

    source = f"{HEADER_PROGRAM}int main (void) {{ {' '.join(steps)} }}\n"
    compiler = shlex.split(os.environ.get("CC", "cc"))
    with tempfile.TemporaryDirectory() as work:
        program = Path(work, "header")
        run(*compiler, "-I", header.parents[1], "-o", program, "-x", "c", "-", given=source)
        return run(program).splitlines()


def find_parameters(path: Path) -> Iterator[str]:
    code = read_code(path)
    yield from re.findall(r"^module_param\w*\(\s*(\w+)", code, re.M)
    for name in re.findall(r'^#include "(.*\.c)"', code, re.M):
        yield from find_parameters(path.parent / name)


def list_modules() -> Iterator[str]:
    """Kbuild says which sources make each module."""
    rule = "names: ; @$(foreach m,$(obj-m:.o=),echo $m $(or $($m-y),$($m-objs),$m.o);)"
    for kbuild in DRIVER.rglob("Kbuild"):
        make = ["make", "-s", "-C", str(kbuild.parent), "-f", "Kbuild", "-f", "-", "src=.", "names"]
        for line in run(*make, given=rule).splitlines():
            module, *objects = line.split()
            yield f"module {module}"
            for name in objects:
                for parameter in find_parameters((kbuild.parent / name).with_suffix(".c")):
                    yield f"module-parameter {module} {parameter}"


def list_messages(functions: list[Function]) -> Iterator[str]:
    """A message is a "pinhole-" text in a statement that leads to gst_message_new_element()."""
    makers = with_callers({"gst_message_new_element"}, functions)
    bodies = [f.body for f in functions if "gst_message_new_element" in calls(f.body)]
    common = typed_fields("".join(bodies))

    for function in functions:
        statements = [part for part in function.body.split(";") if calls(part) & makers]
        _, _, amendment = function.body.partition("gst_message_writable_structure")
        own = re.findall(r'"([a-z][a-z-]*)",', amendment)
        for message in re.findall(r'"(pinhole-[a-z-]+)"', "".join(statements)):
            yield f"message {message}"
            yield from (f"message-field {message} {field}" for field in common + own)


def list_meta_fields(functions: list[Function]) -> Iterator[str]:
    """Fields are in a table that is interned with the meta, or are set where it is attached."""
    for function in functions:
        if "gst_meta_register_custom" in calls(function.body):
            for table in re.findall(r"g_quark_from\w+ \((\w+)\[", function.body):
                for rows in re.findall(rf"\b{table}\[\] = \{{([^}}]*)", read_code(function.path)):
                    yield from (f"meta-field {name}" for name in re.findall(r'"(.*?)"', rows))
        for clock in re.findall(r'"(timestamp/x-[\w-]+)"', function.body):
            yield f"meta-reference {clock}"

    adders = [f for f in functions if "gst_buffer_add_custom_meta" in calls(f.body)]
    helpers = {name for adder in adders for name in calls(adder.body)}
    # The meta's structure is handed up from caller to caller, and each may add to it.
    returners = [f for f in functions if "GstStructure" in f.result]
    givers = with_callers({"gst_buffer_add_custom_meta"}, returners)
    for function in functions:
        if function.name in helpers or calls(function.body) & givers:
            yield from (f"meta-field {name}" for name in typed_fields(function.body))


def list_json_keys(functions: list[Function]) -> Iterator[str]:
    """A key is a text given to a function of the command's that takes a GString and then a text.

    A key that several objects have is listed once for each, so that none can go unseen.
    """
    writers = {f.name for f in functions if re.match(r"GString \*\w+,\s+const char", f.parameters)}
    keys = Counter(
        key
        for function in functions
        for name, key in re.findall(r'(\w+) \(\s*[^,;()]+,\s*"(\w+)"', function.body)
        if name in writers
    )
    for key, count in keys.items():
        yield f"json-key {key}"
        yield from (f"json-key {key} (use {use})" for use in range(2, count + 1))


def list_names(build: Path) -> set[str]:
    plugin_functions = read_functions("gst")
    return {
        *list_plugin(build),
        *list_command(build),
        *list_header(),
        *list_modules(),
        *list_messages(plugin_functions),
        *list_meta_fields(plugin_functions),
        *list_json_keys(read_functions("tools/command")),
    }


def compare(listed: list[str], present: set[str]) -> dict[str, list[str]]:
    """The faults of each kind of name."""
    faults: dict[str, list[str]] = {"list-is-sorted": []}
    if listed != sorted(set(listed)):
        faults["list-is-sorted"].append(f"put {LIST.name} through LC_ALL=C sort -u")
    for name in sorted(present.union(listed)):
        of_kind = faults.setdefault(name.partition(" ")[0], [])
        if name not in present:
            of_kind.append(f"gone or changed, but public names stay for good: {name}")
        elif name not in listed:
            of_kind.append(f"not in {LIST.name}, so add it if it is new: {name}")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a Meson build with the tests")
    parser.add_argument("--print", action="store_true", help="print the present names instead")
    arguments = parser.parse_args()

    present = list_names(arguments.build.resolve())
    if arguments.print:
        print("\n".join(sorted(present)))
        return 0

    results = compare(LIST.read_text("utf-8").splitlines(), present)
    print(f"1..{len(results)}")
    for number, (kind, faults) in enumerate(results.items(), 1):
        for fault in faults:
            print(f"# {fault}")
        print(f"{'not ok' if faults else 'ok'} {number} /public-names/{kind}")
    return int(any(results.values()))


if __name__ == "__main__":
    sys.exit(main())
