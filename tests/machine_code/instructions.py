"""What each instruction does to a warp, as effect(warp, flags, *operands).

Those of the uniform datapath, whose names begin with U, are the same. An unknown one is an error.
"""

import operator
from functools import partial

import numpy as np

LANES = np.arange(32)
LOW = 0xFFFFFFFF
SMALLEST = np.finfo(np.float32).tiny
COMPARISONS = {
    name.upper(): getattr(operator, name) for name in ["lt", "le", "gt", "ge", "eq", "ne"]
}
COMBINED = {"AND": operator.and_, "OR": operator.or_, "XOR": operator.xor}


def is_predicate(operand):
    return "P" in operand


def apart(operands):
    """The predicates at the front, the values, and the predicates at the back."""
    values = [x for x in operands if not is_predicate(x)]
    first = operands.index(values[0])
    return operands[:first], values, operands[first + len(values) :]


def as_bits(truths):
    return int((truths.astype(np.int64) << LANES).sum())


def flushed(x, flags):
    return np.where(abs(x) < SMALLEST, x * 0, x) if "FTZ" in flags else x


def add_up(w, target, terms, carries_out, carries_in):
    total = sum(terms) + sum(w.truth(x).astype(int) for x in carries_in)
    w.put(target, total)
    for count, carry in enumerate(carries_out):
        w.put(carry, total >> 32 > count)


def iadd3(w, flags, target, *operands):
    carries_out, values, carries_in = apart(operands)
    add_up(w, target, [w.whole(x) for x in values], carries_out, carries_in)


def imad(w, flags, target, *operands):
    carries_out, (a, b, c), carries_in = apart(operands)
    signed = "U32" not in flags
    product = w.whole(a, signed) * w.whole(b, signed)
    if "WIDE" in flags or "HI" in flags:
        assert not carries_out and not carries_in
        total = product + w.wide(c)
        return w.put_wide(target, total) if "WIDE" in flags else w.put(target, total >> 32)
    add_up(w, target, [product & LOW, w.whole(c)], carries_out, carries_in)


def lea(w, flags, target, *operands):
    carries_out, (low, base, *high, shift), carries_in = apart(operands)
    value = w.whole(low, signed="SX32" in flags)
    if high:
        value = value & LOW | w.whole(high[0]) << 32
    shift = int(shift, 16)
    value = value >> 32 - shift if "HI" in flags else value << shift
    add_up(w, target, [value & LOW, w.whole(base)], carries_out, carries_in)


def shf(w, flags, target, low, shift, high):
    pair = w.whole(low) | w.whole(high) << 32
    pair = pair if {"S32", "S64"} & set(flags) else pair.view(np.uint64)
    shift = w.whole(shift) & 31 if "W" in flags else w.whole(shift)
    shift = np.minimum(shift, 63 if {"U64", "S64"} & set(flags) else 32).astype(pair.dtype)
    pair = pair << shift if "L" in flags else pair >> shift
    w.put(target, pair >> 32 if "HI" in flags else pair)


def by_table(table, a, b, c):
    result = a ^ a
    for row in range(8):
        if int(table, 16) >> row & 1:
            result |= (a if row & 4 else ~a) & (b if row & 2 else ~b) & (c if row & 1 else ~c)
    return result


def lop3(w, flags, *operands):
    nonzero, (target, *values, table), _ = apart(operands)
    result = by_table(table, *(w.whole(x).astype(np.uint32) for x in values))
    w.put(target, result)
    for predicate in nonzero:
        w.put(predicate, result != 0)


def plop3(w, flags, target, second, a, b, c, table, second_table):
    truths = [w.truth(x) for x in (a, b, c)]
    w.put(target, by_table(table, *truths))
    w.put(second, by_table(second_table, *truths))


def prmt(w, flags, target, low, choices, high):
    pair, result = w.whole(low) | w.whole(high) << 32, 0
    for byte in range(4):
        choice = w.whole(choices) >> 4 * byte & 15
        value = pair >> 8 * (choice & 7) & 255
        result |= np.where(choice & 8, (value >> 7) * 255, value) << 8 * byte
    w.put(target, result)


def combined(w, flags, holds, other):
    return next(COMBINED[x] for x in flags if x in COMBINED)(holds, w.truth(other))


