suites += {'value': files('calendar.c', 'cast.c', 'text.c')}
