/* Functions of text. Positions count characters, from 1. A result that is a part of its argument
 * borrows the argument's bytes. */
#include <utf8proc.h>

#include "engine/expr/scalar.h"
#include "formats/value/scan.h"
#include "formats/value/utf8.h"

/* Defines a kernel from an expression of row `i`, whose first argument is `text`. */
#define PER_TEXT(name, member, expression)                                                         \
    static rfl_status name(rfl_call *call) {                                                       \
        const rfl_operand args[] = {call->args[0], call->args[1], call->args[2]};                  \
        const rfl_vector out = call->out;                                                          \
        RFL_EACH_ROW(call, i) {                                                                    \
            rfl_string text = rfl_text_at(&args[0], i);                                            \
            out.member[i] = (expression);                                                          \
        }                                                                                          \
        return RFL_OK;                                                                             \
    }

PER_TEXT(length, ints, (int64_t)rfl_character_count(text))
PER_TEXT(byte_length, ints, (int64_t)text.size)

/* Characters [begin, end), from 0, as far as the text has them. */
RFL_INLINE rfl_string slice(rfl_string text, rfl_wide begin, rfl_wide end) {
    begin = RFL_MAX(begin, 0);
    if (begin >= end || begin >= text.size) return RFL_STRING("");
    rfl_skip(&text, rfl_character_offset(text, (size_t)begin));
    if (end - begin < text.size) text.size = rfl_character_offset(text, (size_t)(end - begin));
    return text;
}

/* A negative start counts from the end, and a negative length reaches backwards. */
RFL_INLINE rfl_string substring_of(rfl_string text, rfl_wide start, rfl_wide count) {
    start += start < 0 ? (rfl_wide)rfl_character_count(text) : -1;
    return count < 0 ? slice(text, start + count, start) : slice(text, start, start + count);
}

static rfl_string left_of(rfl_string text, rfl_wide count) {
    return slice(text, 0, count < 0 ? count + rfl_character_count(text) : count);
}

static rfl_string right_of(rfl_string text, rfl_wide count) {
    return slice(text, count < 0 ? -count : rfl_character_count(text) - count, text.size);
}

PER_TEXT(substring, strings, substring_of(text, rfl_int_at(&args[1], i), rfl_int_at(&args[2], i)))
PER_TEXT(substring_to_end, strings, substring_of(text, rfl_int_at(&args[1], i), UINT64_MAX))
PER_TEXT(left, strings, left_of(text, rfl_int_at(&args[1], i)))
PER_TEXT(right, strings, right_of(text, rfl_int_at(&args[1], i)))

/* The offset of the first occurrence, or SIZE_MAX. */
RFL_INLINE size_t find(const rfl_worker *w, rfl_string text, rfl_string needle) {
    if (needle.size > text.size) return SIZE_MAX;
    if (needle.size != 1) return needle.size ? w->kernels->bytes.find(text, needle) : 0;
    const char *at = memchr(text.data, needle.data[0], text.size);
    return at ? (size_t)(at - text.data) : SIZE_MAX;
}

static int64_t position_of(const rfl_worker *w, rfl_string text, rfl_string needle) {
    text.size = find(w, text, needle);
    return text.size == SIZE_MAX ? 0 : (int64_t)rfl_character_count(text) + 1;
}

PER_TEXT(position, ints, position_of(call->w, text, rfl_text_at(&args[1], i)))

/* Cuts the text after the first separator, which is not empty; false if there is none. */
RFL_INLINE bool skip_part(const rfl_worker *w, rfl_string *text, rfl_string separator) {
    size_t at = find(w, *text, separator);
    if (at != SIZE_MAX) rfl_skip(text, at + separator.size);
    return at != SIZE_MAX;
}

RFL_INLINE rfl_string part_of(const rfl_worker *w, rfl_string text, rfl_string separator,
                              int64_t number) {
    if (!separator.size) return substring_of(text, number, 1);
    if (number < 0) {
        number += 2;
        for (rfl_string rest = text; skip_part(w, &rest, separator);) number++;
    }
    while (number > 1 && skip_part(w, &text, separator)) number--;
    if (number != 1) return RFL_STRING("");
    size_t end = find(w, text, separator);
    return (rfl_string){text.data, RFL_MIN(end, text.size)};
}

PER_TEXT(split_part, strings,
         part_of(call->w, text, rfl_text_at(&args[1], i), rfl_int_at(&args[2], i)))

static rfl_status replace(rfl_call *call) {
    rfl_writer writer = {call->w};
    RFL_EACH_ROW(call, i) {
        rfl_string text = rfl_text_at(&call->args[0], i), old = rfl_text_at(&call->args[1], i);
        size_t at = old.size ? find(call->w, text, old) : SIZE_MAX;
        call->out.strings[i] = text;
        if (at == SIZE_MAX) continue;
        for (; at != SIZE_MAX; at = find(call->w, text, old)) {
            RFL_TRY(rfl_writer_append(&writer, (rfl_string){text.data, at}));
            RFL_TRY(rfl_writer_append(&writer, rfl_text_at(&call->args[2], i)));
            rfl_skip(&text, at + old.size);
        }
        RFL_TRY(rfl_writer_append(&writer, text));
        call->out.strings[i] = rfl_writer_finish(&writer);
    }
    return RFL_OK;
}

/* Of a character of two bytes or more. */
static int32_t code_point(rfl_string character) {
    int32_t point;
    (void)utf8proc_iterate((const uint8_t *)character.data, (utf8proc_ssize_t)character.size,
                           &point);
    return point;
}

