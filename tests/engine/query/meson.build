suites += {'query': files('merge_sort.c', 'paths.c') + ask_sources}
