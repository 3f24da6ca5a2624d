"""A second reader of the file format, which follows docs/format/ and shares nothing with riffle.

It asserts what the pages say of the indexes too, though it needs none of them. `forms` counts the
forms that it has met, so that a test can tell that the golden tables have them all.
"""

import collections
import datetime
import decimal
import itertools
import struct

from xxhash import xxh3_64_intdigest as checksum

forms = collections.Counter()
NULL, BOOLEAN, INTEGER, DECIMAL, FLOAT, DATE, TIMESTAMP, TEXT = range(8)


def up(n, unit):
    return -(-n // unit)


def signed(n):
    return (n + 2**63) % 2**64 - 2**63


def fields(word, *widths):
    starts = itertools.accumulate(widths, initial=0)
    return [word >> start & (1 << width) - 1 for start, width in zip(starts, widths, strict=False)]


class Bytes:
    """A cursor."""

    def __init__(self, data, at=0):
        self.data, self.at = data, at

    def __bool__(self):
        return self.at < len(self.data)

    def take(self, size):
        assert 0 <= size <= len(self.data) - self.at
        self.at += size
        return self.data[self.at - size : self.at]

    def rest(self):
        return self.take(len(self.data) - self.at)

    def read(self, layout):
        return struct.unpack("<" + layout, self.take(struct.calcsize("<" + layout)))

    def align(self, unit):
        assert not any(self.take(-self.at % unit))

    def packed(self, count, width, unit=1):
        data = self.take(up(count * width, 8 * unit) * unit)
        starts = (divmod(i * width, 8) for i in range(count))
        words = (int.from_bytes(data[at : at + 9], "little") >> bit for at, bit in starts)
        return [word % 2**width for word in words]

    def varint(self):
        [byte] = self.take(1)
        return byte if byte < 128 else byte - 128 | self.varint() << 7


# ---- numbers.md ----


def flip(bits):
    """From a float's bits to its key, and back."""
    return bits ^ 2**63 - 1 if bits < 0 else bits


def plane(body, rows, bits):
    width, patch_width, gap_width, patches, delta, stepped = fields(
        *body.read("I"), 6, 6, 4, 10, 1, 1
    )
    forms.update(patches=patches, delta=delta, stepped=stepped)
    [step] = body.read("I") if stepped else [0]
    residues, at = body.packed(rows, width), -1
    gaps = body.packed(patches, gap_width)
    for gap, patch in zip(gaps, body.packed(patches, patch_width), strict=True):
        at += gap + 1
        residues[at] |= patch << width
    if not delta:
        return residues
    return list(itertools.accumulate(residues, lambda last, r: (last + step + r) % 2**bits))


def packed_numbers(data):
    head, out = Bytes(data), []
    [rows] = head.read("Q")
    for first in range(0, rows, 1024):
        count = min(1024, rows - first)
        lowest, highest, word = head.read("qqQ")
        start, size, divided, digits, scale = fields(word, 40, 16, 1, 1, 4)
        body = Bytes(data[start : start + size])
        least, most = body.read("qq") if digits else (lowest, highest)
        [divisor] = body.read("Q") if divided else [1]
        width = ((most - least) // divisor).bit_length()
        forms.update(divided=divided, digits=digits, high_plane=width > 32, no_plane=width == 0)
        low = plane(body, count, min(width, 32)) if width else [0] * count
        high = plane(body, count, width - 32) if width > 32 else [0] * count
        block = [signed(least + divisor * (a + (b << 32))) for a, b in zip(low, high, strict=True)]
        if digits:
            block = [flip(*struct.unpack("q", struct.pack("d", n / 10**scale))) for n in block]
        assert not body and (min(block), max(block)) == (lowest, highest)
        out += block
    return out


def count_index(data):
    """The kind, and the runs as (value, length)."""
    head = Bytes(data)
    runs, kind, lengths_size = head.read("IIQ")
    sizes = [up(runs, 128)]
    while sizes[-1] > 32:
        sizes.append(up(sizes[-1], 32))
    forms.update(several_leaves=runs > 128)
    trees = [[head.read(f"{n}q") for n in sizes] for _ in range(2 if kind == 1 else 1)]
    lengths, values = packed_numbers(head.take(lengths_size)), packed_numbers(head.rest())
    pairs = list(zip(values, lengths, strict=True))
    for tree, measure in zip(trees, (lengths, [v * n for v, n in pairs]), strict=False):
        items = list(itertools.accumulate(measure))
        for level, group in zip(tree, [128] + [32] * len(tree), strict=False):
            items = [items[i : i + group][-1] for i in range(0, len(items), group)]
            assert list(level) == items
    return kind, pairs


def entries(data):
    kind, runs = count_index(data)
    return [value + i * (kind == 2) for value, length in runs for i in range(length)]


def bitmap(data):
    head, out = Bytes(data), []
    [rows] = head.read("Q")
    totals = [head.read("II") for _ in range(up(rows, 4096) + 1)]
    for (_, start), (ones, end) in itertools.pairwise(totals):
        count = min(4096, rows - len(out))
        plain = end - start == up(count, 8)
        forms.update(plain_bitmap=plain, runs_bitmap=not plain)
        if plain:
            out += head.packed(count, 1)
        else:
            changes = set(head.read(f"{(end - start) // 2}H"))
            out += [n % 2 for n in itertools.accumulate(int(i in changes) for i in range(count))]
        assert sum(out) == ones
    assert not head
    return out


# ---- strings.md ----


def leaf_records(leaf, symbols):
    records = []
    if symbols:
        for symbol in (symbols[code] for code in leaf):
            records += [b""] * (symbol[15] >= 128)
            if size := symbol[15] % 128:
                records[-1] += symbol[:size]
        return records
    leaf = Bytes(leaf)
    while leaf:
        records.append(leaf.take(leaf.varint()))
    return records


def string_list(head):
    """The strings, and how many a leaf has."""
    total, length, count, shift, width, front_coded = head.read("QQIBBBx")
    forms.update(symbol_table=width > 0, front_coded=front_coded, whole_records=not front_coded)
    head.take(8 if width else 0)
    symbols = [head.take(16) for _ in range(2**width if width else 0)]
    offsets = head.packed(up(count, 2**shift) + 1, length.bit_length())
    stream, out = head.packed(length, width) if width else head.take(length), []
    for start, end in itertools.pairwise(offsets):
        for record in map(Bytes, leaf_records(stream[start:end], symbols)):
            cut = record.varint() if front_coded else 0
            out.append((out[-1][: len(out[-1]) - cut + 1] if cut else b"") + record.rest())
    assert len(out) == count and sum(map(len, out)) == total
    return out, 2**shift


def shared_size(a, b):
    return sum(1 for _ in itertools.takewhile(lambda p: p[0] == p[1], zip(a, b, strict=False)))


def dictionary(data):
    head = Bytes(data)
    values, leaf = string_list(head)
    assert values == sorted(set(values))
    leaves = up(len(values), leaf)

    def border(i):
        if not 0 < i < leaves:
            return b""
        return values[i * leaf][: shared_size(values[i * leaf - 1], values[i * leaf]) + 1]

    def key(i, skip):
        rest = border(i)[skip:]
        spelt = rest[:7].ljust(7, b"\0") + bytes([min(len(rest), 8)])
        return int.from_bytes(spelt, "big") if i < leaves else 2**64 - 1

    span = next(8**n for n in itertools.count() if 8**n >= leaves)
    forms.update(search_tree=span > 1)
    head.align(64 if span > 1 else 1)
    while span > 1:
        for first in range(0, leaves, span):
            skip = shared_size(border(first), border(first + span))
            assert head.read("8Q") == (
                skip,
                *(key(first + c * span // 8, skip) for c in range(1, 8)),
            )
        span //= 8
    assert not head
    return values


def check_suffix_index(data, values):
    forms.update(suffix_index=1)
    head = Bytes(data)
    codes = head.packed(len(values), len(values).bit_length())
    head.align(64)
    assert dictionary(head.rest()) == [values[code][::-1] for code in codes]


# ---- trie.md ----


def bit_vector(head, count):
    bits = head.packed(count, 1, unit=8)
    for block in range(0, count + 1, 4096):
        inner = [sum(bits[block : block + n]) for n in range(512, 4096, 512)]
        entry = int.from_bytes(head.take(16), "little")
        assert fields(entry, 44, *[12] * 7) == [sum(bits[:block]), *inner]
    hints = []
    for side in (0, 1):
        hints += [i // 4096 for i, bit in enumerate(bits) if bit == side][::8192] + [count // 4096]
    size = count // 8192 + 4
    assert list(head.read(f"{size + size % 2}I")) == hints + [0] * (size + size % 2 - len(hints))
    return bits


def code_counts(head, codes):
    directory, out = [head.read("II") for _ in range(up(codes, 256) + 1)], []
    for (before, _), (after, _) in itertools.pairwise(directory):
        n, rows = min(256, codes - len(out)), after - before
        low = max((rows // n).bit_length() - 1, 0)
        ones = [i for i, bit in enumerate(head.packed(n + (rows >> low), 1, unit=8)) if bit]
        lows = head.packed(n, low, unit=8)
        totals = [0] + [ones[i] - i << low | lows[i] for i in range(n)]
        out += [b - a for a, b in itertools.pairwise(totals)]
    return out


def trie(data, has_alphabet=False):
    head = Bytes(data)
    rows, codes, node_count, tail_words, bit_count, ones = head.read("IIIIQQ")
    nodes = [head.read("QQIIII") for _ in range(node_count)]
    forms.update({"prefix_trie_nodes" if has_alphabet else "trie_nodes": node_count})
    head.align(64)
    bits, tails = bit_vector(head, bit_count), head.take(8 * tail_words)

    def below(link, low, high, count):
        if link >= 2**31:
            tail = Bytes(tails, 8 * (link - 2**31))
            return [low + n for n in tail.packed(count, (high - low).bit_length())]
        first, before, split, right, *links = nodes[link]
        assert before == sum(bits[:first])
        sides = below(links[0], low, split - 1, count - right), below(links[1], split, high, right)
        sides = [iter(side) for side in sides]
        return [next(sides[bit]) for bit in bits[first : first + count]]

    out = below(0 if nodes else 2**31, 0, codes - 1, rows)
    assert sum(bits) == ones
    assert dict(enumerate(code_counts(head, codes))) == collections.Counter(out)
    if has_alphabet:
        assert sum(2 ** (255 - length) for length in head.read("257B7x")) == 2**255
    assert not head
    return out


# ---- words.md ----


def check_directory(head, node, byte, block):
    for end in range(block, len(node) + block, block) if len(node) > block else ():
        forms.update(word_directories=1)
        [count] = head.read("H" if end % 65536 else "I")
        assert count == node[end // 65536 * 65536 if end % 65536 else 0 : end].count(byte)


def words(data):
    head = Bytes(data)
    node_count, symbol_count, code, _, shift = head.read("IIBBB5x")
    forms.update({f"word_code_{code}": 1})
    table = [head.read("IIII") for _ in range(node_count + 1)]
    stream = head.take(table[-1][2])
    head.align(8)
    directories = head.take(2 * table[-1][3])
    head.align(8)
    row_counts = head.read(f"{up(table[1][2], 1024) + 1}I")
    head.align(8)
    vocabulary = dictionary(head.rest())
    assert len(vocabulary) == symbol_count

    nodes = []
    for (symbol, child, start, directory), following in itertools.pairwise(table):
        symbols, children = following[0] - symbol, following[1] - child
        node, lists = stream[start : following[2]], Bytes(directories, 2 * directory)
        for byte in range(symbols + children):
            check_directory(lists, node, byte, 65536 if byte < symbols else 2**shift)
        nodes.append((iter(node), symbol, symbols, child))

    def next_symbol(node):
        source, symbol, symbols, child = nodes[node]
        byte = next(source)
        return symbol + byte if byte < symbols else next_symbol(child + byte - symbols)

    tokens = [next_symbol(0) for _ in range(table[1][2])]
    assert list(row_counts) == [tokens[: 1024 * i].count(0) for i in range(len(row_counts))]
    out, after_word = [b""], False
    for token in tokens:
        is_word = vocabulary[token][0] % 2
        out[-1] += b" " * (is_word and after_word) + vocabulary[token][1:]
        out += [b""] * (token == 0)
        after_word = is_word
    return out[:-1]


# ---- README.md ----

ENCODINGS = {
    1: packed_numbers,
    2: entries,
    3: trie,
    4: lambda data: trie(data, has_alphabet=True),
    5: lambda data: string_list(Bytes(data))[0],
    6: words,
}


def value_of(item, kind, scale):
    epoch = datetime.datetime(1970, 1, 1)
    return {
        BOOLEAN: lambda: bool(item),
        INTEGER: lambda: item,
        DECIMAL: lambda: decimal.Decimal(item).scaleb(-scale),
        FLOAT: lambda: struct.unpack("d", struct.pack("q", flip(item)))[0],
        DATE: lambda: epoch.date() + datetime.timedelta(item),
        TIMESTAMP: lambda: epoch + datetime.timedelta(microseconds=item),
        TEXT: lambda: item.decode(errors="surrogateescape"),
    }[kind]()


def column(data):
    head, parts = Bytes(data), {}
    kind, _, scale, encoding, rows, nulls, distinct, part_count, _, _ = head.read("BBBBIIIQqq")
    forms.update({f"encoding_{encoding}": 1, f"kind_{kind}": 1})
    for entry in head.read(f"{part_count}Q"):
        head.align(64 if entry >> 8 >= 1024 else 8)
        parts[entry % 256] = head.take(entry >> 8)
    items = ENCODINGS[encoding](parts[0])
    if 1 in parts:
        values = dictionary(parts[1]) if kind == TEXT else Bytes(parts[1]).read(f"{distinct}q")
        items = [values[code] if code < distinct else None for code in items]
    if 2 in parts:
        items = [None if bit else item for item, bit in zip(items, bitmap(parts[2]), strict=True)]
    if 3 in parts:
        check_suffix_index(parts[3], values)
    assert (len(items), items.count(None)) == (rows, nulls)
    return [None if item is None else value_of(item, kind, scale) for item in items]


def sections(path, size, identity, rows):
    data = path.read_bytes()
    directory, checked, contents, *counts, shift = Bytes(data[-64:]).read("QQQIII")
    assert (len(data), counts[0]) == (size, rows)
    assert Bytes(data[-20:]).read("I8sQ") == (1, b"riffleSG", identity)
    assert (checksum(data[-64:-8]), checksum(data[checked:-64])) == (identity, contents)
    sums = [checksum(data[:checked][at : at + 2**shift]) for at in range(0, checked, 2**shift)]
    assert data[checked:-64] == struct.pack(f"<{len(sums)}Q", *sums)
    head, out = Bytes(data, directory), {}
    for offset, length, name, name_size in (head.read("QQII") for _ in range(counts[1])):
        out[Bytes(data, directory + name).take(name_size).lower()] = data[offset : offset + length]
    assert list(out) == sorted(out)
    return out


def newest_manifest(folder):
    commit, mark = Bytes((folder / "latest").read_bytes()).read("QQ")
    assert mark == checksum(struct.pack("<Q", commit))
    while (folder / f"{commit + 1:08}.manifest").exists():
        commit += 1
    data = (folder / f"{commit:08}.manifest").read_bytes()
    assert data[-8:] == struct.pack("<Q", checksum(data[:-8]))
    head, records = Bytes(data[:-8]), collections.defaultdict(bytes)
    assert head.read("8sQQq")[:3] == (b"riffleMF", 1, commit)
    while head:
        name, size = head.read("8sQ")
        records[name.rstrip(b"\0").decode()] = head.take(size)
        head.align(8)
    return records


def subset(head):
    begin, end, count, size = head.read("IIII")
    bits = bitmap(head.take(size)) if size else [1] * count
    head.align(8)
    assert (len(bits), sum(bits)) == (end - begin, count)
    return [begin + i for i, bit in enumerate(bits) if bit]


def stored_rows(records):
    """The segment and the row in it of each of the table's rows."""
    head, braids = Bytes(records["BRAIDS"]), []
    while head:
        rows, strands = head.read("II")
        forms.update(strands=strands)
        braids.append([None] * rows)
        for _ in range(strands):
            [segment] = head.read("Q")
            for row, place in zip(subset(head), subset(head), strict=True):
                braids[-1][place] = segment, row
    places = [fields(entry, 32, 30, 1) for entry in entries(records["ORDER"])]
    return [braids[source][row] if braided else (source, row) for row, source, braided in places]


def widen(value, kind):
    if value is None or kind not in (FLOAT, TIMESTAMP, TEXT):
        return value
    if kind == TIMESTAMP:
        return datetime.datetime.fromisoformat(str(value))
    return float(value) if kind == FLOAT else str(value)


def segments_of(folder, records):
    listed = struct.iter_unpack("<16sQQQ", records["SEGMENTS"])
    return [sections(folder / f"{name.hex()}.segment", *rest) for name, *rest in listed]


def read_table(folder):
    """The rows, each as a dictionary."""
    records = newest_manifest(folder)
    segments, places = segments_of(folder, records), stored_rows(records)
    head, out = Bytes(records["SCHEMA"]), [{} for _ in places]
    while head:
        kind, _, _, _, _, size = head.read("BBBBBI")
        name = head.take(size)
        columns = [column(s[name.lower()]) if name.lower() in s else None for s in segments]
        for row, (segment, at) in zip(out, places, strict=True):
            row[name.decode()] = columns[segment] and widen(columns[segment][at], kind)
    return out
