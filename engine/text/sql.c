#include "engine/text/sql.h"

#include "engine/xml/forest.h"
#include "formats/words/form.h"

size_t rfl_text_field(const rfl_table *table, rfl_string name) {
    size_t field = 0;
    while (field < table->field_count && !rfl_name_equal(table->fields[field].name, name)) field++;
    return field;
}

static bool holds_text(const rfl_field *field) {
    return field->type.kind == RFL_TEXT || field->type.kind == RFL_NULL;
}

static rfl_status find_column(rfl_text_sql *query) {
    rfl_worker *w = query->db->w;
    const char *table = query->name, *column = query->asked;
    if (rfl_table_is_xml(query->table))
        return rfl_fail(w, RFL_INVALID, "%s holds XML; search it with riffle xpath and contains()",
                        table);
    const rfl_field *fields = query->table->fields, *end = fields + query->table->field_count;
    const rfl_field *found =
        fields + rfl_text_field(query->table, rfl_string_of(column ? column : RFL_TEXT_COLUMN));
    if (column && found == end)
        return rfl_fail(w, RFL_INVALID, "%s has no column \"%s\"; riffle info lists them", table,
                        column);
    if (column && !holds_text(found))
        return rfl_fail(w, RFL_INVALID, "column \"%s\" is %s, not text", column,
                        rfl_type_name(found->type).text);
    if (found == end || !holds_text(found)) {
        size_t count = 0;
        for (const rfl_field *field = fields; field < end; field++)
            if (field->type.kind == RFL_TEXT && count++ == 0) found = field;
        if (count == 0) return rfl_fail(w, RFL_INVALID, "%s has no column of text", table);
        if (count > 1)
            return rfl_fail(w, RFL_INVALID, "%s has %zu columns of text; choose one with --column",
                            table, count);
    }
    query->column = found->name;
    return RFL_OK;
}

rfl_status rfl_text_sql_open(rfl_text_sql *query, const char *table, const char *column) {
    query->name = table;
    query->asked = column;
    RFL_TRY(rfl_db_table(query->db, table, &query->table));
    return find_column(query);
}

rfl_status rfl_text_sql_use(rfl_text_sql *query, rfl_table *snapshot) {
    rfl_table *before = query->table;
    query->table = rfl_table_hold(snapshot);
    rfl_table_close(before);
    return find_column(query);
}

riffle_status rfl_text_sql_close(rfl_text_sql *query, rfl_status status) {
    rfl_table_close(query->table);
    rfl_buffer_free(&query->sql);
    return rfl_db_finish(query->db, status);
}

static rfl_status add_quoted(rfl_worker *w, rfl_buffer *sql, char quote, rfl_string text) {
    RFL_TRY(rfl_buffer_reserve(w, sql, 2 * text.size + 2));
    sql->data[sql->size++] = (uint8_t)quote;
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] == quote) sql->data[sql->size++] = (uint8_t)quote;
        sql->data[sql->size++] = (uint8_t)text.data[i];
    }
    sql->data[sql->size++] = (uint8_t)quote;
    return RFL_OK;
}

rfl_status rfl_text_sql_add(rfl_text_sql *query, const char *template, const char *value) {
    rfl_worker *w = query->db->w;
    for (const char *at = template; *at; at++) {
        if (*at == '$')
            RFL_TRY(add_quoted(w, &query->sql, '"', query->column));
        else if (*at == '@')
            RFL_TRY(add_quoted(w, &query->sql, '"', rfl_string_of(query->name)));
        else if (*at == '?')
            RFL_TRY(add_quoted(w, &query->sql, '\'', rfl_string_of(value)));
        else
            RFL_TRY(rfl_buffer_append(w, &query->sql, at, 1));
    }
    return RFL_OK;
}

rfl_status rfl_text_sql_run(rfl_text_sql *query, riffle_result **out) {
    RFL_TRY(rfl_buffer_zeros(query->db->w, &query->sql, 1));
    return (rfl_status)riffle_query(query->db, (const char *)query->sql.data, NULL, out);
}
