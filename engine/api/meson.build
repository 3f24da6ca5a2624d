sources += files(
  'catalog.c', 'db.c', 'options.c', 'parameters.c', 'query.c', 'report.c', 'result.c', 'stream.c',
  'write.c',
)
