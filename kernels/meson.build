sources += files('kernels.c', 'memory.c', 'status.c', 'suggest.c', 'worker.c')
foreach folder : ['bits', 'bytes', 'fields', 'numbers', 'threads']
  subdir(folder)
endforeach
