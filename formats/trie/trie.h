/* The wavelet trie: a sequence of codes that is its own index. */
#pragma once

#include "formats/column/encoding.h"

extern const rfl_encoding rfl_trie_encoding;
extern const rfl_encoding rfl_prefix_trie_encoding;
