/* sdsl's bit vector (rank_support_v5, select_support_mcl) and wavelet matrix (wm_int), for C. The
 * loops over queries are on sdsl's side, so that its calls are inlined. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct peer_bits peer_bits;
peer_bits *peer_bits_build(const uint64_t *words, uint64_t size);
uint64_t peer_bits_extra_bytes(const peer_bits *bits);
void peer_bits_ranks(const peer_bits *bits, const uint64_t *at, size_t count, uint64_t *out);
void peer_bits_selects(const peer_bits *bits, const uint64_t *ranks, size_t count, uint64_t *out);
void peer_bits_free(peer_bits *bits);

typedef struct peer_matrix peer_matrix;
peer_matrix *peer_matrix_build(const uint32_t *codes, size_t rows);
uint64_t peer_matrix_bytes(const peer_matrix *matrix);
void peer_matrix_access(const peer_matrix *matrix, const uint32_t *rows, size_t count,
                        uint32_t *out);
void peer_matrix_rank(const peer_matrix *matrix, const uint32_t *codes, const uint32_t *rows,
                      size_t count, uint32_t *out);
void peer_matrix_select(const peer_matrix *matrix, const uint32_t *codes, const uint32_t *ranks,
                        size_t count, uint32_t *out);
void peer_matrix_free(peer_matrix *matrix);

#ifdef __cplusplus
}
#endif
