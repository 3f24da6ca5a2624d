suites += {'query': files('entries.c', 'paths.c') + ask_sources}
