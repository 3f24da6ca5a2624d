sources += files('folder.c', 'frequent.c', 'guess.c', 'search.c', 'sql.c', 'tally.c')
