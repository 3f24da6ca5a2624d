suites += {'packed': files('bitmap.c', 'count_index.c', 'count_tree.c', 'sequences.c')}
