/* Building syntax trees, and the vocabulary that the parser and the binder share. */
#include "engine/sql/syntax.h"

static uint32_t mix(uint32_t hash, uint32_t value) {
    hash = (hash ^ value) * UINT32_C(0x9e3779b1);
    return hash ^ hash >> 15;
}

uint32_t rfl_syntax_hash_name(rfl_string name) {
    uint32_t hash = 1;
    for (size_t i = 0; i < name.size; i++) hash = mix(hash, (uint8_t)rfl_ascii_lower(name.data[i]));
    return hash;
}

rfl_status rfl_syntax_create(rfl_sql *sql, const rfl_syntax *shape, const rfl_syntax **out) {
    rfl_syntax *node;
    RFL_NEW(sql->w, sql->arena, node, 1);
    *node = *shape;
    node->hash = mix(rfl_syntax_hash_name(shape->text), shape->kind);
    /* The same text is another query where its question marks have other numbers. */
    if (shape->query && shape->text.size && memchr(shape->text.data, '?', shape->text.size))
        node->hash = mix(node->hash, (uint32_t)sql->numbered);
    if (shape->filter) node->hash = mix(node->hash, shape->filter->hash);
    if (shape->args.count) RFL_NEW(sql->w, sql->arena, node->args.items, shape->args.count);
    for (size_t i = 0; i < shape->args.count; i++) {
        node->args.items[i] = shape->args.items[i];
        node->hash = mix(node->hash, shape->args.items[i]->hash);
    }
    *out = node;
    return RFL_OK;
}

bool rfl_word_in(const char *words, rfl_string word) {
    char spaced[32] = " ";
    if (word.size == 0 || word.size + 3 > sizeof spaced) return false;
    for (size_t i = 0; i < word.size; i++) {
        if ((uint8_t)word.data[i] <= ' ') return false;
        spaced[i + 1] = rfl_ascii_lower(word.data[i]);
    }
    spaced[word.size + 1] = ' ';
    return strstr(words, spaced) != NULL;
}

const rfl_interval_unit *rfl_interval_unit_named(rfl_string name, bool allow_short) {
    static const rfl_interval_unit units[] = {
        {"millennium", "millennia", " mil mils ", RFL_MONTHS, 12000},
        {"century", "centuries", " cent ", RFL_MONTHS, 1200},
        {"decade", "decades", " dec decs ", RFL_MONTHS, 120},
        {"year", "years", " y yr yrs ", RFL_MONTHS, 12},
        {"quarter", "quarters", "", RFL_MONTHS, 3},
        {"month", "months", " mon mons ", RFL_MONTHS, 1},
        {"week", "weeks", " w ", RFL_DAYS, 7},
        {"day", "days", " d ", RFL_DAYS, 1},
        {"hour", "hours", " h hr hrs ", RFL_MICROSECONDS, INT64_C(3600000000)},
        {"minute", "minutes", " m min mins ", RFL_MICROSECONDS, 60000000},
        {"second", "seconds", " s sec secs ", RFL_MICROSECONDS, 1000000, true},
        {"millisecond", "milliseconds", " ms msec msecs ", RFL_MICROSECONDS, 1000, true},
        {"microsecond", "microseconds", " us usec usecs ", RFL_MICROSECONDS, 1},
    };
    for (const rfl_interval_unit *unit = units; unit < units + RFL_LENGTH(units); unit++)
        if (rfl_name_equal(name, rfl_string_of(unit->name)) ||
            rfl_name_equal(name, rfl_string_of(unit->plural)) ||
            (allow_short && rfl_word_in(unit->short_names, name)))
            return unit;
    return NULL;
}
