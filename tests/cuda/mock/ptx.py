"""PTX as C++, an entry point at a time. It keeps what the real compiler chose to fuse."""

import functools
import re
from pathlib import Path

from tests.cuda.mock.instructions import Instruction

_FOLDER = Path(__file__).parent
_HEADERS = _FOLDER.parent / "fibers.h", _FOLDER / "runtime.h"
_SHARED_BYTES = 49152
_CONSTANT = re.compile(
    r"^\.(?:visible \.)?(?:global|const) \.align \d+ \.b8 (\S+?)\[(\d+)\](?: = (\{.*?\}))?;", re.M
)
_ENTRY = re.compile(r"\.entry (\w+)\((.*?)\)[^{]*\{(.*?)^\}", re.S | re.M)
_VARIABLE = re.compile(r"\.(shared|local) \.align \d+ \.[a-z](\d+) (\S+?)(?:\[(\d+)\])?$")


@functools.cache
def version():
    """All that a translation depends on."""
    return "".join(p.read_text() for p in (*_HEADERS, Path(__file__), _FOLDER / "instructions.py"))


def translate(ptx):
    ptx = re.sub(r"//.*|^\s*\.(loc|file|version|target|address_size)\b.*", "", ptx, flags=re.M)
    parts, constants = [header.read_text() for header in _HEADERS], {}
    for k, (name, size, values) in enumerate(_CONSTANT.findall(ptx)):
        constants[name] = f"(u64)constant{k}"
        parts.append(f"alignas(16) static u8 constant{k}[{size}] = {values or '{}'};")
    shared = re.findall(r"^(?:\.weak )?(\.shared [^;]*);", ptx, re.M)
    for name, parameters, body in _ENTRY.findall(ptx):
        parts.append(_entry(name, parameters, shared + _statements(body), dict(constants)))
    return "\n".join(parts)


def _statements(body):
    """Without the braces of scopes; those of vectors stay."""
    body = re.sub(r"(^|\s)\{\s*(?=\.reg|\n|[a-z]+\.)", r"\1", body)
    body = re.sub(r"(;|^)\s*\}", r"\1", body, flags=re.M)
    return [" ".join(statement.split()) for statement in body.split(";")]


def _entry(name, parameters, statements, symbols):
    for k, parameter in enumerate(filter(str.strip, parameters.split(","))):
        symbols[parameter.split()[-1].split("[")[0]] = f"(u64)arguments[{k}]"
    declarations, code, registers, shared_bytes = [], [], {"unused"}, 0
    for statement in statements:
        while label := re.match(r"([$\w]+): ?", statement):
            code.append(label[1].replace("$", "L") + ":;")
            statement = statement[label.end() :]
        if variable := _VARIABLE.match(statement):
            space, bits, own, count = variable.groups()
            size = int(bits) // 8 * int(count or 1)
            if space == "shared":
                symbols[own], shared_bytes = str(shared_bytes), shared_bytes + size + -size % 16
            else:
                symbols[own] = f"(u64){own}"
                declarations.append(f"alignas(16) char {own}[{size}];")
        elif statement and not statement.startswith((".reg", ".pragma")):
            code.append(Instruction(statement, symbols, registers).as_code())
    assert shared_bytes <= _SHARED_BYTES
    text = "\n".join(code)
    ever_waits = int(any(call in text for call in ("wait_for(", "shuffle(", "ballot(")))
    declarations.append(f"u64 {', '.join(f'{register} = 0' for register in sorted(registers))};")
    return (
        f"static void body_{name}() {{ {' '.join(declarations)}\n{text}\n}}\n"
        f'extern "C" void run_{name}(u32 grid, u32 size, void** given) '
        f"{{ run(body_{name}, {ever_waits}, {shared_bytes}, grid, size, given); }}"
    )
