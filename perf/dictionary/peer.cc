#include "perf/dictionary/peer.h"

#include <cstring>
#include <marisa.h>

struct peer : marisa::Trie {};

peer *peer_build(const peer_string *values, size_t count) {
    marisa::Keyset keys;
    for (size_t i = 0; i < count; i++) keys.push_back(values[i].data, values[i].size);
    peer *trie = new peer;
    trie->build(keys);
    return trie;
}

void peer_free(peer *trie) {
    delete trie;
}

size_t peer_size(const peer *trie) {
    return trie->io_size();
}

void peer_encode(const peer *trie, const peer_string *values, size_t count, uint32_t *ids) {
    marisa::Agent agent;
    for (size_t i = 0; i < count; i++) {
        agent.set_query(values[i].data, values[i].size);
        ids[i] = trie->lookup(agent) ? static_cast<uint32_t>(agent.key().id()) : UINT32_MAX;
    }
}

void peer_decode(const peer *trie, const uint32_t *ids, size_t count, char *text,
                 peer_string *out) {
    marisa::Agent agent;
    for (size_t i = 0; i < count; i++) {
        agent.set_query(static_cast<size_t>(ids[i]));
        trie->reverse_lookup(agent);
        out[i] = {text, agent.key().length()};
        std::memcpy(text, agent.key().ptr(), out[i].size);
        text += out[i].size;
    }
}
