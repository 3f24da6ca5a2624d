/* Casts of vectors, against DuckDB's answers. */
#include "formats/value/cast.h"

#include "formats/value/text.h"
#include "tests/support/support.h"

static const struct {
    rfl_type from, to;
    const char *in, *out; /* NULL if it does not fit */
} casts[] = {
    {{RFL_BOOLEAN}, {RFL_DECIMAL, 3, 1}, "true", "1.0"},
    {{RFL_BOOLEAN}, {RFL_FLOAT}, "true", "1.0"},
    {{RFL_INTEGER}, {RFL_BOOLEAN}, "-7", "true"},
    {{RFL_INTEGER}, {RFL_HUGEINT}, "-7", "-7"},
    {{RFL_INTEGER}, {RFL_DECIMAL, 21, 2}, "-9223372036854775808", "-9223372036854775808.00"},
    {{RFL_INTEGER}, {RFL_DECIMAL, 4, 2}, "99", "99.00"},
    {{RFL_INTEGER}, {RFL_DECIMAL, 4, 2}, "100"},
    {{RFL_INTEGER}, {RFL_DECIMAL, 38, 38}, "1000000"},
    {{RFL_HUGEINT}, {RFL_INTEGER}, "9223372036854775808"},
    {{RFL_HUGEINT}, {RFL_FLOAT}, "-1e30", "-1e+30"},
    {{RFL_DECIMAL, 4, 2}, {RFL_DECIMAL, 9, 2}, "1.25", "1.25"},
    {{RFL_DECIMAL, 4, 2}, {RFL_DECIMAL, 9, 4}, "-1.25", "-1.2500"},
    {{RFL_DECIMAL, 20, 2}, {RFL_DECIMAL, 38, 4}, "-1.25", "-1.2500"},
    {{RFL_DECIMAL, 20, 2}, {RFL_DECIMAL, 3, 1}, "-1.25", "-1.3"},
    {{RFL_DECIMAL, 4, 2}, {RFL_DECIMAL, 3, 1}, "99.95"},
    {{RFL_DECIMAL, 4, 2}, {RFL_INTEGER}, "2.49", "2"},
    {{RFL_DECIMAL, 4, 2}, {RFL_FLOAT}, "0.07", "0.07"},
    {{RFL_DECIMAL, 18, 17}, {RFL_FLOAT}, "-0.30000000000000004", "-0.30000000000000004"},
    {{RFL_FLOAT}, {RFL_INTEGER}, "2.5", "2"},
    {{RFL_FLOAT}, {RFL_INTEGER}, "3.5", "4"},
    {{RFL_FLOAT}, {RFL_INTEGER}, "9223372036854775808"},
    {{RFL_FLOAT}, {RFL_INTEGER}, "nan"},
    {{RFL_FLOAT}, {RFL_DECIMAL, 3, 0}, "2.5", "3"},
    {{RFL_FLOAT}, {RFL_DECIMAL, 38, 0}, "inf"},
    {{RFL_FLOAT}, {RFL_BOOLEAN}, "-0.0", "false"},
    {{RFL_DATE}, {RFL_TIMESTAMP}, "1969-12-31", "1969-12-31 00:00:00"},
    {{RFL_DATE}, {RFL_TIMESTAMP}, "300000-01-01"},
    {{RFL_TIMESTAMP}, {RFL_DATE}, "1969-12-31 23:59:59", "1969-12-31"},
    {{RFL_TEXT}, {RFL_INTEGER}, " 12 ", "12"},
    {{RFL_TEXT}, {RFL_DATE}, "soon"},
};

Test(cast, values_nulls_and_failures) {
    rfl_worker *w = rfl_test_worker();
    rfl_arena *arena = rfl_test_arena();
    for (size_t i = 0; i < RFL_LENGTH(casts); i++) {
        rfl_vector in, out;
        rfl_value value;
        cr_assert(rfl_value_parse(casts[i].from, rfl_string_of(casts[i].in), &value));
        RFL_ASSERT_OK(w, rfl_vector_create(w, arena, casts[i].from, 2, true, &in));
        rfl_vector_set(&in, 0, value);
        rfl_vector_set(&in, 1, value);
        in.nulls[0] = 1;
        RFL_ASSERT_OK(w, rfl_vector_cast(w, arena, &in, 1, casts[i].to, false, &out));
        if (!casts[i].out) {
            RFL_ASSERT_FAILS(w, rfl_vector_cast(w, arena, &in, 2, casts[i].to, false, &out),
                             RFL_INVALID, "TRY_CAST");
        }
        RFL_ASSERT_OK(w, rfl_vector_cast(w, arena, &in, 2, casts[i].to, true, &out));
        RFL_ASSERT_OK(w, rfl_vector_cast(w, arena, &out, 2, rfl_type_of(RFL_TEXT), false, &out));
        cr_assert(out.nulls[0] && out.nulls[1] == !casts[i].out, "cast %zu", i);
        if (casts[i].out)
            cr_assert(rfl_string_equal(out.strings[1], rfl_string_of(casts[i].out)),
                      "cast %zu gave %.*s", i, RFL_SHOW(out.strings[1]));
    }
}

Test(cast, null_becomes_anything_and_a_date_no_number) {
    rfl_worker *w = rfl_test_worker();
    int64_t zero = 0;
    rfl_vector in = {{RFL_NULL}, {&zero}}, out;
    RFL_ASSERT_OK(w,
                  rfl_vector_cast(w, rfl_test_arena(), &in, 1, rfl_type_of(RFL_TEXT), false, &out));
    cr_assert(out.nulls[0] && out.strings[0].size == 0);
    in.type = rfl_type_of(RFL_DATE);
    RFL_ASSERT_FAILS(
        w, rfl_vector_cast(w, rfl_test_arena(), &in, 1, rfl_type_of(RFL_INTEGER), true, &out),
        RFL_INVALID, "cannot cast date to integer");
}
