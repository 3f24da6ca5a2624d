suites += {
  'table': files(
    '../../formats/column/sample.c', 'change.c', 'damage.c', 'faults.c', 'fixture.c', 'info.c', 'schema.c',
  ),
}
