sources += files('piles.c', 'spill.c')
