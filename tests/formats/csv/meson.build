suites += {'csv': files('csv.c', '../../engine/load/fixture.c')}
