sources += files('json.c', 'object.c', 'token.c')
