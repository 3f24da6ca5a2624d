foreach folder : ['dictionary', 'trie']
  subdir(folder)
endforeach
