/* The byte kernels for NEON. Those that expand strings are as wide in portable C. */
#include "kernels/neon.h"

#include "kernels/bytes/bytes.h"

#define VECTOR_BYTES 64

RFL_INLINE uint64_t block_equal(const uint8_t *bytes, uint8_t byte) {
    return rfl_bits_of_equal(bytes, byte);
}

RFL_INLINE uint64_t places_of(const char *text, size_t count, char byte) {
    if (RFL_LIKELY(count == VECTOR_BYTES)) return block_equal((const uint8_t *)text, (uint8_t)byte);
    uint64_t places = 0;
    for (size_t i = 0; i < count; i++) places |= (uint64_t)(text[i] == byte) << i;
    return places;
}

#include "kernels/bytes/find.h"

RFL_INLINE uint8x16_t members(const uint8_t *from, uint8x16x2_t set) {
    uint8x16_t bytes = vld1q_u8(from);
    uint8x16_t rows = vqtbl2q_u8(set, vsliq_n_u8(bytes, bytes >> 7, 4));
    return vtstq_u8(rows, vqtbl1q_u8(rfl_byte_weights(), bytes >> 4));
}

RFL_INLINE uint64_t block_members(const uint8_t *bytes, const rfl_byte_set *set) {
    uint8x16x2_t rows = rfl_load_lanes(set->rows);
    return rfl_bits_of_bytes(members(bytes, rows), members(bytes + 16, rows),
                             members(bytes + 32, rows), members(bytes + 48, rows));
}

#include "kernels/bytes/rank.h"

void rfl_bytes_use_neon(rfl_byte_kernels *table) {
    table->find = find;
    use_ranks(table);
}
