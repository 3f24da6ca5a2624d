suites += {'spill': files('piles.c', 'queries.c') + ask_sources}
