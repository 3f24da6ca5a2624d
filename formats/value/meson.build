sources += files('calendar.c', 'cast.c', 'format.c', 'numeral.c', 'parse.c', 'value.c')
