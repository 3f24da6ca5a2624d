#include "engine/load/typing.h"

#include "engine/table/schema.h"
#include "formats/source/spelling.h"
#include "formats/value/calendar.h"
#include "formats/value/numeral.h"
#include "formats/value/text.h"

enum {
    AS_BOOLEAN = 1 << 0,
    WITH_POINT = 1 << 1,
    WITH_COMMA = 1 << 2,
    MONTH_FIRST = 1 << 3,
    DAY_FIRST = 1 << 4,
    AS_NUMBER = WITH_POINT | WITH_COMMA,
    AS_MOMENT = MONTH_FIRST | DAY_FIRST,
    ALL_WAYS = AS_BOOLEAN | AS_NUMBER | AS_MOMENT,
};

enum {
    PUNCTUATED = RFL_NUMBER_FRACTION | RFL_NUMBER_GROUPED,
    FLOATING = RFL_NUMBER_EXPONENT | RFL_NUMBER_INFINITE | RFL_NUMBER_NAN,
};

static unsigned ways_of(rfl_kind kind) {
    switch (kind) {
    case RFL_NULL: return ALL_WAYS;
    case RFL_BOOLEAN: return AS_BOOLEAN;
    case RFL_DATE:
    case RFL_TIMESTAMP: return AS_MOMENT;
    case RFL_TEXT: return 0;
    default: return AS_NUMBER;
    }
}

static unsigned allowed_ways(const rfl_load_settings *settings, rfl_type given) {
    unsigned ways = ways_of(given.kind);
    if (settings->decimal_comma)
        ways &= settings->decimal_comma == RFL_YES ? ~WITH_POINT : ~WITH_COMMA;
    if (settings->day_first) ways &= settings->day_first == RFL_YES ? ~MONTH_FIRST : ~DAY_FIRST;
    return ways;
}

/* ---- Values ---- */

static bool float_key(rfl_string text, const rfl_number *number, int64_t *key) {
    rfl_value value = {0};
    if (!rfl_number_to_float(number, &value.real)) return false;
    /* Digits past the nineteenth can still decide the last bit. */
    rfl_numeral numeral;
    if (number->traits & RFL_NUMBER_TRUNCATED && !(number->traits & RFL_NUMBER_GROUPED) &&
        rfl_numeral_read(text, &numeral))
        value.real = rfl_numeral_to_float(&numeral);
    *key = rfl_float_to_key(value.real);
    return true;
}

static bool key_of(const rfl_reading *reading, rfl_string spelling, int64_t *key) {
    rfl_type type = reading->field.type;
    rfl_string text = rfl_trim(spelling);
    if (type.kind == RFL_BOOLEAN) {
        rfl_value value = {0};
        bool parsed = rfl_value_parse(type, text, &value);
        *key = value.integer;
        return parsed;
    }
    if (type.kind == RFL_DATE || type.kind == RFL_TIMESTAMP) {
        rfl_moment moment;
        if (!rfl_moment_read(text, reading->day_first, &moment)) return false;
        *key = type.kind == RFL_DATE ? moment.micros / RFL_DAY : moment.micros;
        return type.kind == RFL_TIMESTAMP || moment.micros % RFL_DAY == 0;
    }
    rfl_number number;
    if (!rfl_number_read(text, reading->decimal_comma ? ',' : '.', &number)) return false;
    if (type.kind == RFL_FLOAT) return float_key(text, &number, key);
    if (!rfl_number_scale(&number, type.scale, key)) return false;
    return type.kind == RFL_INTEGER || rfl_magnitude(*key) < rfl_powers_of_ten[type.precision];
}

static bool key_of_printed(rfl_type type, rfl_string spelling, int64_t *key) {
    rfl_value value;
    bool parsed = rfl_value_parse(type, spelling, &value);
    *key = type.kind == RFL_FLOAT ? rfl_float_to_key(value.real) : value.integer;
    return parsed;
}

