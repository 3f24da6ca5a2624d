suites += {'allocation': files('allocation.c', '../change/calls.c') + ask_sources}
