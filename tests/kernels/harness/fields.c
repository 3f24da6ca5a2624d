/* The field kernels. Their body is shared by all instruction sets, so each is compared with a
 * machine that reads one byte at a time. */
#include "tests/kernels/harness/harness.h"

enum { LONGEST = 400, TIMED = 1 << 16 };

typedef struct {
    uint32_t field_ends[LONGEST], record_ends[LONGEST];
    size_t fields, records;
    bool inside, unusual;
} model;

static model read_bytes(const char *text, size_t size, rfl_field_syntax syntax, bool inside) {
    enum { AT_START, IN_FIELD, CLOSED, CLOSED_AND_RETURNED } state = AT_START;
    model m = {.inside = inside};
    for (size_t i = 0; i < size; i++) {
        char c = text[i];
        bool ends_line = c == '\n' || c == syntax.line_end;
        bool ends_field = ends_line || c == syntax.delimiter;
        bool is_quote = c == syntax.quote && !ends_field;
        if (m.inside) {
            m.inside = !is_quote;
            state = is_quote ? CLOSED : IN_FIELD;
            continue;
        }
        m.unusual |= state == CLOSED ? !ends_field && c != '\r' : state > CLOSED && !ends_line;
        m.inside = is_quote && (state == AT_START || state == CLOSED);
        if (ends_field) m.field_ends[m.fields++] = (uint32_t)i;
        if (ends_line) m.record_ends[m.records++] = (uint32_t)m.fields;
        if (ends_field || (state == AT_START && c == ' ' && syntax.padded))
            state = AT_START;
        else
            state = state == CLOSED && c == '\r' ? CLOSED_AND_RETURNED : IN_FIELD;
    }
    return m;
}

static const char *random_text(rfl_check *c, size_t size, const char *alphabet) {
    char *text = rfl_check_memory(c, size, 63);
    for (size_t i = 0; i < size + 63; i++) text[i] = alphabet[rfl_check_below(c, strlen(alphabet))];
    return text;
}

static const char *delimited_text(rfl_check *c, size_t size, rfl_field_syntax *syntax) {
    static const char *const alphabets[] = {"a,\n\r\" ", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaa,,,,\n\"",
                                            "\",\"\n", ",\n"};
    *syntax = (rfl_field_syntax){',', rfl_check_below(c, 8) ? '"' : ',',
                                 rfl_check_below(c, 4) ? '\n' : '\r', !rfl_check_below(c, 4)};
    return random_text(c, size, alphabets[rfl_check_below(c, RFL_LENGTH(alphabets))]);
}

static const char *regular_text(rfl_check *c) {
    static const char row[] = "1024,some text,\"more, in quotes\",2024-01-31\n";
    rfl_check_case(c, "rows of %zu bytes", sizeof row - 1);
    char *text = rfl_check_memory(c, TIMED, 63);
    for (size_t i = 0; i < TIMED; i++) text[i] = row[i % (sizeof row - 1)];
    return text;
}

static void check_count_byte(rfl_check *c) {
    for (size_t size = 0; size < LONGEST; size++) {
        rfl_check_case(c, "%zu bytes", size);
        const char *text = random_text(c, size, "\n\x8a\x0b");
        size_t count = 0;
        for (size_t i = 0; i < size; i++) count += text[i] == '\n';
        RFL_CHECK(c, c->tested.fields.count_byte(text, size, '\n') == count);
    }
    const char *text = regular_text(c);
    RFL_BENCH(c, TIMED) c->tested.fields.count_byte(text, TIMED, '\n');
}

static void check_skip_ascii(rfl_check *c) {
    for (size_t size = 0; size < LONGEST; size++) {
        rfl_check_case(c, "%zu bytes", size);
        char *text = rfl_check_memory(c, size, 63);
        size_t first = rfl_check_below(c, size + 63);
        for (size_t i = 0; i < first; i++) text[i] &= 0x7f;
        text[first] |= (char)0x80;
        RFL_CHECK(c, c->tested.fields.skip_ascii(text, size) == RFL_MIN(first, size));
    }
    const char *text = regular_text(c);
    RFL_BENCH(c, TIMED) c->tested.fields.skip_ascii(text, TIMED);
}

static void check_follow_quotes(rfl_check *c) {
    rfl_field_syntax syntax;
    bool inside[2];
    for (size_t round = 0; round < 10 * LONGEST; round++) {
        size_t size = round % LONGEST;
        rfl_check_case(c, "%zu bytes, round %zu", size, round);
        const char *text = delimited_text(c, size, &syntax);
        c->tested.fields.follow_quotes(text, size, syntax, inside);
        RFL_CHECK(c, inside[0] == read_bytes(text, size, syntax, false).inside);
        RFL_CHECK(c, inside[1] == read_bytes(text, size, syntax, true).inside);
    }
    const char *text = regular_text(c);
    syntax = (rfl_field_syntax){',', '"', '\n'};
    RFL_BENCH(c, TIMED) c->tested.fields.follow_quotes(text, TIMED, syntax, inside);
}

static rfl_field_scan new_scan(rfl_check *c, size_t capacity, bool inside) {
    return (rfl_field_scan){rfl_check_memory(c, capacity * sizeof(uint32_t), 0),
                            rfl_check_memory(c, capacity * sizeof(uint32_t), 0), capacity, inside};
}

static void check_find_fields(rfl_check *c) {
    rfl_field_syntax syntax;
    for (size_t round = 0; round < 10 * LONGEST; round++) {
        size_t size = round % LONGEST;
        rfl_check_case(c, "%zu bytes, round %zu", size, round);
        const char *text = delimited_text(c, size, &syntax);
        bool inside = !rfl_check_below(c, 4);
        rfl_field_scan scan = new_scan(c, 128 + rfl_check_below(c, 300), inside);
        c->tested.fields.find_fields(text, size, syntax, &scan);
        model m = read_bytes(text, scan.scanned, syntax, inside);
        RFL_CHECK(c, scan.scanned == size || scan.fields + 64 >= scan.capacity);
        RFL_CHECK(c, scan.fields == m.fields && scan.fields < scan.capacity);
        RFL_CHECK(c, scan.records == m.records);
        RFL_CHECK(c, scan.inside == m.inside && scan.unusual == m.unusual);
        bool can_quote = syntax.quote != syntax.delimiter;
        RFL_CHECK(c, scan.has_quotes == (can_quote && memchr(text, syntax.quote, scan.scanned)));
        RFL_CHECK_SAME(c, scan.field_ends, m.field_ends, m.fields * sizeof(uint32_t));
        RFL_CHECK_SAME(c, scan.record_ends, m.record_ends, m.records * sizeof(uint32_t));
    }
    const char *text = regular_text(c);
    syntax = (rfl_field_syntax){',', '"', '\n'};
    rfl_field_scan scan = new_scan(c, TIMED, false);
    RFL_BENCH(c, TIMED) {
        scan.inside = false;
        c->tested.fields.find_fields(text, TIMED, syntax, &scan);
    }
}

void rfl_check_fields(rfl_check *c) {
    if (RFL_CHECK_KERNEL(c, fields.count_byte)) check_count_byte(c);
    if (RFL_CHECK_KERNEL(c, fields.skip_ascii)) check_skip_ascii(c);
    if (RFL_CHECK_KERNEL(c, fields.follow_quotes)) check_follow_quotes(c);
    if (RFL_CHECK_KERNEL(c, fields.find_fields)) check_find_fields(c);
}
