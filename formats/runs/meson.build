sources += files('build.c', 'read.c')
