/* The portable byte kernels. */
#define VECTOR_BYTES 16
#include "kernels/bytes/expand.h"

static size_t find(rfl_string haystack, rfl_string needle) {
    if (needle.size == 0) return 0;
    if (needle.size > haystack.size) return SIZE_MAX;
    const char *found = memmem(haystack.data, haystack.size, needle.data, needle.size);
    return found ? (size_t)(found - haystack.data) : SIZE_MAX;
}

void rfl_bytes_use_scalar(rfl_byte_kernels *table) {
    *table = (rfl_byte_kernels){find, expand_symbols, weigh_clues, restore_prefixes};
}
