"""Random typed expressions over a list of columns, as trees that can be made smaller."""

import re
from dataclasses import dataclass, field

OPTIONAL = "optional"
COMPARISONS = ["=", "=", "<>", "<", "<=", ">", ">="]

# By the kind of the result. {kind} is an expression, and <a|b> a choice.
FORMS = {
    "integer": [
        "({integer} <+|-> {integer})",
        "({integer} * <2|-3|10>)",
        "({integer} <%|//> <2|7|100|-3>)",
        "abs({integer})",
        "<length|strlen>({text})",
        "strpos({text}, <'a'|'_'|'é'>)",
        # Without the cast, DuckDB takes this for a float if the date is a constant NULL.
        "extract(<year|month|day|dow|quarter|week|doy> FROM {date})::BIGINT",
        "<hour|minute|year>({timestamp})",
        "({date} - {date})",
        "CAST({decimal} AS BIGINT)",
        "CAST({boolean} AS BIGINT)",
    ],
    "decimal": [
        "({decimal} <+|-> {decimal})",
        "({decimal} <+|-|*> <1|0.5|-3>)",
        "({integer} * 0.25)",
        "<abs|floor|ceil|round>({decimal})",
        "round({decimal}, <1|0|-1>)",
    ],
    "float": [
        "({float} <+|-|*> {float})",
        "({integer} / <2|3|-8>)",
        "<abs|floor|ceil|round>({float})",
        "CAST({integer} AS DOUBLE)",
    ],
    "text": [
        "<lower|upper|trim|ltrim>({text})",
        "substring({text}, <1|2|-2|0>, <1|3>)",
        "<left|right>({text}, <1|2|-1>)",
        "split_part({text}, <'/'|'_'>, <1|2|-1>)",
        "replace({text}, <'a'|'al'|'/'>, <''|'xx'>)",
        "({text} || {text})",
        "concat({text}, '-', {integer})",
        "regexp_extract({text}, '^([a-z]+)(.)', <0|1|2>)",
        "regexp_replace({text}, '([aeg])', '\\1\\1'<|, 'g'>)",
        "CAST(<{integer}|{date}|{boolean}|{timestamp}> AS VARCHAR)",
        "strftime({timestamp}, <'%Y-%m'|'%H:%M'>)",
    ],
    "date": ["({date} <+|-> <1|30|365>)", "CAST({timestamp} AS DATE)", "last_day({date})"],
    "timestamp": [
        "date_trunc(<'year'|'month'|'week'|'day'|'hour'>, {timestamp})",
        "(<{date}|{timestamp}> <+|-> INTERVAL <1 MONTH|'90' DAY|'1 year 3 hours'>)",
    ],
    "boolean": [
        "<starts_with|ends_with|contains>({text}, <'a'|'al'|''|'_x'>)",
        "regexp_matches({text}, <'^a.*t$'|'[0-9]'|'irq.?_'>)",
        "({integer} <=|!=> {decimal})",
        "({boolean} IS <TRUE|NOT TRUE|FALSE|NOT FALSE>)",
    ],
}
ANY_KIND = [
    "coalesce({0}, {0})",
    "nullif({0}, {0})",
    "CASE WHEN {{boolean}} THEN {0} <|ELSE {0}> END",
    "<least|greatest>({0}, {0})",
]
USUAL_CONSTANTS = {
    "integer": [0, 1, 3, -1, 100],
    "extreme integer": [0, 2**63 - 1, -(2**63) + 1],
    "decimal": ["0.5", "10.00", "-3.25"],
    "float": ["0e0", "2.5e0"],
    "extreme float": ["nan", "0e0", "inf"],
    "text": ["a", "", "m", "1"],
    "date": ["2020-01-01", "2021-02-28"],
    "timestamp": ["2020-01-01 00:00:00"],
    "boolean": ["true", "false"],
}


@dataclass(eq=False)
class Node:
    """SQL text, in parts that are strings or nodes."""

    kind: str
    parts: list

    def __str__(self):
        return "".join(map(str, self.parts))

    def walk(self):
        yield self
        for part in self.parts:
            if isinstance(part, Node):
                yield from part.walk()

    def simpler(self):
        """Other parts for this node that leave the query valid."""
        if self.kind == OPTIONAL:
            return [[]] if self.parts else []
        if self.kind not in USUAL_CONSTANTS:
            return []
        return [node.parts for node in self.walk() if node is not self and node.kind == self.kind]


def node(kind, *parts):
    return Node(kind, list(parts))


def joined(kind, separator, parts):
    return Node(kind, [piece for part in parts for piece in (separator, part)][1:])


@dataclass
class Column:
    name: str
    kind: str
    values: list = field(default_factory=list)  # some that it has, to compare it with


