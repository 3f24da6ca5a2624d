sources += files(
  'chunks.c', 'cursor.c', 'merge_sort.c', 'operator.c', 'records.c', 'slots.c', 'sort.c',
  'stream.c',
)
