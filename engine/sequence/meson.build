sources += files('lexicon.c', 'order.c', 'probe.c', 'recode.c', 'strand.c')
