sources += files('csv.c', 'dialect.c', 'records.c')
