suites += {'counts': files('counts.c')}
