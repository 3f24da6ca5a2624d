sources += files('count_index.c')
