sources += files('change.c', 'count_index.c', 'tree.c')
