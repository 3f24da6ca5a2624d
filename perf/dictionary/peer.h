/* marisa-trie, the peer, for C. Its ids are dense, but not in the order of the values. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct peer peer;
/* Laid out as rfl_string is. */
typedef struct {
    const char *data;
    size_t size;
} peer_string;

peer *peer_build(const peer_string *values, size_t count);
void peer_free(peer *trie);
size_t peer_size(const peer *trie);
/* UINT32_MAX for a value that the trie lacks. */
void peer_encode(const peer *trie, const peer_string *values, size_t count, uint32_t *ids);
/* `text` has room for the values. */
void peer_decode(const peer *trie, const uint32_t *ids, size_t count, char *text, peer_string *out);

#ifdef __cplusplus
}
#endif
