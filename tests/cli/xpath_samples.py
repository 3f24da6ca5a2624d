"""Random documents, and random XPath that has a fair chance of finding something in them."""

NAMES = ["a", "a", "b", "b", "c", "d"]
WORDS = ["x", "y", "xy", "yx z", "é", "1", "2", "3", "10", "-2", "2.5", " 3 ", "007", "1.50"]
ATTRIBUTES = {
    "i": lambda rng: str(rng.randrange(-3, 12)),
    "p": lambda rng: f"{rng.randrange(40) / 4:.2f}",
    "s": lambda rng: rng.choice([*WORDS, ""]),
    "u": lambda rng: f"{rng.getrandbits(40):x}y",
}


class Documents:
    """Each has its own leaning to mixed content, and to children in a fixed order."""

    def __init__(self, rng):
        self.rng = rng
        self.mixed = rng.choice([0, 0.1, 0.5])
        self.ordered = rng.random() < 0.3
        self.space = rng.choice(["", "\n "])

    def filler(self):
        rng = self.rng
        if rng.random() >= self.mixed:
            return self.space
        word = rng.choice(WORDS)
        return rng.choice([word, word, word, f"<!--{word}-->", f"<?go {word.strip()}?>"])

    def element(self, name, depth):
        rng = self.rng
        chosen = [key for key in ATTRIBUTES if rng.random() < 0.4]
        start = name + "".join(f' {key}="{ATTRIBUTES[key](rng)}"' for key in chosen)
        if name == "d":
            return f"<{start}>{rng.randrange(12)}</d>"
        if depth == 0 or rng.random() < 0.35:
            return f"<{start}>{rng.choice(WORDS)}</{name}>" if rng.random() < 0.8 else f"<{start}/>"
        names = rng.choices(NAMES, k=rng.randint(1, 4))
        children = sorted(names) if self.ordered else names
        inner = "".join(self.filler() + self.element(child, depth - 1) for child in children)
        return f"<{start}>{inner}{self.filler()}</{name}>"

    def document(self, records, root="r"):
        rng = self.rng
        parts = [self.space + self.element(rng.choice(NAMES), 2) for _ in range(records)]
        long = "".join(self.filler() + self.element(rng.choice(NAMES), 1) for _ in range(records))
        parts.insert(rng.randrange(records + 1), f"{self.space}<a><b>{long}<c/></b>x</a>")
        return f'<!--head--><{root} i="1">{"".join(parts)}{self.space}</{root}><?go tail?>'


