foreach folder : ['counts', 'dictionary', 'trie', 'words']
  subdir(folder)
endforeach