void rfl_reading_keys(const rfl_reading *reading, const rfl_spellings *column, int64_t *keys,
                      bool *nulls) {
    const rfl_spellings part = *column;
    rfl_type type = reading->field.type;
    bool scaled = (type.kind == RFL_INTEGER || type.kind == RFL_DECIMAL) && !reading->decimal_comma;
    for (uint32_t i = 0; i < part.count; i++) {
        rfl_string spelling = rfl_spellings_get(&part, i);
        rfl_number number;
        /* A short number is known to fit, or the column would not have this reading. */
        if (scaled && rfl_number_read_short(spelling, &number) && number.scale <= type.scale) {
            keys[i] = (int64_t)(number.digits * rfl_powers_of_ten[type.scale - number.scale]);
            nulls[i] = false;
        } else {
            nulls[i] = part.printed ? !key_of_printed(type, spelling, &keys[i])
                                    : !key_of(reading, spelling, &keys[i]);
            if (nulls[i]) keys[i] = 0;
        }
    }
}

/* ---- Evidence ---- */

RFL_INLINE void note_number(const rfl_number *number, rfl_digit_evidence *seen) {
    uint32_t whole = number->traits & RFL_NUMBER_EXPONENT ? RFL_WORD_DIGITS : number->whole;
    seen->traits |= number->traits;
    seen->whole = (uint8_t)RFL_MAX(seen->whole, RFL_MIN(whole, UINT8_MAX));
    seen->scale = (uint8_t)RFL_MAX(seen->scale, RFL_MIN(number->scale, UINT8_MAX));
    if (RFL_LIKELY(whole + number->scale <= 15)) return;
    int64_t key;
    if (!seen->beyond_float) seen->beyond_float = !rfl_number_fits_float(number);
    if (!(number->traits & (RFL_NUMBER_FRACTION | FLOATING)))
        seen->beyond_integer |= !rfl_number_scale(number, 0, &key);
}

static unsigned weigh_number(rfl_string text, unsigned ways, unsigned flaws, rfl_evidence *out) {
    unsigned readable = 0;
    for (unsigned comma = 0; comma < 2; comma++) {
        rfl_number number;
        if (!(ways & WITH_POINT << comma) || !rfl_number_read(text, comma ? ',' : '.', &number))
            continue;
        if (number.traits & flaws) continue;
        out->has_values |= number.whole || number.scale;
        note_number(&number, &out->digits[comma]);
        readable |= WITH_POINT << comma;
        if (comma || number.traits & PUNCTUATED) continue;
        note_number(&number, &out->digits[1]);
        return ways & AS_NUMBER;
    }
    return readable;
}

static unsigned weigh_moment(rfl_string text, unsigned ways, bool exactly, rfl_evidence *out) {
    unsigned readable = 0;
    for (unsigned day_first = 0; day_first < 2; day_first++) {
        rfl_moment moment;
        if (!(ways & MONTH_FIRST << day_first) || !rfl_moment_read(text, day_first, &moment))
            continue;
        if (moment.truncated && exactly) return 0;
        out->has_values = true;
        out->has_times |= moment.has_time;
        out->has_ambiguous_dates |= moment.ambiguous;
        if (!moment.ambiguous) return ways & AS_MOMENT;
        readable |= MONTH_FIRST << day_first;
    }
    return readable;
}

/* Which of `ways` read the text without loss. No text is of two kinds. */
static unsigned weigh(rfl_string text, unsigned ways, rfl_evidence *out) {
    unsigned readable = weigh_number(text, ways, RFL_NUMBER_PADDED | RFL_NUMBER_TRUNCATED, out);
    if (!readable) readable = weigh_moment(text, ways, true, out);
    bool truth;
    if (readable || !(ways & AS_BOOLEAN) || !rfl_boolean_read(text, &truth)) return readable;
    out->has_values = true;
    return AS_BOOLEAN;
}

