suites += {'words': files('model.c', 'phrase.c', 'sample.c')}
