sources += files('bitvec.c')
