foreach folder : ['counts', 'dictionary', 'trie']
  subdir(folder)
endforeach
