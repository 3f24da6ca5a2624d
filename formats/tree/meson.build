sources += files(
  'annotate.c', 'annotation.c', 'build.c', 'children.c', 'container.c', 'encode.c', 'intern.c',
  'tree.c', 'verify.c', 'walk.c',
)
