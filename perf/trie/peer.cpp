/* The shim over sdsl. Its selects count from 1, and ours from 0. */
#include "perf/trie/peer.h"

#include <algorithm>
#include <sdsl/bit_vectors.hpp>
#include <sdsl/wavelet_trees.hpp>

struct peer_bits {
    sdsl::bit_vector bits;
    sdsl::rank_support_v5<> rank;
    sdsl::select_support_mcl<> select;
};

peer_bits *peer_bits_build(const uint64_t *words, uint64_t size) {
    auto *peer = new peer_bits;
    peer->bits.resize(size);
    std::copy_n(words, (size + 63) / 64, peer->bits.data());
    sdsl::util::init_support(peer->rank, &peer->bits);
    sdsl::util::init_support(peer->select, &peer->bits);
    return peer;
}

uint64_t peer_bits_extra_bytes(const peer_bits *bits) {
    return sdsl::size_in_bytes(bits->rank) + sdsl::size_in_bytes(bits->select);
}

void peer_bits_ranks(const peer_bits *bits, const uint64_t *at, size_t count, uint64_t *out) {
    for (size_t i = 0; i < count; i++) out[i] = bits->rank.rank(at[i]);
}

void peer_bits_selects(const peer_bits *bits, const uint64_t *ranks, size_t count, uint64_t *out) {
    for (size_t i = 0; i < count; i++) out[i] = bits->select.select(ranks[i] + 1);
}

void peer_bits_free(peer_bits *bits) {
    delete bits;
}

struct peer_matrix {
    sdsl::wm_int<> matrix;
};

peer_matrix *peer_matrix_build(const uint32_t *codes, size_t rows) {
    sdsl::int_vector<> input(rows, 0, 32);
    std::copy_n(codes, rows, input.begin());
    auto *peer = new peer_matrix;
    sdsl::construct_im(peer->matrix, input);
    return peer;
}

uint64_t peer_matrix_bytes(const peer_matrix *matrix) {
    return sdsl::size_in_bytes(matrix->matrix);
}

void peer_matrix_access(const peer_matrix *matrix, const uint32_t *rows, size_t count,
                        uint32_t *out) {
    for (size_t i = 0; i < count; i++) out[i] = matrix->matrix[rows[i]];
}

void peer_matrix_rank(const peer_matrix *matrix, const uint32_t *codes, const uint32_t *rows,
                      size_t count, uint32_t *out) {
    for (size_t i = 0; i < count; i++) out[i] = matrix->matrix.rank(rows[i], codes[i]);
}

void peer_matrix_select(const peer_matrix *matrix, const uint32_t *codes, const uint32_t *ranks,
                        size_t count, uint32_t *out) {
    for (size_t i = 0; i < count; i++) out[i] = matrix->matrix.select(ranks[i] + 1, codes[i]);
}

void peer_matrix_free(peer_matrix *matrix) {
    delete matrix;
}
