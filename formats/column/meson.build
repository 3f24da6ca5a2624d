sources += files('build.c', 'column.c', 'encoding.c', 'filter.c', 'prepare.c', 'read.c', 'survey.c')
