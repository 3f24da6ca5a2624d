sources += files(
  'build.c', 'census.c', 'code.c', 'form.c', 'lines.c', 'phrase.c', 'read.c', 'route.c',
  'search.c', 'seek.c', 'terms.c', 'tokens.c', 'tree.c', 'words.c',
)
libraries += dependency('libutf8proc')
