suites += {'text': files('export.c', 'queries.c', '../change/calls.c') + ask_sources}
