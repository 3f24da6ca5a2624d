suites += {'json': files('json.c', '../../engine/load/fixture.c')}
