/* Widening. */
#include "engine/table/schema.h"

#include "tests/support/support.h"

static rfl_field plain(rfl_kind kind) {
    return (rfl_field){.type = rfl_type_of(kind)};
}

static rfl_field integer(uint8_t digits, bool fits_float) {
    return (rfl_field){.type = {RFL_INTEGER}, digits, fits_float};
}

static rfl_field decimal(uint8_t digits, uint8_t scale, bool fits_float) {
    return (rfl_field){.type = {RFL_DECIMAL, digits + scale, scale}, digits, fits_float};
}

static void expect_widening(rfl_field a, rfl_field b, const char *name) {
    rfl_type type = rfl_field_widen(a, b).type;
    rfl_type_label label = rfl_type_name(type);
    cr_expect_str_eq(label.text, name);
    cr_expect(rfl_type_equal(type, rfl_field_widen(b, a).type));
    cr_expect(rfl_type_widens_to(a.type, type) && rfl_type_widens_to(b.type, type));
    cr_expect_eq(rfl_type_widens_to(type, a.type),
                 type.kind == a.type.kind && type.scale == a.type.scale);
}

Test(schema, widens_without_loss) {
    expect_widening(plain(RFL_NULL), plain(RFL_DATE), "date");
    expect_widening(plain(RFL_BOOLEAN), plain(RFL_BOOLEAN), "boolean");
    expect_widening(integer(19, false), integer(1, true), "integer");
    expect_widening(integer(5, true), decimal(1, 2, true), "decimal(7,2)");
    expect_widening(decimal(16, 1, false), decimal(0, 2, true), "decimal(18,2)");
    expect_widening(integer(12, true), decimal(1, 7, true), "float");
    expect_widening(integer(17, false), decimal(1, 2, true), "text");
    expect_widening(decimal(3, 2, true), plain(RFL_FLOAT), "float");
    expect_widening(integer(19, false), plain(RFL_FLOAT), "text");
    expect_widening(plain(RFL_DATE), plain(RFL_TIMESTAMP), "timestamp");
    expect_widening(plain(RFL_BOOLEAN), integer(1, true), "text");
    expect_widening(plain(RFL_DATE), integer(8, true), "text");
    expect_widening(plain(RFL_TEXT), plain(RFL_FLOAT), "text");
}

Test(schema, remembers_what_earlier_numbers_need) {
    rfl_field both = rfl_field_widen(integer(2, true), integer(18, false));
    expect_widening(both, decimal(1, 1, true), "text");
}

Test(schema, merges_by_name_in_any_case) {
    rfl_worker *w = rfl_test_worker();
    rfl_field old[] = {{RFL_STRING("Day"), {RFL_DATE}}, {RFL_STRING("note"), {RFL_TEXT}}};
    rfl_field new[] = {{RFL_STRING("ok"), {RFL_BOOLEAN}}, {RFL_STRING("DAY"), {RFL_TIMESTAMP}}};
    rfl_field *fields;
    size_t places[2], count;
    RFL_ASSERT_OK(w,
                  rfl_schema_merge(w, rfl_test_arena(), old, 2, new, 2, places, &fields, &count));
    cr_assert(count == 3 && places[0] == 2 && places[1] == 0);
    cr_assert_str_eq(fields[0].name.data, "Day");
    cr_assert(fields[0].type.kind == RFL_TIMESTAMP && fields[2].type.kind == RFL_BOOLEAN);
}
