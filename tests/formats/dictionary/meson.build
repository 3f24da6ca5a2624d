suites += {
  'dictionary': files(
    'dictionary.c', 'like.c', 'sort.c', 'strings.c', 'suffix.c', 'symbols.c', 'unite.c',
  ),
}