def isetp(w, flags, target, second, a, b, other, of_low_words=None):
    assert second[-1] == "T"
    a, b = (w.whole(x, "U32" not in flags) for x in (a, b))
    if "U32" in flags:
        a, b = a & LOW, b & LOW
    holds = COMPARISONS[flags[0]](a, b)
    if of_low_words:
        holds = np.where(a == b, w.truth(of_low_words), holds)
    w.put(target, combined(w, flags, holds, other))


def reals_compared(w, flags, a, b, other):
    a, b = flushed(w.real(a), flags), flushed(w.real(b), flags)
    unordered, how = np.isnan(a) | np.isnan(b), flags[flags[0] == "BF"]
    if how in ("NAN", "NUM"):
        return combined(w, flags, unordered == (how == "NAN"), other)
    return combined(
        w, flags, np.where(unordered, how[2:] == "U", COMPARISONS[how[:2]](a, b)), other
    )


def arithmetic(formula, w, flags, target, *operands):
    exact = formula(*(flushed(w.real(x), flags).astype(float) for x in operands))
    value = exact.astype(np.float32)
    for mode, toward in (("RZ", 0), ("RM", -np.inf), ("RP", np.inf)):
        if mode in flags:
            past = np.sign(exact - value) == np.sign(toward - exact)
            value = np.where(past, np.nextafter(value, np.float32(toward)), value)
    assert set(flags) <= {"FTZ", "RZ", "RM", "RP"}
    w.put(target, flushed(value, flags))


def mufu(w, flags, target, x):
    formulas = {"RCP": np.reciprocal, "LG2": np.log2, "EX2": np.exp2, "RSQ": lambda x: x**-0.5}
    arithmetic(formulas[flags[0]], w, ["FTZ"], target, x)


def rounded(w, flags, x):
    modes = {"TRUNC": np.trunc, "FLOOR": np.floor, "CEIL": np.ceil}
    return next((modes[flag] for flag in flags if flag in modes), np.rint)(w.real(x))


def f2i(w, flags, target, x):
    limits = np.iinfo("u4" if "U32" in flags else "u8" if "U64" in flags else "i4")
    whole = np.nan_to_num(rounded(w, flags, x).astype(float)).clip(limits.min, limits.max)
    (w.put_wide if "U64" in flags else w.put)(target, whole.astype(limits.dtype).astype(np.int64))


def i2f(w, flags, target, x):
    whole = w.wide(x).view(np.uint64) if "U64" in flags else w.whole(x, "U32" not in flags)
    arithmetic(lambda: whole.astype(float), w, {"RP"} & set(flags), target)


def fchk(w, flags, target, *operands):
    """Whether a division takes its slow path. That suits any operands, so this errs to it."""
    a, b = (abs(w.real(x)) for x in operands)
    w.put(target, ~((a > 2.0**-60) & (a < 2.0**60) & (b > 2.0**-60) & (b < 2.0**60)))


def hfma2(w, flags, target, a, b, high, low):
    assert (a, b) == ("-RZ", "RZ")  # a way to move a constant
    w.put(target, np.array([low, high], np.float16).view(np.uint32))


def shfl(w, flags, inside, target, value, lane, clamp):
    assert int(clamp, 16) == 31 and w.active.all()
    lane = w.whole(lane) & 31
    source = {"IDX": lane, "DOWN": LANES + lane, "BFLY": LANES ^ lane}[flags[0]]
    w.put(target, w.bits(value)[np.where(source < 32, source, LANES)])
    w.put(inside, source < 32)


def vote(w, flags, *operands):
    *ballot, verdict, mine = operands
    votes = w.truth(mine) & w.active
    w.put(verdict, {"ANY": votes.any(), "ALL": (votes == w.active).all()}[flags[0]])
    for target in ballot:
        w.put(target, as_bits(votes))


def p2r(w, flags, target, _, others, mask):
    packed = sum(w.truth(f"P{i}").astype(np.int64) << i for i in range(7))
    w.put(target, packed & w.whole(mask) | w.whole(others) & ~w.whole(mask))


def r2p(w, flags, _, source, mask):
    source, _, byte = source.partition(".B")
    for i in range(7):
        if int(mask, 16) >> i & 1:
            w.put(f"P{i}", w.whole(source) >> 8 * int(byte or 0) + i & 1 == 1)


