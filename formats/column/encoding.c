#include "formats/column/encoding.h"

#include "formats/packed/packed.h"
#include "formats/runs/runs.h"
#include "formats/symbols/strings.h"
#include "formats/trie/trie.h"
#include "formats/words/words.h"

static const rfl_encoding *const encodings[RFL_ENCODING_COUNT] = {
    [RFL_ENCODING_PACKED] = &rfl_packed_encoding,
    [RFL_ENCODING_RUNS] = &rfl_runs_encoding,
    [RFL_ENCODING_TRIE] = &rfl_trie_encoding,
    [RFL_ENCODING_PREFIX_TRIE] = &rfl_prefix_trie_encoding,
    [RFL_ENCODING_SYMBOLS] = &rfl_symbols_encoding,
    [RFL_ENCODING_WORDS] = &rfl_words_encoding,
};

const rfl_encoding *rfl_encoding_get(unsigned id) {
    return id < RFL_ENCODING_COUNT ? encodings[id] : NULL;
}

rfl_encoding_id rfl_encoding_named(const char *name) {
    for (rfl_encoding_id id = 0; id < RFL_ENCODING_COUNT; id++)
        if (encodings[id] && strcmp(encodings[id]->name, name) == 0) return id;
    return RFL_ENCODING_AUTO;
}
