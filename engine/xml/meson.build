sources += files('compact.c', 'export.c', 'forest.c', 'info.c', 'load.c', 'place.c', 'print.c')
