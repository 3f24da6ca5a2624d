sources += files('catalog.c', 'db.c', 'options.c', 'query.c', 'report.c', 'result.c', 'write.c')
