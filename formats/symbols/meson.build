sources += files('build.c', 'list.c', 'strings.c', 'table.c')
