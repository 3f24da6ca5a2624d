sources += files('change.c', 'folder.c', 'info.c', 'manifest.c', 'schema.c', 'table.c', 'verify.c')
