suites += {'log': files('log.c', '../../engine/load/fixture.c')}
