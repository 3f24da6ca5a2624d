suites += {'source': files('source.c', 'spelling.c', 'stage.c', '../../engine/load/fixture.c')}
