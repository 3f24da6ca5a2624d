suites += {'change': files('calls.c', 'changes.c', 'crashes.c', 'model.c', 'races.c') + ask_sources}
