sources += files(
  'chunks.c', 'cursor.c', 'entries.c', 'operator.c', 'order.c', 'records.c', 'slots.c',
  'sort.c', 'stream.c',
)
