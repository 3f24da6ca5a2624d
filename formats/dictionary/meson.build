sources += files('sort.c')
