suites += {'trie': files('bitvec.c', 'encoding.c', 'model.c', 'queries.c')}
