sources += files(
  'compact.c', 'job.c', 'load.c', 'message.c', 'partial.c', 'piece.c', 'query.c', 'rows.c',
  'share.c', 'split.c', 'statement.c', 'task.c',
)
