ask_sources = files('../load/fixture.c', '../query/ask.c')
suites += {'api': files('arrow.c', 'parameters.c', 'results.c') + ask_sources}
