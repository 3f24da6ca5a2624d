suites += {
  'trie': files(
    'alphabet.c', 'bitvec.c', 'damage.c', 'encoding.c', 'join.c', 'model.c', 'queries.c',
  ),
}
