sources += files(
  'build.c', 'column.c', 'encoding.c', 'filter.c', 'index.c', 'prepare.c', 'read.c', 'survey.c',
)
