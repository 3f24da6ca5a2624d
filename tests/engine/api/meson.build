ask_sources = files('../load/fixture.c', '../query/ask.c')
suites += {'api': files('results.c') + ask_sources}
