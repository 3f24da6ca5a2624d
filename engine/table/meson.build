sources += files('change.c', 'folder.c', 'info.c', 'manifest.c', 'schema.c', 'table.c', 'use.c', 'verify.c')