def size_of(flags):
    return next((int(x.lstrip("U")) // 8 for x in flags if x in ("U8", "U16", "64", "128")), 4)


def registers_from(first, count):
    return [first if first == "RZ" else f"R{int(first[1:]) + i}" for i in range(count)]


def load(space, w, flags, target, address):
    memory, places = w.memory(space, address, size := size_of(flags))
    if space == "G":
        w.record.loads.append(places[:, 0] + memory.ctypes.data)
    words = np.zeros((32, max(size, 4)), np.uint8)
    words[w.active, :size] = memory[places]
    words = words.view(np.uint32).T
    for register, word in zip(registers_from(target, len(words)), words, strict=True):
        w.put(register, word)


def store(space, w, flags, address, source):
    memory, places = w.memory(space, address, size := size_of(flags))
    words = np.stack([w.bits(x) for x in registers_from(source, max(size // 4, 1))], 1)
    memory[places] = words.view(np.uint8)[w.active, :size]


def red(w, flags, address, source):
    memory, places = w.memory("G", address, size := size_of(flags))
    values = (w.wide(source) if size == 8 else w.whole(source)).astype(f"u{size}")
    for place, value in zip(places[:, 0], values[w.active], strict=True):
        target = memory[place : place + size].view(f"u{size}")
        target[0] = {"ADD": operator.add, "MIN": min}[flags[1]](target[0], value)


def atomg(w, flags, _, target, address, source):
    assert w.active.sum() == 1
    memory, places = w.memory("G", address, 4)
    before = memory[places].view(np.uint32)[0]
    red(w, flags, address, source)
    w.put(target, before)


def ldc(w, flags, target, source):
    if size_of(flags) == 8:
        return w.put_wide(target, w.wide(source))
    w.put(target, w.whole(source) & (1 << 8 * size_of(flags)) - 1)


def imnmx(w, flags, target, a, b, least):
    a, b = (w.whole(x, "U32" not in flags) for x in (a, b))
    w.put(target, np.where(w.truth(least), np.minimum(a, b), np.maximum(a, b)))


def giving(formula):
    return lambda w, flags, target, *operands: w.put(target, formula(w, flags, *operands))


def each_lane(function, values):
    return np.array([function(int(x)) for x in values])


move = giving(lambda w, flags, x: w.whole(x))
EFFECTS = {
    "MOV": move,
    "S2R": move,
    "S2UR": move,
    "R2UR": move,
    "CS2R": lambda w, flags, target, zero: w.put_wide(target, w.whole(zero)),
    "B2R": lambda w, flags, _, target: w.put(target, w.truth("vote")),
    "P2R": p2r,
    "R2P": r2p,
    "IADD3": iadd3,
    "IMAD": imad,
    "IMNMX": imnmx,
    "LEA": lea,
    "SHF": shf,
    "LOP3": lop3,
    "PLOP3": plop3,
    "PRMT": prmt,
    "POPC": giving(lambda w, flags, x: each_lane(int.bit_count, w.bits(x))),
    "FLO": giving(lambda w, flags, x: each_lane(int.bit_length, w.bits(x)) - 1),
    "ISETP": isetp,
    "SEL": giving(lambda w, flags, a, b, first: np.where(w.truth(first), w.whole(a), w.whole(b))),
    "I2F": i2f,
    "F2I": f2i,
    "F2F": giving(lambda w, flags, x: w.wide(x).view(float).astype(np.float32)),
    "FRND": giving(rounded),
    "FADD": partial(arithmetic, operator.add),
    "FMUL": partial(arithmetic, operator.mul),
    "FFMA": partial(arithmetic, lambda a, b, c: a * b + c),
    "MUFU": mufu,
    "FCHK": fchk,
    "HFMA2": hfma2,
    "FMNMX": giving(
        lambda w, flags, a, b, least: np.where(
            w.truth(least), np.fmin(w.real(a), w.real(b)), np.fmax(w.real(a), w.real(b))
        )
    ),
    "FSEL": giving(lambda w, flags, a, b, first: np.where(w.truth(first), w.real(a), w.real(b))),
    "FSET": giving(lambda *arguments: reals_compared(*arguments).astype(np.float32)),
    "FSETP": giving(lambda w, flags, _, *operands: reals_compared(w, flags, *operands)),
    "SHFL": shfl,
    "VOTE": vote,
    "VOTEU": vote,
    "REDUX": giving(lambda w, flags, x: {"SUM": np.sum}[flags[0]](w.whole(x)[w.active])),
    "LDC": ldc,
    "LD": partial(load, "generic"),
    "LDG": partial(load, "G"),
    "LDS": partial(load, "S"),
    "ST": partial(store, "generic"),
    "STG": partial(store, "G"),
    "STS": partial(store, "S"),
    "RED": red,
    "ATOMG": atomg,
}
