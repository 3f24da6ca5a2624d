suites += {'sequence': files('examples.c', 'model.c', 'plain.c') + ask_sources}
