sources += files(
  'archive.c', 'charset.c', 'moment.c', 'names.c', 'number.c', 'reader.c', 'source.c', 'stage.c',
)
libraries += [
  dependency('zlib'), dependency('libzstd'), dependency('liblzma'), cc.find_library('bz2'),
  dependency('iconv'),
]
