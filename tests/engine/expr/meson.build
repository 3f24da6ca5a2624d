suites += {'expr': files('batches.c', 'building.c', 'functions.c', 'notation.c', 'operators.c')}
