sources += files(
  'indexed.c', 'join_order.c', 'lower.c', 'lower_group.c', 'lower_join.c', 'lower_ranks.c',
  'lower_scan.c', 'physical.c', 'plan.c', 'push_down.c', 'shape.c', 'stored.c',
)
