"""One PTX instruction as C++. An instruction that is not known here raises."""

import re

_SPECIAL = {
    "%tid.x": "thread", "%ctaid.x": "block", "%ntid.x": "threads", "%nctaid.x": "blocks",
    "%laneid": "(thread % 32)", "WARP_SZ": "32",
    **{f"%{name}.{axis}": "0" for name in ("tid", "ctaid") for axis in "yz"},
    **{f"%{name}.{axis}": "1" for name in ("ntid", "nctaid") for axis in "yz"},
}  # fmt: skip
_TYPE = re.compile(r"[usb](8|16|32|64)|f32|f64|pred")
_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "xor": "^", "and": "&", "or": "|"}
_COMPARISONS = {
    "eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">=",
    "lo": "<", "ls": "<=", "hi": ">", "hs": ">=",
}  # fmt: skip
_ROUNDINGS = {"rzi": "trunc", "rni": "rint", "rmi": "floor", "rpi": "ceil"}
_TESTS = {"finite": "isfinite", "infinite": "isinf", "notanumber": "isnan", "number": "!isnan"}
_FORMULAS = {
    "neg": "-{0}", "abs": "abs({0})", "sqrt": "sqrt({0})", "rcp": "1 / {0}",
    "copysign": "copysign({1}, {0})", "fma": "fma({0}, {1}, {2})",
}  # fmt: skip


def _members(vector):
    return [member.strip() for member in vector.strip("{}").split(",")]