/* Which of `ways` read the text as a value of a given type. */
static unsigned weigh_as(rfl_type type, rfl_string text, unsigned ways, rfl_evidence *out) {
    unsigned readable = 0;
    for (unsigned way = 1; way <= ways; way *= 2) {
        rfl_reading reading = {{.type = type}, way == WITH_COMMA, way == DAY_FIRST};
        int64_t key;
        if (ways & way && key_of(&reading, text, &key)) readable |= way;
    }
    weigh_number(text, readable, 0, out);
    weigh_moment(text, readable, false, out);
    return readable;
}

bool rfl_evidence_is_misfit(const rfl_load_settings *settings, rfl_type type, rfl_string spelling) {
    rfl_evidence unused = {0};
    rfl_string text = rfl_trim(spelling);
    return text.size && !rfl_spelling_is_placeholder(text) &&
           !weigh_as(type, text, allowed_ways(settings, type), &unused);
}

/* Notes why a column is text, if its first spellings suggest that it was not meant to be. */
static void blame(const rfl_chunk_column *column, rfl_string culprit, rfl_evidence *out) {
    enum { PROBED = 32 };
    size_t size = RFL_MIN(culprit.size, sizeof out->culprit - 3), typed = 0, texts = 0;
    while (size && size < culprit.size && (culprit.data[size] & 0xc0) == 0x80) size--;
    out->culprit[0] = out->culprit[size + 1] = '"';
    for (size_t i = 0; i < size; i++)
        out->culprit[i + 1] = (uint8_t)culprit.data[i] < ' ' ? ' ' : culprit.data[i];
    for (uint32_t i = 0; i < RFL_MIN(column->spellings.count, PROBED); i++) {
        rfl_kind kind = rfl_spelling_kind(rfl_trim(rfl_spellings_get(&column->spellings, i)));
        bool plain = kind == RFL_TEXT || (column->traits & RFL_TRAIT_STRINGS && kind < RFL_DATE);
        texts += plain;
        typed += !plain && kind != RFL_NULL;
    }
    out->mostly_typed = typed && typed >= texts;
}

/* Passes over the short numbers from spelling `i` on that tell nothing new of the ways of reading,
 * which are ways of reading numbers, and gives the place of the first other spelling. */
static uint32_t weigh_short_numbers(rfl_spellings part, uint32_t i, unsigned ways,
                                    rfl_evidence *out) {
    if (ways & ~AS_NUMBER || !(ways & WITH_POINT)) return i;
    rfl_number most = {0}, number;
    for (; i < part.count && rfl_number_read_short(rfl_spellings_get(&part, i), &number); i++) {
        if (number.scale && ways & WITH_COMMA) break;
        most.whole = RFL_MAX(most.whole, number.whole);
        most.scale = RFL_MAX(most.scale, number.scale);
        most.traits |= number.traits;
    }
    out->has_values |= most.whole > 0;
    note_number(&most, &out->digits[0]);
    note_number(&most, &out->digits[1]);
    return i;
}

void rfl_evidence_gather(const rfl_load_settings *settings, const rfl_chunk_column *column,
                         rfl_evidence *out, bool *has_misfits) {
    rfl_type given = rfl_load_rule(settings, column->name)->type;
    unsigned allowed = allowed_ways(settings, given), ways = allowed;
    if (!given.kind && column->traits & RFL_TRAIT_STRINGS) ways &= AS_MOMENT;
    bool blank_is_null = given.kind || column->traits & RFL_TRAIT_BLANK_IS_NULL;
    *out = (rfl_evidence){.traits = column->traits};
    for (uint32_t i = 0; i < column->spellings.count && (given.kind ? allowed : ways); i++) {
        if (!given.kind) i = weigh_short_numbers(column->spellings, i, ways, out);
        if (i == column->spellings.count) break;
        rfl_string spelling = rfl_spellings_get(&column->spellings, i), text = rfl_trim(spelling);
        unsigned readable =
            given.kind ? weigh_as(given, text, allowed, out) : weigh(text, ways, out);
        if (readable) {
            ways &= readable;
        } else if (text.size ? rfl_spelling_is_placeholder(text) : spelling.size || blank_is_null) {
            out->has_placeholders = true;
        } else if (given.kind) {
            *has_misfits = true;
        } else {
            ways = 0;
            blame(column, spelling, out);
        }
    }
    out->struck_out = ALL_WAYS & ~ways;
}