/* Without a set, whether it is one of Unicode's spaces; tabs and line ends are not. */
RFL_INLINE bool is_trimmed(rfl_string character, const rfl_string *set) {
    if (!set)
        return character.size == 1
                   ? character.data[0] == ' '
                   : utf8proc_category(code_point(character)) == UTF8PROC_CATEGORY_ZS;
    for (size_t at = 0, size; at < set->size; at += size) {
        size = rfl_character_size(*set, at);
        if (rfl_string_equal(character, (rfl_string){set->data + at, size})) return true;
    }
    return false;
}

static rfl_string trim_start(rfl_string text, const rfl_string *set) {
    while (text.size && is_trimmed((rfl_string){text.data, rfl_character_size(text, 0)}, set))
        rfl_skip(&text, rfl_character_size(text, 0));
    return text;
}

RFL_INLINE rfl_string last_character(rfl_string text) {
    size_t size = 1;
    while (size < 4 && size < text.size && (uint8_t)text.data[text.size - size] >> 6 == 2) size++;
    if (rfl_character_size(text, text.size - size) != size) size = 1;
    return (rfl_string){text.data + text.size - size, size};
}

static rfl_string trim_end(rfl_string text, const rfl_string *set) {
    while (text.size && is_trimmed(last_character(text), set))
        text.size -= last_character(text).size;
    return text;
}

static const rfl_string *set_at(const rfl_call *call, size_t i) {
    const rfl_operand *set = &call->args[1];
    return call->expr->arg_count > 1 ? &set->vector.strings[i & set->mask] : NULL;
}

PER_TEXT(ltrim, strings, trim_start(text, set_at(call, i)))
PER_TEXT(rtrim, strings, trim_end(text, set_at(call, i)))
PER_TEXT(trim, strings, trim_end(trim_start(text, set_at(call, i)), set_at(call, i)))

/* Changes the case of the 26 letters from `first` on, in a word of ASCII. */
RFL_INLINE uint64_t flip_letters(uint64_t word, char first) {
    uint64_t from_first = word + RFL_EACH_BYTE(0x80 - first);
    uint64_t past_last = word + RFL_EACH_BYTE(0x80 - first - 26);
    return word ^ rfl_high_bits(from_first & ~past_last) >> 2;
}

RFL_INLINE char *recase_ascii(char *out, rfl_string text, char first) {
    if (text.size < 8)
        for (size_t i = 0; i < text.size; i++)
            out[i] = (char)flip_letters((uint8_t)text.data[i], first);
    else
        RFL_EACH_WORD(at, text.size) {
            uint64_t word = flip_letters(rfl_load64(text.data + at), first);
            memcpy(out + at, &word, sizeof word);
        }
    return out + text.size;
}

/* The result is at most twice as long. Stray bytes stay as they are. */
static char *recase_unicode(char *out, rfl_string text, int32_t (*recase)(int32_t)) {
    for (size_t size; text.size; rfl_skip(&text, size)) {
        size = rfl_character_size(text, 0);
        uint8_t lead = (uint8_t)text.data[0];
        if (size == 1)
            *out++ = (char)(lead < 0x80 ? recase(lead) : lead);
        else
            out += utf8proc_encode_char(recase(code_point((rfl_string){text.data, size})),
                                        (uint8_t *)out);
    }
    return out;
}

RFL_INLINE rfl_status recase_each(rfl_call *call, char first, int32_t (*recase)(int32_t)) {
    rfl_writer writer = {call->w};
    RFL_EACH_ROW(call, i) {
        rfl_string text = rfl_text_at(&call->args[0], i);
        RFL_TRY(rfl_writer_reserve(&writer, 2 * text.size));
        writer.end = rfl_is_ascii(text) ? recase_ascii(writer.end, text, first)
                                        : recase_unicode(writer.end, text, recase);
        call->out.strings[i] = rfl_writer_finish(&writer);
    }
    return RFL_OK;
}

static rfl_status lower(rfl_call *call) {
    return recase_each(call, 'A', utf8proc_tolower);
}

static rfl_status upper(rfl_call *call) {
    return recase_each(call, 'a', utf8proc_toupper);
}

const rfl_scalar rfl_string_functions[] = {
    {RFL_STRICT("length"), "t", RFL_INTEGER, length},
    {RFL_STRICT("len"), "t", RFL_INTEGER, length},
    {RFL_STRICT("strlen"), "t", RFL_INTEGER, byte_length},
    {RFL_STRICT("lower"), "t", RFL_TEXT, lower},
    {RFL_STRICT("upper"), "t", RFL_TEXT, upper},
    {RFL_STRICT("trim"), "t|t", RFL_TEXT, trim},
    {RFL_STRICT("ltrim"), "t|t", RFL_TEXT, ltrim},
    {RFL_STRICT("rtrim"), "t|t", RFL_TEXT, rtrim},
    {RFL_STRICT("substring"), "ti", RFL_TEXT, substring_to_end},
    {RFL_STRICT("substring"), "tii", RFL_TEXT, substring},
    {RFL_STRICT("substr"), "ti", RFL_TEXT, substring_to_end},
    {RFL_STRICT("substr"), "tii", RFL_TEXT, substring},
    {RFL_STRICT("left"), "ti", RFL_TEXT, left},
    {RFL_STRICT("right"), "ti", RFL_TEXT, right},
    {RFL_STRICT("strpos"), "tt", RFL_INTEGER, position},
    {RFL_STRICT("instr"), "tt", RFL_INTEGER, position},
    {RFL_STRICT("replace"), "ttt", RFL_TEXT, replace},
    {RFL_STRICT("split_part"), "tti", RFL_TEXT, split_part},
    {{NULL}},
};
