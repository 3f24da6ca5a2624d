sources += files('dictionary.c', 'sort.c', 'suffix.c', 'tree.c', 'unite.c')
