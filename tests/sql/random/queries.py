"""Random queries whose answers SQL fixes: every LIMIT has a total order, and nothing depends on a
float whose last bits vary with the order of adding."""

from dataclasses import dataclass

from expressions import OPTIONAL, Column, Expressions, Node, joined, node
from tables import COLUMNS

INEXACT = "inexact"
EXACT_NUMBERS = ("integer", "extreme integer", "decimal")
DIRECTIONS = ["", "", " DESC", " DESC", " NULLS FIRST", " DESC NULLS FIRST"]


@dataclass
class Query:
    sql: Node
    columns: list  # named c0, c1 and so on
    ordered: bool

    def digest(self):
        """A query of one row that depends on all of this one's."""
        items = [("integer", "count(*)")]
        for column in self.columns:
            name, kind = column.name, column.kind
            items += [("integer", f"count({name})")]
            if kind != INEXACT:
                items += [(kind, f"min({name})"), (kind, f"max({name})")]
                items += [("integer", f"count(DISTINCT {name})")]
            if kind in EXACT_NUMBERS or kind == "text":
                items += [("decimal", f"sum({'strlen' if kind == 'text' else ''}({name}))")]
        return select([node(*item) for item in items], [" FROM (", self.sql, ")"])


def select(items, rest, distinct=False):
    named = [node("", item, f" AS c{i}") for i, item in enumerate(items)]
    sql = node("", "SELECT DISTINCT " if distinct else "SELECT ", joined("", ", ", named), *rest)
    return Query(sql, [Column(f"c{i}", item.kind) for i, item in enumerate(items)], False)