void rfl_evidence_declare(rfl_type type, const rfl_spellings *spellings, rfl_evidence *out) {
    rfl_digit_evidence seen = {0};
    bool exact = type.kind == RFL_INTEGER || type.kind == RFL_DECIMAL;
    for (uint32_t i = 0; exact && i < spellings->count; i++) {
        rfl_string spelling = rfl_spellings_get(spellings, i);
        rfl_number number;
        if (rfl_number_read_short(spelling, &number) || rfl_number_read(spelling, '.', &number))
            note_number(&number, &seen);
    }
    uint8_t whole = type.kind == RFL_DECIMAL ? type.precision - type.scale : seen.whole;
    *out = (rfl_evidence){.declared = {.type = type, whole, !seen.beyond_float}};
}

void rfl_evidence_merge(rfl_evidence *into, const rfl_evidence *later) {
    into->declared = rfl_field_widen(into->declared, later->declared);
    if (!into->culprit[0] && later->culprit[0]) {
        memcpy(into->culprit, later->culprit, sizeof into->culprit);
        into->mostly_typed = into->has_values || later->mostly_typed;
    }
    into->struck_out |= later->struck_out;
    into->traits |= later->traits;
    into->has_values |= later->has_values;
    into->has_placeholders |= later->has_placeholders;
    into->has_times |= later->has_times;
    into->has_ambiguous_dates |= later->has_ambiguous_dates;
    for (size_t i = 0; i < RFL_LENGTH(into->digits); i++) {
        rfl_digit_evidence a = into->digits[i], b = later->digits[i];
        into->digits[i] = (rfl_digit_evidence){
            a.traits | b.traits, RFL_MAX(a.whole, b.whole), RFL_MAX(a.scale, b.scale),
            a.beyond_float || b.beyond_float, a.beyond_integer || b.beyond_integer};
    }
}

/* ---- Decisions ---- */

static rfl_reading as_text(rfl_doubt doubt) {
    return (rfl_reading){{.type = rfl_type_of(RFL_TEXT)}, .doubt = doubt};
}

static rfl_type number_type(rfl_digit_evidence seen) {
    /* Where whole numbers have a plus and none has a minus, they are telephone numbers. */
    bool dialled = (seen.traits & ~RFL_NUMBER_GROUPED & ~RFL_NUMBER_LOOSE) == RFL_NUMBER_PLUS;
    if (dialled || seen.beyond_integer) return rfl_type_of(RFL_TEXT);
    if (!(seen.traits & (RFL_NUMBER_FRACTION | FLOATING))) return rfl_type_of(RFL_INTEGER);
    unsigned digits = RFL_MAX(seen.whole, 1U) + seen.scale;
    if (!(seen.traits & FLOATING) && digits <= RFL_NARROW_DIGITS)
        return (rfl_type){RFL_DECIMAL, (uint8_t)digits, seen.scale};
    return rfl_type_of(seen.beyond_float ? RFL_TEXT : RFL_FLOAT);
}