class Instruction:
    """It adds the registers that it uses to ``registers``."""

    def __init__(self, statement, symbols, registers):
        self._symbols, self._registers, self._guard = symbols, registers, ""
        if statement.startswith("@"):
            condition, statement = statement[1:].split(" ", 1)
            self._guard = f"if ({self._value(condition, 'pred')})"
        opcode, _, rest = statement.partition(" ")
        self.name, *self.flags = opcode.split(".")
        self.operands = [part.strip() for part in re.findall(r"\{[^}]*\}|[^,{\s][^,]*", rest)]
        self.types = [flag for flag in self.flags if _TYPE.fullmatch(flag)]
        self.type = self.types[-1] if self.types else "pred"
        self.is_float = self.type.startswith("f")
        self.bits = 1 if self.type == "pred" else int(self.type[1:])

    def as_code(self):
        if own := getattr(self, f"_on_{self.name}", None):
            code = own()
        elif self.name in _OPERATORS:
            code = self._plain()
        else:
            sources = [self._source(k) for k in range(1, len(self.operands))]
            code = self._set(_FORMULAS[self.name].format(*sources))
        return f"{self._guard} {{ {code} }}"

    # Operands

    def _register(self, name):
        self._registers.add(own := "r_" + re.sub(r"\W", "_", name))
        return own

    def _value(self, operand, kind):
        if operand.startswith("!"):
            return f"(!{self._value(operand[1:], kind)})"
        if named := _SPECIAL.get(operand) or self._symbols.get(operand):
            return f"(({kind}){named})"
        if re.match(r"0[dDfF][0-9A-Fa-f]{8}", operand):
            return f"read<{kind}>(0x{operand[2:]}ULL)"
        if re.match(r"-?\d", operand):
            return f"(({kind})({operand.rstrip('U')}ULL))"
        return f"read<{kind}>({self._register(operand)})"

    def _source(self, k, kind=None):
        return self._value(self.operands[k], kind or self.type)

    def _set(self, value, kind=None, target=None):
        kind = kind or self.type
        return f"{self._register(target or self.operands[0])} = bits_of<{kind}>({value});"

    def _pointer(self, k):
        base, _, offset = self.operands[k][1:-1].partition("+")
        if "shared" in self.flags:
            address = f"shared + (u32)({self._value(base, 'u32')} + ({offset or 0}))"
        else:
            address = f"(char*){self._value(base, 'u64')} + ({offset or 0})"
        return f"{self.type}* at = ({self.type}*)({address});"

    # Control

    def _on_ret(self):
        return "return;"

    _on_exit = _on_ret

    def _on_trap(self):
        return "abort();"

    def _on_bra(self):
        return f"goto {self.operands[0].replace('$', 'L')};"

    def _on_bar(self):
        return f"wait_for({'AT_WARP' if 'warp' in self.flags else 'AT_BLOCK'});"

    _on_barrier = _on_bar

    def _on_membar(self):
        return ""

    _on_fence = _on_membar

    def _on_shfl(self):
        target, _, in_range = self.operands[0].partition("|")
        sources = ", ".join(self._source(k) for k in (1, 2, 3))
        code = "bool in_range;" + self._set(
            f"shuffle({self.flags[1]}, {sources}, in_range)", None, target
        )
        return code + (self._set("in_range", "pred", in_range) if in_range else "")

    def _on_vote(self):
        assert "ballot" in self.flags
        return self._set(f"ballot({self._source(1, 'pred')})")

    # Memory and moves

    def _on_ld(self):
        kind = "s64" if self.type.startswith("s") else self.type
        loads = (self._set(f"at[{k}]", kind, to) for k, to in enumerate(_members(self.operands[0])))
        return self._pointer(1) + "".join(loads)

    def _on_st(self):
        values = (self._value(member, self.type) for member in _members(self.operands[1]))
        return self._pointer(0) + "".join(f"at[{k}] = {value};" for k, value in enumerate(values))

    def _on_atom(self):
        assert "add" in self.flags
        return f"{self._pointer(1)} auto old = *at; *at += {self._source(2)}; {self._set('old')}"

    def _on_mov(self):
        targets, sources = map(_members, self.operands)
        width = self.bits // max(len(targets), len(sources))
        if len(targets) > 1:
            parts = ((k, target) for k, target in enumerate(targets) if target != "_")
            sets = (self._set(f"whole >> {width * k}", f"u{width}", to) for k, to in parts)
            return f"u64 whole = {self._source(1)}; {''.join(sets)}"
        if len(sources) > 1:
            parts = (self._value(source, f"u{width}") for source in sources)
            return self._set(
                " | ".join(f"(u64){part} << {width * k}" for k, part in enumerate(parts))
            )
        return self._set(self._source(1))

    def _on_cvta(self):
        shift = (
            f"{'-' if 'to' in self.flags else '+'} (u64)shared" if "shared" in self.flags else ""
        )
        return self._set(f"{self._source(1)} {shift}")

    def _on_cvt(self):
        if self.flags[-2] == "f16":
            return self._set(f"(_Float16){self._source(1)}", "_Float16")
        if self.flags[-1] == "f16":
            return self._set(self._source(1, "_Float16"))
        to, rounding = self.types[0], "".join(_ROUNDINGS.get(flag, "") for flag in self.flags)
        value = f"{rounding}({self._source(1)})"
        value = f"saturated<{to}>({value})" if self.is_float and to[0] != "f" else f"({to}){value}"
        return self._set(value, "s64" if to[0] == "s" else to)

    # Arithmetic

    def _plain(self):
        return self._set(f"{self._source(1)} {_OPERATORS[self.name]} {self._source(2)}")

    def _on_mul(self):
        if self.is_float:
            return self._plain()
        wide = f"{self.type[0]}{2 * self.bits}"
        kind, shift = wide if "wide" in self.flags else self.type, self.bits * ("hi" in self.flags)
        added = f"+ {self._source(3, kind)}" if self.name == "mad" else ""
        return self._set(
            f"(({wide}){self._source(1)} * {self._source(2)} >> {shift}) {added}", kind
        )

    def _on_mad(self):
        assert not self.is_float
        return self._on_mul()

    def _on_div(self):
        if self.is_float:
            return self._plain()
        a, b = self._source(1), self._source(2)
        return self._set(f"{b} ? {a} {'/' if self.name == 'div' else '%'} {b} : -1")

    _on_rem = _on_div

    def _on_min(self):
        name = f"f{self.name}" if self.is_float else {"min": "least", "max": "most"}[self.name]
        return self._set(f"{name}({self._source(1)}, {self._source(2)})")

    _on_max = _on_min

    def _on_selp(self):
        return self._set(f"{self._source(3, 'pred')} ? {self._source(1)} : {self._source(2)}")

    def _on_testp(self):
        return self._set(f"{_TESTS[self.flags[0]]}({self._source(1)})", "pred")

    def _on_setp(self):
        assert len(self.operands) == 3 and "|" not in self.operands[0]
        a, b, test = self._source(1), self._source(2), self.flags[0]
        unordered = f"({a} != {a} || {b} != {b})"
        if test in ("nan", "num"):
            return self._set("!" * (test == "num") + unordered, "pred")
        compared = f"{a} {_COMPARISONS[test[:2]]} {b}"
        holds = f"{unordered} || {compared}" if test[2:] == "u" else f"!{unordered} && {compared}"
        return self._set(holds, "pred")

    # Bits

    def _on_not(self):
        return self._set(("!" if self.type == "pred" else "~") + self._source(1))

    def _on_shl(self):
        by = self._source(2, "u32")
        return self._set(f"{by} >= {self.bits} ? 0 : (u64){self._source(1)} << {by}")

    def _on_shr(self):
        value, by = self._source(1), self._source(2, "u32")
        if self.type.startswith("s"):
            return self._set(f"{value} >> least({by}, {self.bits - 1}u)")
        return self._set(f"{by} >= {self.bits} ? 0 : {value} >> {by}")

    def _on_shf(self):
        both, by = f"((u64){self._source(2)} << 32 | {self._source(1)})", self._source(3)
        by = f"({by} & 31)" if "wrap" in self.flags else f"least({by}, 32u)"
        return self._set(f"{both} << {by} >> 32" if "l" in self.flags else f"{both} >> {by}")

    def _on_popc(self):
        return self._set(f"__builtin_popcountll({self._source(1)})", "u32")

    def _on_clz(self):
        value = self._source(1)
        return self._set(
            f"{value} ? __builtin_clzll({value}) - {64 - self.bits} : {self.bits}", "u32"
        )

    def _on_bfe(self):
        value, first, size = (
            self._source(1, f"u{self.bits}"),
            *(self._source(k, "u32") for k in (2, 3)),
        )
        at_the_top = f"({self.type})({value} << ({self.bits} - {first} - {size}))"
        return self._set(f"{size} ? {at_the_top} >> ({self.bits} - {size}) : 0")

    def _on_bfi(self):
        first, size = self._source(3, "u32"), self._source(4, "u32")
        mask = f"u64 mask = ({size} >= 64 ? ~0ULL : (1ULL << {size}) - 1) << {first};"
        return mask + self._set(
            f"({self._source(2)} & ~mask) | ((u64){self._source(1)} << {first} & mask)"
        )