class Queries:
    def __init__(self, rng, tables):
        self.rng, self.tables = rng, tables

    def chance(self, share):
        return self.rng.random() < share

    # ---- FROM and WHERE ----

    def table(self, alias, table=None):
        table = table or self.rng.choice(self.tables)
        columns = [Column(f"{alias}.{c}", k, table.values[c]) for c, (k, _) in COLUMNS.items()]
        columns.append(Column(f"{alias}._row", "integer", range(table.rows)))
        return node("", f"{table.name} AS {alias}"), columns

    def derived(self, alias, depth):
        query = self.any(depth - 1)
        if any(column.kind == INEXACT for column in query.columns):
            return self.table(alias)
        columns = [Column(f"{alias}.{column.name}", column.kind) for column in query.columns]
        sql = query.sql
        if self.chance(0.3):
            sql = node("", "WITH w AS (", sql, ") FROM w", node(OPTIONAL, " UNION ALL FROM w"))
        return node("", "(", sql, f") AS {alias}"), columns

    def join_side(self, alias, key):
        """A source in which few rows share a value of the key, so that a join stays small."""
        if key in ("id", "_row") or self.chance(0.5):
            source, columns = self.table(alias, None if key in ("id", "_row") else self.tables[0])
            return source, columns, f"{alias}.{key}"
        source, columns = self.table("t")
        expressions = Expressions(self.rng, columns)
        items = [node(COLUMNS[key][0], key), self.aggregate(expressions, exact=True)]
        query = select(items, [" FROM ", source, self.where(columns, 0), " GROUP BY 1"])
        columns = [Column(f"{alias}.{column.name}", column.kind) for column in query.columns]
        return node("", "(", query.sql, f") AS {alias}"), columns, f"{alias}.c0"

    def join(self, left, columns, alias):
        key = self.rng.choice([*COLUMNS, "id", "id", "word", "_row"])
        kind = COLUMNS.get(key, ["integer"])[0]
        right, more, right_key = self.join_side(alias, key)
        alike = [column.name for column in columns if column.kind == kind]
        named = [name for name in alike if name.endswith("." + key)]
        on = [f"{self.rng.choice(named if named and self.chance(0.7) else alike)} = {right_key}"]
        if self.chance(0.4):
            extra = Expressions(self.rng, self.rng.choice([columns, more, columns + more]))
            on.append(node(OPTIONAL, " AND ", extra.condition(1)))
        if self.chance(0.25):
            other = self.rng.choice(more)
            mine = Expressions(self.rng, columns).of(other.kind, self.rng.choice([0, 0, 1]))
            operator = self.rng.choice(["=", "=", "<", "IS NOT DISTINCT FROM"])
            on.append(node(OPTIONAL, " AND ", mine, f" {operator} {other.name}"))
        how = self.rng.choice([" JOIN ", " JOIN ", " LEFT JOIN ", " LEFT JOIN ", " RIGHT JOIN "])
        return node("", left, how, right, " ON ", *on), columns + more

    def source(self, depth):
        if depth > 0 and self.chance(0.12):
            return self.derived("t", depth)
        source, columns = self.table("t")
        for alias in "uvw":
            if depth <= 0 or not self.chance(0.2 if alias == "u" else 0.4):
                break
            source, columns = self.join(source, columns, alias)
        return source, columns

    def subquery_test(self, columns):
        column = self.rng.choice(columns)
        source, inner = self.table("s")
        item = Expressions(self.rng, inner).of(column.kind, self.rng.choice([0, 0, 1]))
        rest = [" FROM ", source, self.where(inner, 0), "))"]
        if self.chance(0.3):
            comparison = self.rng.choice(["= (SELECT min(", "< (SELECT max("])
            return node("boolean", f"({column.name} {comparison}", item, ")", *rest)
        negation = self.rng.choice(["", "NOT "])
        return node("boolean", f"({column.name} {negation}IN (SELECT ", item, *rest)

    def where(self, columns, depth):
        if self.chance(0.25):
            return ""
        conditions = [Expressions(self.rng, columns).condition()]
        rows = [column for column in columns if column.name.endswith("._row")]
        if rows and self.chance(0.15):
            conditions.append(Expressions(self.rng, rows).condition(0))
        if depth > 0 and self.chance(0.1):
            conditions.append(self.subquery_test(columns))
        operator = " OR " if self.chance(0.1) else " AND "
        return node(OPTIONAL, " WHERE ", joined("boolean", operator, conditions))

    # ---- SELECT ----

    def aggregate(self, expressions, exact=False):
        arg = expressions.scalar()
        calls = [("integer", "count(", ")"), ("integer", "count(DISTINCT ", ")")]
        calls += [(arg.kind, "min(", ")"), (arg.kind, "max(", ")")]
        if self.chance(0.3):
            calls += [(arg.kind, "quantile_disc(", f", {self.rng.choice([0, 0.25, 0.5, 1])})")]
        if arg.kind in EXACT_NUMBERS:
            calls += [(arg.kind, "sum(", ")")] * 3 + [(arg.kind, "sum(DISTINCT ", ")")]
        if arg.kind in ("integer", "decimal", "float") and not exact:
            names = ["avg", "avg", "stddev", "var_pop", "median", "sum"]
            calls += [(INEXACT, self.rng.choice(names) + "(", ")")] * 3
        kind, before, after = self.rng.choice(calls)
        parts = [before, node("", arg), after]
        if self.chance(0.3):
            kind, parts = "integer", ["count(*)"]
        if self.chance(0.12):
            parts.append(node(OPTIONAL, " FILTER (WHERE ", expressions.condition(1), ")"))
        return Node(kind, parts)

    def rows(self, depth):
        source, columns = self.source(depth)
        items = [Expressions(self.rng, columns).scalar() for _ in range(self.rng.randint(1, 4))]
        distinct = self.chance(0.25)
        return select(items, [" FROM ", source, self.where(columns, depth)], distinct)

    def groups(self, depth, keys=None, aggregates=None):
        source, columns = self.source(depth)
        # A grouping that reads one column can run on its histogram.
        read = [self.rng.choice(columns)] if self.chance(0.25) else columns
        expressions = Expressions(self.rng, read)
        count = self.rng.choice([0, 0, 1, 1, 1, 2, 2, 3, 6]) if keys is None else keys
        items = [expressions.scalar() for _ in range(count)]
        rest = [" FROM ", source, self.where(self.rng.choice([columns, columns, read]), depth)]
        if items:
            ordinals = ", ".join(str(i + 1) for i in range(count))
            rest += [" GROUP BY ", self.rng.choice([ordinals, ordinals, "ALL"])]
        if self.chance(0.15):
            measure = self.aggregate(expressions, exact=True)
            test = expressions.test_of(node("", measure), Column("", measure.kind))
            rest += [node(OPTIONAL, " HAVING ", test)]
        items += aggregates or [self.aggregate(expressions) for _ in range(self.rng.randint(1, 3))]
        return select(items, rest)

    def first_rows(self):
        """In the table's order, or sorted by what is not selected, and then by position."""
        source, columns = self.table("t")
        expressions = Expressions(self.rng, columns)
        items = [expressions.scalar() for _ in range(self.rng.randint(1, 4))]
        rest = [" FROM ", source, self.where(columns, 0)]
        if self.chance(0.6):
            rest.append(" ORDER BY ")
            for column in self.rng.sample(columns, self.rng.randrange(3)):
                rest.append(node(OPTIONAL, column.name, self.rng.choice(DIRECTIONS), ", "))
            rest.append("t._row" + self.rng.choice(DIRECTIONS))
        query = select(items, [*rest, self.limit()])
        return Query(query.sql, query.columns, True)

    def sets(self, depth):
        left = self.rows(depth - 1)
        parts = ["(", left.sql, ")"]
        for _ in range(self.rng.choice([1, 1, 2])):
            source, columns = self.table("t")
            items = [Expressions(self.rng, columns).of(c.kind, 0) for c in left.columns]
            right = select(items, [" FROM ", source, self.where(columns, 0)])
            operator = self.rng.choice([" UNION ALL ", " UNION ", " INTERSECT ", " EXCEPT "])
            parts += [operator, right.sql]
        return Query(Node("", parts), left.columns, False)

    def limit(self):
        offset = node(
            OPTIONAL, self.rng.choice([""] * 8 + [" OFFSET 1", " OFFSET 3", " OFFSET 2500"])
        )
        return node("", f" LIMIT {self.rng.choice([1, 5, 20, 100, 2100])}", offset)

    def ordered(self, query, first=None):
        """The exact columns fix the order, since they include the keys of any grouping."""
        names = [column.name for column in query.columns if column.kind != INEXACT]
        if not names:
            return query
        self.rng.shuffle(names)
        terms = [name + self.rng.choice(DIRECTIONS) for name in names]
        order = " ORDER BY " + ", ".join([first, *terms] if first else terms)
        limit = self.limit() if first or self.chance(0.8) else ""
        return Query(node("", query.sql, order, limit), query.columns, True)

    def any(self, depth=2):
        chance, count = self.rng.random(), [node("integer", "count(*)")]
        if chance < 0.12:
            return self.groups(depth, 0, count)
        if chance < 0.24:
            query = self.groups(depth, 1, count)
            return self.ordered(query, "c1 DESC") if self.chance(0.6) else query
        if chance < 0.34:
            return self.first_rows()
        make = self.groups if chance < 0.7 else self.rows if chance < 0.93 else self.sets
        query = make(depth)
        return self.ordered(query) if self.chance(0.5) else query

    def change(self):
        """A statement that changes a table. It spares `id`, which keeps joins on it small."""
        table = self.rng.choice(self.tables)
        source, columns = self.table("t", table)
        expressions, chance = Expressions(self.rng, columns), self.rng.random()
        scattered = f" WHERE (t.id // {self.rng.choice([1, 1, 70])}) % {self.rng.randint(2, 9)} = 1"
        test = self.subquery_test(columns) if self.chance(0.3) else expressions.condition(1)
        where = f"{scattered} AND {test}"
        if chance < 0.4:
            return f"DELETE FROM {source}{where}"
        names = self.rng.sample(list(COLUMNS)[1:], 2 if chance < 0.85 else 10)
        values = [str(expressions.of(COLUMNS[name][0], self.rng.randrange(2))) for name in names]
        if chance < 0.85:
            settings = ", ".join(map(" = ".join, zip(names, values, strict=True)))
            return f"UPDATE {source} SET {settings}{where}"
        rows = f"SELECT {', '.join(values)} FROM {source}{where} ORDER BY t._row LIMIT 3000"
        return f"INSERT INTO {table.name} ({', '.join(names)}) {rows}"
