"""The second reader's part for XML, which follows docs/format/tree.md."""

import dataclasses
import itertools
from xml.sax.saxutils import escape, quoteattr

from reader import Bytes, column, entries, forms, newest_manifest, segments_of, stored_rows

DOCUMENT, ELEMENT, ATTRIBUTE, TEXT, LAST_TEXT, COMMENT, INSTRUCTION = range(7)
NAMESPACE, DOCTYPE, SOURCE = range(7, 10)


@dataclasses.dataclass
class Path:
    kind: int
    depth: int
    name: str
    count: int
    goes_on: bool
    starts: list = None  # for each instance of the parent, and then the end
    orders: list = None  # for each instance, the places of its children's paths
    values: list = None
    children: list = dataclasses.field(default_factory=list)


def read_tree(data):
    """The document's path, and how many nodes are open before each unit."""
    section = Bytes(data)
    head, parts = Bytes(section.take(*section.read("Q"))), []
    head.varint()
    for size in [head.varint() for _ in range(head.varint())]:
        section.align(64 if size >= 1024 else 8 if size else 1)
        parts.append(section.take(size))
    names = [head.take(head.varint()).decode() for _ in range(head.varint())]
    runs = [[head.varint() for _ in range(4)] for _ in range(head.varint())]
    stored, lists = iter(entries(parts[0]) if parts[0] else []), []
    order, shared = (iter(column(part) if part else []) for part in parts[1:3])

    def starts(length):
        n = head.varint()
        if n == 2 * len(lists):
            lists.append(list(itertools.islice(stored, length)))
        return list(itertools.accumulate([n // 2] * length if n % 2 else lists[n // 2], initial=0))

    line = []
    for _ in range(head.varint()):
        flags, depth, name, _, count = (head.varint() for _ in range(5))
        path = Path(flags % 16, depth, names[name], count, flags & 32 > 0)
        forms.update({f"node_{path.kind}": 1, "irregular": flags & 16, "continued": flags & 32})
        line[depth:] = [path]
        if depth:
            line[-2].children.append(path)
            path.starts = starts(line[-2].count)
        if flags & 16:
            rows = list(itertools.islice(order, head.varint()))
            path.orders = [rows[a:b] for a, b in itertools.pairwise(starts(count))]
        if path.kind > ELEMENT:
            part = head.varint()
            forms.update(shared_container=part == 2, own_container=part > 2)
            values = itertools.islice(shared, count) if part == 2 else column(parts[part])
            path.values = [str(value) for value in values]
    assert not head and not section
    return line[0], [before for length, before, _, _ in runs for _ in range(length)]


def children_of(path, instance):
    own = [[(c, i) for i in range(*c.starts[instance : instance + 2])] for c in path.children]
    texts, last = (
        next((nodes for nodes in own if nodes and nodes[0][0].kind == kind), [])
        for kind in (TEXT, LAST_TEXT)
    )
    if path.orders and path.orders[instance]:
        placed = [own[place].pop(0) for place in path.orders[instance]]
    else:
        placed = [node for nodes in own for node in nodes if node[0].kind not in (TEXT, LAST_TEXT)]
    for node in placed:
        if texts and node[0].kind in (ELEMENT, COMMENT, INSTRUCTION):
            yield texts.pop(0)
        yield node
    yield from last


def graft(siblings, path, instance, open_before):
    """Adds a node, as (path, value or children), or goes on with the last if this is a fragment."""
    if path.values:
        siblings.append((path, path.values[instance]))
        return
    if not (open_before if path.depth < 2 else path.goes_on and instance == 0):
        siblings.append((path, []))
    for child in children_of(path, instance):
        graft(siblings[-1][1], *child, open_before)


def spell(path, content):
    if path.kind == DOCUMENT:
        lines = [spell(*node) + "\n" for node in content if node[0].kind != SOURCE]
        return '<?xml version="1.0" encoding="UTF-8"?>\n' + "".join(lines)
    if path.kind == ELEMENT:
        in_tag = [node for node in content if node[0].kind in (ATTRIBUTE, NAMESPACE)]
        tag = path.name + "".join(f" {p.name}={quoteattr(value)}" for p, value in in_tag)
        inside = "".join(spell(*node) for node in content[len(in_tag) :])
        return f"<{tag}>{inside}</{path.name}>" if inside else f"<{tag}/>"
    marked = {COMMENT: f"<!--{content}-->", INSTRUCTION: f"<?{path.name} {content}?>"}
    return content if path.kind == DOCTYPE else marked.get(path.kind, escape(content))


def read_documents(folder):
    records, documents = newest_manifest(folder), []
    trees = [read_tree(segment[b"tree"]) for segment in segments_of(folder, records)]
    for segment, unit in stored_rows(records):
        top, open_before = trees[segment]
        graft(documents, top, unit, open_before[unit])
    return "".join(spell(*document) for document in documents)
