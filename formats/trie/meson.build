sources += files(
  'alphabet.c', 'build.c', 'counts.c', 'decode.c', 'encodings.c', 'filter.c', 'join.c', 'node.c',
  'probe.c', 'shape.c', 'survey.c', 'verify.c',
)
