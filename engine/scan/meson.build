sources += files(
  'apply.c', 'bound.c', 'coded.c', 'condition.c', 'domain.c', 'fetch.c', 'frequent.c', 'histogram.c',
  'key_filter.c', 'phrase.c', 'prepare.c', 'reader.c', 'scan.c', 'selection.c', 'span.c',
  'weave.c',
)
