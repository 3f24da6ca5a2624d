sources += files(
  'column.c', 'compact.c', 'excerpt.c', 'history.c', 'merge.c', 'rewrite.c', 'settings.c',
  'statement.c', 'vacuum.c', 'writer.c',
)