static rfl_reading decide_number(const rfl_load_settings *settings, rfl_type given, unsigned ways,
                                 const rfl_evidence *evidence) {
    rfl_reading reading = {.decimal_comma = !(ways & WITH_POINT)};
    rfl_digit_evidence seen = evidence->digits[reading.decimal_comma];
    if (ways == AS_NUMBER && seen.traits & PUNCTUATED) {
        /* 1,234 is either of two numbers. So is 1.234, but nearly always it is the smaller. */
        if (evidence->digits[1].traits & RFL_NUMBER_FRACTION)
            return as_text(RFL_DOUBT_DECIMAL_MARK);
        if (seen.traits & RFL_NUMBER_FRACTION && evidence->traits & RFL_TRAIT_CONTINENTAL)
            reading.doubt = RFL_DOUBT_POINT;
    }
    bool loose = seen.traits & RFL_NUMBER_LOOSE && !(seen.traits & RFL_NUMBER_FRACTION);
    if (loose && !settings->decimal_comma) return as_text(RFL_DOUBT_DECIMAL_MARK);

    rfl_type type = given.kind ? given : number_type(seen);
    if (type.kind == RFL_TEXT) return as_text(RFL_DOUBT_NONE);
    uint8_t whole = type.kind == RFL_DECIMAL ? type.precision - type.scale
                                             : RFL_MIN(seen.whole, RFL_WORD_DIGITS);
    reading.field = (rfl_field){.type = type, whole, !seen.beyond_float};
    return reading;
}

static rfl_reading decide_moment(rfl_type given, unsigned ways, const rfl_evidence *evidence) {
    if (ways == AS_MOMENT && evidence->has_ambiguous_dates) return as_text(RFL_DOUBT_DATE_ORDER);
    rfl_type type =
        given.kind ? given : rfl_type_of(evidence->has_times ? RFL_TIMESTAMP : RFL_DATE);
    return (rfl_reading){{.type = type}, .day_first = !(ways & MONTH_FIRST)};
}

static rfl_reading decide(const rfl_load_settings *settings, rfl_type given, rfl_kind stored,
                          const rfl_evidence *evidence) {
    unsigned ways = allowed_ways(settings, given) & ~evidence->struck_out;
    if (!ways && ways_of(given.kind) == AS_MOMENT) return as_text(RFL_DOUBT_DATE_ORDER);
    if (!ways) return as_text(given.kind && given.kind != RFL_TEXT ? RFL_DOUBT_DECIMAL_MARK : 0);
    if (!given.kind && !evidence->has_values) {
        /* NA and NaN are words, unless the table knows better. */
        bool floats = evidence->digits[0].traits & FLOATING;
        if (!floats && !evidence->has_placeholders) return (rfl_reading){0};
        ways &= stored ? ways_of(stored) & ~AS_BOOLEAN : 0;
        if (!ways) return as_text(RFL_DOUBT_NONE);
    }
    if (ways & AS_NUMBER) return decide_number(settings, given, ways & AS_NUMBER, evidence);
    if (ways & AS_MOMENT) return decide_moment(given, ways & AS_MOMENT, evidence);
    if (evidence->has_placeholders && !given.kind) return as_text(RFL_DOUBT_NONE);
    return (rfl_reading){{.type = rfl_type_of(RFL_BOOLEAN)}};
}

rfl_reading rfl_reading_decide(const rfl_load_settings *settings, rfl_type given,
                               const rfl_field *stored, const rfl_evidence *evidence) {
    rfl_kind known = stored && stored->type.kind ? stored->type.kind : evidence->declared.type.kind;
    rfl_reading reading = decide(settings, given, known, evidence);
    reading.field = rfl_field_widen(reading.field, evidence->declared);
    if (!stored || given.kind) return reading;
    if (stored->type.kind == RFL_TEXT) return as_text(RFL_DOUBT_NONE);
    bool becomes_text = rfl_field_widen(*stored, reading.field).type.kind == RFL_TEXT;
    return becomes_text && reading.field.type.kind != RFL_TEXT ? as_text(RFL_DOUBT_NONE) : reading;
}

bool rfl_reading_holds(const rfl_reading *earlier, const rfl_reading *later) {
    return ways_of(earlier->field.type.kind) == ways_of(later->field.type.kind) &&
           earlier->decimal_comma == later->decimal_comma && earlier->day_first == later->day_first;
}
