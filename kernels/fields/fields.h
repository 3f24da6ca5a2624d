/* Kernels that find the structure of delimited text, 64 bytes at a time. The bytes inside quotes
 * are the prefix XOR of the quote bits, as in simdjson (Langdale and Lemire); quotes that stand in
 * the middle of an unquoted field are first taken out. All of them read up to 63 bytes past the end
 * of the text. */
#pragma once

#include "kernels/base.h"

/* A quote opens a quoted stretch only at the start of a field, or straight after the quote that
 * closed one. Outside such stretches, a delimiter ends a field and a line end ends a record. */
typedef struct {
    char delimiter;
    char quote;    /* the same as the delimiter if nothing is quoted */
    char line_end; /* LF always ends a line; this is LF too, or CR */
    bool padded;   /* spaces may stand before an opening quote */
} rfl_field_syntax;

typedef struct {
    /* Given. Both arrays have room for `capacity` items, which is at least 128. */
    uint32_t *field_ends;  /* the offset of each byte that ends a field */
    uint32_t *record_ends; /* for each record, the number of fields up to its end */
    size_t capacity;
    bool inside; /* the text starts inside quotes; on return, the scanned part ends inside them */
    /* Found. */
    size_t fields, records, scanned;
    bool has_quotes; /* even stray ones */
    bool unusual;    /* some closing quote is not followed by a delimiter, a line end or CRLF */
} rfl_field_scan;

typedef struct {
    /* The occurrences of `byte`. */
    size_t (*count_byte)(const char *text, size_t size, char byte);
    /* How many bytes come before the first that is not ASCII. */
    size_t (*skip_ascii)(const char *text, size_t size);
    /* For text that starts a line: inside[0] tells whether it ends inside quotes if it starts
     * outside them, and inside[1] if it starts inside. */
    void (*follow_quotes)(const char *text, size_t size, rfl_field_syntax syntax, bool inside[2]);
    /* Scans text that starts a line, and is under 4 GiB, until it ends or the arrays are nearly
     * full. Leaves at least one item of each array free. */
    void (*find_fields)(const char *text, size_t size, rfl_field_syntax syntax,
                        rfl_field_scan *scan);
} rfl_field_kernels;

void rfl_fields_use_scalar(rfl_field_kernels *table);
void rfl_fields_use_avx2(rfl_field_kernels *table);
void rfl_fields_use_avx512(rfl_field_kernels *table);
void rfl_fields_use_neon(rfl_field_kernels *table);
