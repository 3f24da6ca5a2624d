suites += {'column': files('choice.c', 'damage.c', 'model.c', 'sample.c', 'segment.c')}
