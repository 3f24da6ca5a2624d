sources += files(
  'batches.c', 'derive.c', 'handle.c', 'lexicon.c', 'lists.c', 'order.c', 'probe.c', 'recode.c',
  'series.c',
)