def literal(kind, value):
    if kind == "text":
        return "'" + value.replace("'", "''") + "'"
    if kind in ("date", "timestamp"):
        return f"{kind.upper()} '{value}'"
    return f"'{value}'::DOUBLE" if kind == "extreme float" else f"({value})"


class Expressions:
    def __init__(self, rng, columns):
        self.rng, self.columns = rng, columns

    def value_for(self, column):
        value = self.rng.choice(column.values) if column.values else None
        usual = value is None or self.rng.random() < 0.1
        return self.rng.choice(USUAL_CONSTANTS[column.kind]) if usual else value

    def constant_for(self, column):
        """Mostly a value of the column; at times NULL, or one that lies between two values."""
        value, chance = self.value_for(column), self.rng.random()
        if chance < 0.02:
            return "NULL"
        if chance < 0.15 and column.kind == "text":
            return literal("text", value[:-1] + self.rng.choice(["", "~"]))
        if chance < 0.15 and column.kind == "integer":
            return f"{value}.5"
        if chance < 0.15 and column.kind == "date":
            return f"TIMESTAMP '{value} 12:00:00'"
        return literal(column.kind, value)

    def pattern_for(self, column):
        text = self.value_for(column)[:20]
        cut = self.rng.randrange(len(text) + 1)
        head, tail = text[:cut], text[cut:]
        patterns = [f"{head}%", f"%{tail}", f"%{tail[:3]}%", f"{head}_{tail[1:]}", text]
        return literal("text", self.rng.choice([*patterns, f"{head[:2]}%{tail[-2:]}"]))

    def test_of(self, subject, column):
        """A comparison with constants: what storage can answer without decoding."""
        rng, negation = self.rng, self.rng.choice(["", "", "NOT "])
        low, high = self.constant_for(column), self.constant_for(column)
        items = ", ".join(self.constant_for(column) for _ in range(rng.choice([1, 3, 30])))
        tests = [f"{rng.choice(COMPARISONS)} {low}"] * 4 + [
            f"{negation}BETWEEN {low} AND {high}",
            f"{negation}IN ({items})",
            f"IS {negation}" + rng.choice(["NULL", "NULL", f"DISTINCT FROM {low}"]),
        ]
        if column.kind == "text":
            like = rng.choice(["LIKE", "LIKE", "ILIKE"])
            tests += [f"{negation}{like} {self.pattern_for(column)}"] * 4
        return node("boolean", "(", subject, f" {rng.choice(tests)})")

    def condition(self, depth=2):
        rng, chance = self.rng, self.rng.random()
        column = rng.choice(self.columns)
        if depth <= 0 or chance < 0.45:
            return self.test_of(column.name, column)
        if chance < 0.75:
            narrow = Expressions(rng, [column]) if rng.random() < 0.3 else self
            operands = [narrow.condition(depth - 1) for _ in range(rng.choice([2, 2, 3]))]
            both = joined("", rng.choice([" AND ", " AND ", " OR "]), operands)
            return node("boolean", rng.choice(["(", "(", "(", "(NOT "]), "(", both, "))")
        if chance < 0.87:
            return self.test_of(Expressions(rng, [column]).of(column.kind, depth), column)
        if chance < 0.94:
            left, right = self.of(column.kind, depth - 1), self.of(column.kind, depth - 1)
            return node("boolean", "(", left, f" {rng.choice(COMPARISONS)} ", right, ")")
        return self.fill("boolean", rng.choice(FORMS["boolean"]), depth)

    def fill(self, kind, form, depth):
        form = re.sub(r"<([^<>]*)>", lambda m: self.rng.choice(m[1].split("|")), form)
        pieces = re.split(r"\{([a-z ]+)\}", form)
        return Node(kind, [self.of(p, depth - 1) if i % 2 else p for i, p in enumerate(pieces)])

    def of(self, kind, depth):
        rng = self.rng
        if depth > 0 and kind == "boolean":
            return self.condition(depth - 1)
        if depth > 0 and rng.random() < 0.7:
            if kind in FORMS and rng.random() < 0.75:
                return self.fill(kind, rng.choice(FORMS[kind]), depth)
            return self.fill(kind, rng.choice(ANY_KIND).format(f"{{{kind}}}"), depth)
        names = [column.name for column in self.columns if column.kind == kind]
        if names and rng.random() < 0.9:
            return node(kind, rng.choice(names))
        return node(kind, literal(kind, rng.choice(USUAL_CONSTANTS[kind])))

    def scalar(self):
        """A column, a function of one, or an expression of several."""
        column, chance = self.rng.choice(self.columns), self.rng.random()
        if chance < 0.65:
            return node(column.kind, column.name)
        source = Expressions(self.rng, [column]) if chance < 0.85 else self
        return source.of(self.rng.choice([column.kind, column.kind, "integer", "boolean"]), 2)
