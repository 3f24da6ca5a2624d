sources += files('value.c')
