sources += files(
  'aggregate.c', 'dense.c', 'extremes.c', 'groups.c', 'hashed.c', 'join.c', 'keys.c', 'ranks.c',
  'select.c', 'sums.c',
)
