sources += files('aggregate.c', 'dense.c', 'hashed.c', 'join.c', 'keys.c', 'ranks.c', 'sums.c')
