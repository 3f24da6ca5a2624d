schedule_sources = files('schedule.c')
suites += {
  'cluster': files('../change/calls.c', 'changes.c', 'queries.c') + schedule_sources + ask_sources,
}
