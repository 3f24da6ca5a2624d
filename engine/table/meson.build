sources += files(
  'change.c', 'commit.c', 'editor.c', 'folder.c', 'handover.c', 'info.c', 'lineup.c', 'manifest.c', 'schema.c',
  'subset.c', 'table.c', 'use.c', 'verify.c',
)
