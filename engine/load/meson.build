sources += files(
  'batches.c', 'column.c', 'feed.c', 'input.c', 'load.c', 'options.c', 'parcel.c', 'schema.c',
  'segments.c', 'survey.c', 'typing.c',
)
