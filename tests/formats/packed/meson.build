suites += {'packed': files('bitmap.c', 'count_index.c', 'sequences.c')}
