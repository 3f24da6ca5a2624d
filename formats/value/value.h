/* Types, and values of them: one at a time, and in vectors. */
#pragma once

#include "kernels/worker.h"

/* Stored in files: never renumber. */
typedef enum {
    RFL_NULL = 0,      /* no value has been seen, so any type will do */
    RFL_BOOLEAN = 1,   /* 0 or 1 */
    RFL_INTEGER = 2,   /* 64 bits */
    RFL_DECIMAL = 3,   /* the value times 10^scale */
    RFL_FLOAT = 4,     /* IEEE double */
    RFL_DATE = 5,      /* days since 1970-01-01 */
    RFL_TIMESTAMP = 6, /* microseconds since 1970-01-01 00:00:00 UTC */
    RFL_TEXT = 7,
    RFL_HUGEINT = 8, /* 128 bits; in queries only, as are decimals of more than 18 digits */
} rfl_kind;

enum { RFL_NARROW_DIGITS = 18, RFL_WIDE_DIGITS = 38 };

typedef struct {
    uint8_t kind;             /* an rfl_kind */
    uint8_t precision, scale; /* of a decimal: all its digits, and those after the point; else 0 */
} rfl_type;

/* Which member of rfl_value and rfl_vector holds a type. */
typedef enum { RFL_AS_INT, RFL_AS_WIDE, RFL_AS_FLOAT, RFL_AS_STRING } rfl_layout;

static inline rfl_type rfl_type_of(rfl_kind kind) {
    return (rfl_type){.kind = (uint8_t)kind};
}

static inline bool rfl_type_equal(rfl_type a, rfl_type b) {
    return a.kind == b.kind && a.precision == b.precision && a.scale == b.scale;
}

static inline rfl_layout rfl_type_layout(rfl_type type) {
    if (type.kind == RFL_TEXT) return RFL_AS_STRING;
    if (type.kind == RFL_FLOAT) return RFL_AS_FLOAT;
    return type.kind == RFL_HUGEINT || type.precision > RFL_NARROW_DIGITS ? RFL_AS_WIDE
                                                                          : RFL_AS_INT;
}

/* The bytes of one item of a vector: 8 or 16. */
static inline size_t rfl_type_size(rfl_type type) {
    rfl_layout layout = rfl_type_layout(type);
    return layout == RFL_AS_INT || layout == RFL_AS_FLOAT ? 8 : 16;
}

/* "integer", "decimal(9,2)". Lives as long as the struct does. */
typedef struct {
    char text[24];
} rfl_type_label;
rfl_type_label rfl_type_name(rfl_type type);

/* One value, of a type known from elsewhere. */
typedef struct {
    union {
        int64_t integer;
        rfl_wide wide;
        double real;
        rfl_string string;
    };
    bool is_null;
} rfl_value;

/* Values of one type; their number is known from elsewhere. A vector borrows its arrays and its
 * strings' bytes, and whoever is handed one does not write to them. Under a NULL lies any number,
 * or any valid string. */
typedef struct {
    rfl_type type;
    union {
        void *data;
        int64_t *ints;
        rfl_wide *wides;
        double *floats;
        rfl_string *strings;
    };
    uint8_t *nulls; /* 1 for NULL, else 0; may be absent when there is none */
} rfl_vector;

static inline bool rfl_vector_is_null(const rfl_vector *vector, size_t i) {
    return vector->nulls && vector->nulls[i];
}

/* The items from `first` on. */
static inline rfl_vector rfl_vector_from(const rfl_vector *vector, size_t first) {
    return (rfl_vector){vector->type,
                        {(char *)vector->data + first * rfl_type_size(vector->type)},
                        vector->nulls ? vector->nulls + first : NULL};
}

/* Uninitialised items, and zeroed `nulls` if `nullable`. */
rfl_status rfl_vector_create(rfl_worker *w, rfl_arena *arena, rfl_type type, size_t count,
                             bool nullable, rfl_vector *out);
rfl_value rfl_vector_get(const rfl_vector *vector, size_t i);
void rfl_vector_set(rfl_vector *vector, size_t i, rfl_value value);
/* out[i] = in[picks[i]]. Strings keep pointing to the same bytes. */
rfl_status rfl_vector_pick(rfl_worker *w, rfl_arena *arena, const rfl_vector *in,
                           const uint32_t *picks, size_t count, rfl_vector *out);
/* Those of `count` items whose bits are set. None of them is NULL. */
rfl_status rfl_vector_keep(rfl_worker *w, rfl_arena *arena, const rfl_vector *in, size_t count,
                           const uint64_t *bits, rfl_vector *out);
/* Clears the bits of those of `count` items that are NULL. */
void rfl_vector_drop_nulls(const rfl_vector *in, size_t count, uint64_t *bits);
/* Sets the bits of those of `count` booleans that are true, and clears the others. */
void rfl_vector_truths(const rfl_worker *w, const rfl_vector *in, size_t count, uint64_t *bits);
/* A copy that borrows nothing: the strings' bytes move into the arena too. */
rfl_status rfl_vector_copy(rfl_worker *w, rfl_arena *arena, const rfl_vector *in, size_t count,
                           rfl_vector *out);
/* Points the strings to copies of their bytes. */
rfl_status rfl_strings_own(rfl_worker *w, rfl_arena *arena, rfl_string *strings, size_t count);
/* `count` NULLs. */
rfl_status rfl_vector_of_nulls(rfl_worker *w, rfl_arena *arena, rfl_type type, size_t count,
                               rfl_vector *out);

/* SQL's order: NULL last, NaN above every number, -0 equal to 0, text by bytes. */
int rfl_value_compare(rfl_type type, rfl_value a, rfl_value b);

/* One representative of the floats that SQL holds equal: 0 for -0, and one NaN for all. */
static inline double rfl_float_canonical(double value) {
    return __builtin_isnan(value) ? __builtin_nan("") : value + 0.0;
}

/* Floats as integers in the order of their bits: -NaN < -inf < -0 < 0 < inf < NaN. */
static inline int64_t rfl_float_to_key(double value) {
    int64_t bits = (int64_t)rfl_load64(&value);
    return bits < 0 ? bits ^ INT64_MAX : bits;
}

static inline double rfl_float_from_key(int64_t key) {
    double value;
    if (key < 0) key ^= INT64_MAX;
    memcpy(&value, &key, sizeof value);
    return value;
}

/* 10^exponent, for an exponent of 0 to 38. */
rfl_wide rfl_power_of_ten(unsigned exponent);