class Expressions:
    def __init__(self, rng):
        self.rng = rng

    def pick(self, *makers):
        return self.rng.choice(makers)()

    def step(self, depth):
        rng = self.rng
        if rng.random() < 0.12:
            return rng.choice(["..", "..", "."])
        axis = rng.choice(
            [""] * 10
            + ["descendant::", "descendant-or-self::", "self::", "parent::"]
            + ["ancestor::", "ancestor-or-self::"]
        )
        return axis + rng.choice([*NAMES, "*", "*", "node()"]) + self.predicates(depth)

    def last_step(self, depth):
        test = self.rng.choice(
            ["@i", "@p", "@s", "@u", "@*", "text()", "text()", "comment()"]
            + ["processing-instruction()", "processing-instruction('go')"]
        )
        return test + self.predicates(depth)

    def predicates(self, depth):
        count = self.rng.choice([0, 0, 0, 1, 1, 2]) if depth else 0
        return "".join(f"[{self.predicate(depth - 1)}]" for _ in range(count))

    def predicate(self, depth):
        rng = self.rng
        if rng.random() < 0.7:
            return self.condition(depth)
        return rng.choice(
            ["1", "1", "2", "last()", "last() - 1", "position() < 3", "position() mod 2 = 0"]
            + ["position() = @i", "count(*)", "position() > 1 and @i"]
        )

    def relative(self, depth):
        rng = self.rng
        steps = [self.step(depth) for _ in range(rng.choice([0, 1, 1, 1, 2]))]
        if not steps or rng.random() < 0.25:
            steps.append(self.last_step(depth))
        if rng.random() < 0.05:
            steps.append("..")
        return "".join(step + rng.choice(["/"] * 7 + ["//"]) for step in steps[:-1]) + steps[-1]

    def nodes(self, depth):
        chance = self.rng.random()
        if chance < 0.08:
            return f"({self.relative(depth)} | {self.relative(depth)})" + self.predicates(1)
        if chance < 0.12:
            return f"({self.relative(depth)})[{self.predicate(0)}]"
        if chance < 0.16:
            return f"/*/{self.rng.choice(NAMES)}/{self.last_step(0)}"
        return "." if chance < 0.25 else self.relative(depth)

    def literal(self):
        return f"'{self.rng.choice([*WORDS, '', 'a', 'b'])}'"

    def constant(self):
        return self.rng.choice(["0", "1", "2", "3", "2.5", "-2", "7", "10", "1.5"])

    def number(self, depth):
        rng = self.rng
        return self.pick(
            self.constant,
            lambda: f"count({self.nodes(depth)})",
            lambda: f"count({self.nodes(depth)})",
            lambda: f"sum({rng.choice(['d', './/d', '*/@i', './/@p', self.nodes(depth)])})",
            lambda: f"{rng.choice(['number', 'string-length'])}({self.nodes(depth)})",
            lambda: f"{rng.choice(['floor', 'ceiling', 'round', '-'])}({self.nodes(depth)})",
            lambda: f"(({self.nodes(depth)}) {rng.choice(['+', '-', '*', 'div', 'mod'])} 2)",
        )

    def string(self, depth):
        rng = self.rng
        function = rng.choice(["string", "string", "name", "local-name", "normalize-space"])
        return self.pick(
            self.literal,
            lambda: f"{function}()",
            lambda: f"{function}({self.nodes(depth)})",
            lambda: f"{function}({self.nodes(depth)})",
            lambda: f"concat({self.nodes(depth)}, {self.number(0)}, boolean(@i))",
            lambda: f"concat({self.substring(depth)}, 'y')",  # xmllint takes a lone "-" for 0
        )

    def substring(self, depth):
        rng = self.rng
        return self.pick(
            lambda: f"substring({self.nodes(depth)}, {self.constant()}{rng.choice(['', ', 1.5'])})",
            lambda: f"substring-{rng.choice(['before', 'after'])}(., {self.literal()})",
        )

    def operand(self, depth):
        return self.rng.choice([self.nodes, self.nodes, self.number, self.string])(depth)

    def condition(self, depth):
        rng = self.rng
        op = rng.choice(["=", "=", "=", "!=", "!=", "<", "<=", ">", ">="])
        search = rng.choice(["contains", "starts-with"])
        simpler = max(depth - 1, 0)
        return self.pick(
            lambda: self.nodes(depth),
            lambda: f"{self.nodes(depth)} {op} {self.pick(self.literal, self.constant)}",
            lambda: f"{self.nodes(depth)} {op} {self.pick(self.literal, self.constant)}",
            lambda: f"{self.operand(depth)} {op} {self.operand(depth)}",
            lambda: f"{self.operand(depth)} {op} {self.operand(depth)}",
            lambda: f"{self.operand(depth)} {op} boolean({self.operand(0)})",
            lambda: f"{search}({self.nodes(depth)}, {self.literal()})",
            lambda: f"{search}({self.operand(depth)}, {self.operand(0)})",
            lambda: f"not({self.condition(simpler)})",
            lambda: f"({self.condition(simpler)} {rng.choice(['and', 'or'])} {self.condition(0)})",
        )

    def path(self):
        """Gives the same in a table of several documents as in each of them."""
        rng = self.rng
        start = rng.choice(["//", "//", "/*/", "/*/*/", "/*/a/b/"])
        if rng.random() < 0.1:
            return f"{start}{rng.choice(NAMES)}[{rng.choice(['1', 'last()'])}]{self.predicates(1)}"
        if rng.random() < 0.5:
            return f"{start}{rng.choice([*NAMES, '*', 'node()'])}[{self.predicate(1)}]"
        path = start + self.relative(2)
        return path if rng.random() < 0.8 else f"{path} | {start}{self.relative(1)}"

    def whole(self):
        """Looks at all of a document's nodes together."""
        path = self.path()
        return self.pick(
            lambda: f"({path})[{self.predicate(0)}]",
            lambda: f"({path})[{self.rng.randrange(1, 400)}]",
            lambda: f"{self.rng.choice(['count', 'string', 'name', 'boolean'])}({path})",
            lambda: f"string(sum(({path})/@p))",
            lambda: f"({path}) {self.rng.choice(['=', '!=', '<'])} {self.operand(0)}",
        )
