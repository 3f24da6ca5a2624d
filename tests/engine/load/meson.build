suites += {
  'load': files('drift.c', 'fixture.c', 'inputs.c', 'public.c', 'segments.c', 'values.c'),
}
