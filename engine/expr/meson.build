sources += files(
  'arithmetic.c', 'compare.c', 'concat.c', 'conditional.c', 'dates.c', 'equal.c', 'evaluate.c',
  'list.c', 'logic.c', 'lookup.c', 'math.c', 'node.c', 'pattern.c', 'phrase.c', 'print.c',
  'regex.c', 'resolve.c', 'strftime.c', 'strings.c', 'types.c',
)
libraries += [dependency('libpcre2-8', version: '>=10.34'), dependency('libutf8proc')]
