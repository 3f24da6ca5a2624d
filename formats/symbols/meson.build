sources += files('build.c', 'list.c', 'read.c', 'sieve.c', 'strings.c', 'table.c', 'train.c')
