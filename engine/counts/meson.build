sources += files('counts.c')
