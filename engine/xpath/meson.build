sources += files(
  'atoms.c', 'columns.c', 'compare.c', 'content.c', 'link.c', 'matches.c', 'names.c', 'nodes.c',
  'operator.c', 'order.c', 'outline.c', 'pairs.c', 'parse.c', 'reach.c', 'select.c', 'sift.c',
  'values.c', 'xpath.c',
)
