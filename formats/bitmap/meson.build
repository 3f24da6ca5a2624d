sources += files('bitmap.c')
