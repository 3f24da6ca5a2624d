sources += files('loop.c')
