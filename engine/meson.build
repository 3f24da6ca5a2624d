foreach folder : ['api', 'exec', 'expr', 'load', 'plan', 'sql', 'table']
  subdir(folder)
endforeach
