sources += files(
  'alphabet.c', 'build.c', 'counts.c', 'decode.c', 'encodings.c', 'filter.c', 'node.c', 'probe.c',
  'shape.c', 'verify.c',
)
