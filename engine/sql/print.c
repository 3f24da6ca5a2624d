/* Writes syntax in the form from which DuckDB makes the names of result columns. */
#include <stdarg.h>

#include "engine/sql/quoted_words.h"
#include "engine/sql/syntax.h"

/* The first error sticks, and makes every later call do nothing. */
typedef struct {
    rfl_sql *sql;
    rfl_buffer text;
    rfl_status status;
} printer;

static void print(printer *p, const char *format, ...);

static void put(printer *p, const char *data, size_t size) {
    if (p->status == RFL_OK) p->status = rfl_buffer_append(p->sql->w, &p->text, data, size);
}

static void put_text(printer *p, const char *text) {
    put(p, text, strlen(text));
}

/* If it gives true, a call of `leave` must follow. */
static bool enter(printer *p, rfl_string at) {
    if (p->status == RFL_OK) p->status = rfl_sql_descend(p->sql, at);
    return p->status == RFL_OK;
}

static void leave(printer *p) {
    p->sql->depth--;
}

static void put_quoted(printer *p, rfl_string text, char quote) {
    put(p, &quote, 1);
    for (size_t i = 0; i < text.size; i++) {
        put(p, &text.data[i], 1);
        if (text.data[i] == quote) put(p, &quote, 1);
    }
    put(p, &quote, 1);
}

static bool needs_quotes(rfl_string name) {
    for (size_t i = 0; i < name.size; i++) {
        char c = rfl_ascii_lower(name.data[i]);
        if (!(c >= 'a' && c <= 'z') && c != '_' && !(i > 0 && c >= '0' && c <= '9')) return true;
    }
    return rfl_word_in(rfl_quoted_words, name);
}

static void put_name(printer *p, rfl_string name) {
    if (needs_quotes(name))
        put_quoted(p, name, '"');
    else
        put(p, name.data, name.size);
}

/* ---- Expressions ---- */

static void put_list(printer *p, const rfl_syntax *const *items, size_t count) {
    for (size_t i = 0; i < count; i++) print(p, i ? ", %e" : "%e", items[i]);
}

static void put_call(printer *p, const rfl_syntax *call) {
    if (call->shown)
        put_text(p, call->shown);
    else
        put_name(p, call->text);
    print(p, call->distinct ? "(DISTINCT " : "(");
    put_list(p, call->args.items, call->args.count);
    print(p, call->filter ? ") FILTER (WHERE %e)" : ")", call->filter);
}

static void put_interval(printer *p, const rfl_interval_unit *unit, const rfl_syntax *amount) {
    if (!unit)
        print(p, "CAST(%e AS INTERVAL)", amount);
    else if (unit->fractional)
        print(p, "to_%s(CAST(%e AS DOUBLE))", unit->plural, amount);
    else
        print(p, "to_%s(CAST(trunc(CAST(%e AS DOUBLE)) AS %s))", unit->plural, amount,
              unit->part == RFL_MICROSECONDS ? "BIGINT" : "INTEGER");
}

static void put_expr(printer *p, const rfl_syntax *syntax) {
    const rfl_syntax *const *args = syntax->args.items;
    size_t count = syntax->args.count;
    if (!enter(p, syntax->at)) return;
    if (syntax->table.data) print(p, "%n.", syntax->table);
    switch (syntax->kind) {
    case RFL_SYNTAX_NULL:
    case RFL_SYNTAX_BOOLEAN:
    case RFL_SYNTAX_NUMBER:
    case RFL_SYNTAX_PARAMETER:
    case RFL_SYNTAX_STAR: put(p, syntax->text.data, syntax->text.size); break;
    case RFL_SYNTAX_STRING: put_quoted(p, syntax->text, '\''); break;
    case RFL_SYNTAX_COLUMN: put_name(p, syntax->text); break;
    case RFL_SYNTAX_PREFIX:
        print(p, syntax->text.size == 1 ? "(%s(%e))" : "(%s %e)", syntax->shown, args[0]);
        break;
    case RFL_SYNTAX_INFIX:
        print(p, "(%e", args[0]);
        for (size_t i = 1; i < count; i++) print(p, " %s %e", syntax->shown, args[i]);
        print(p, ")");
        break;
    case RFL_SYNTAX_POSTFIX: print(p, "(%e %s)", args[0], syntax->shown); break;
    case RFL_SYNTAX_FORM:
    case RFL_SYNTAX_CALL: put_call(p, syntax); break;
    case RFL_SYNTAX_IN:
        print(p, "(%e IN (", args[0]);
        put_list(p, args + 1, count - 1);
        print(p, "))");
        break;
    case RFL_SYNTAX_CASE:
        print(p, "CASE ");
        for (size_t i = 0; i + 1 < count; i += 2)
            print(p, " WHEN (%e) THEN (%e)", args[i], args[i + 1]);
        print(p, " ELSE %e END", args[count - 1]);
        break;
    case RFL_SYNTAX_BETWEEN: print(p, "(%e BETWEEN %e AND %e)", args[0], args[1], args[2]); break;
    case RFL_SYNTAX_CAST:
        print(p, "%sCAST(%e AS %s)", syntax->lenient ? "TRY_" : "", args[0], syntax->shown);
        break;
    case RFL_SYNTAX_INTERVAL: put_interval(p, syntax->unit, args[0]); break;
    case RFL_SYNTAX_SUBQUERY: print(p, "(%q)", syntax->query); break;
    case RFL_SYNTAX_EXISTS: print(p, "EXISTS(%q)", syntax->query); break;
    case RFL_SYNTAX_IN_SUBQUERY: print(p, "(%e = ANY(%q))", args[0], syntax->query); break;
    }
    leave(p);
}

/* ---- Queries ---- */

static void put_names(printer *p, const char *before, rfl_name_list names) {
    if (!names.count) return;
    print(p, "%s(", before);
    for (size_t i = 0; i < names.count; i++) print(p, i ? ", %n" : "%n", names.items[i].text);
    print(p, ")");
}

static void put_from(printer *p, const rfl_from_syntax *from) {
    static const char *const joins[] = {[RFL_FROM_CROSS_JOIN] = "CROSS",
                                        [RFL_FROM_INNER_JOIN] = "INNER",
                                        [RFL_FROM_LEFT_JOIN] = "LEFT",
                                        [RFL_FROM_RIGHT_JOIN] = "RIGHT"};
    if (!enter(p, from->at)) return;
    if (from->kind == RFL_FROM_COMMA) {
        print(p, "%f , %f", from->left, from->right);
    } else if (from->left) {
        print(p, "(%f %s JOIN %f", from->left, joins[from->kind], from->right);
        put_names(p, " USING ", from->columns);
        print(p, from->on ? " ON (%e))" : ")", from->on);
    } else {
        if (from->query)
            print(p, "(%q)", from->query);
        else
            put_name(p, from->table);
        if (from->alias.text.data) print(p, " AS %n", from->alias.text);
        put_names(p, "", from->columns);
    }
    leave(p);
}

static void put_select(printer *p, const rfl_query_syntax *query) {
    print(p, query->distinct ? "SELECT DISTINCT " : "SELECT ");
    for (size_t i = 0; i < query->item_count; i++) {
        print(p, i ? ", %e" : "%e", query->items[i].expr);
        if (query->items[i].alias.text.data) print(p, " AS %n", query->items[i].alias.text);
    }
    if (query->from) print(p, " FROM %f", query->from);
    if (query->where) print(p, " WHERE %e", query->where);
    if (query->grouped)
        print(p, " GROUP BY %s", query->group_all ? "ALL" : query->groups.count ? "" : "()");
    put_list(p, query->groups.items, query->groups.count);
    if (query->having) print(p, " HAVING %e", query->having);
}

static void put_order(printer *p, const rfl_order_syntax *order) {
    print(p, order->expr ? "%e" : "COLUMNS(*)", order->expr);
    if (order->ascending || order->descending) print(p, order->ascending ? " ASC" : " DESC");
    if (order->nulls_first || order->nulls_last)
        print(p, order->nulls_first ? " NULLS FIRST" : " NULLS LAST");
}

static void put_query(printer *p, const rfl_query_syntax *query) {
    static const char *const sets[] = {[RFL_UNION_ALL] = "UNION ALL",
                                       [RFL_UNION] = "UNION",
                                       [RFL_INTERSECT] = "INTERSECT",
                                       [RFL_EXCEPT] = "EXCEPT"};
    if (!enter(p, query->at)) return;
    for (size_t i = 0; i < query->with_count; i++) {
        print(p, i ? ", %n" : "WITH %n", query->withs[i].name.text);
        put_names(p, " ", query->withs[i].columns);
        print(p, i + 1 < query->with_count ? " AS (%q)" : " AS (%q) ", query->withs[i].query);
    }
    if (query->item_count) put_select(p, query);
    for (size_t i = 0; i < query->row_count; i++) {
        print(p, i ? ", (" : "VALUES (");
        put_list(p, query->rows[i].items, query->rows[i].count);
        print(p, ")");
    }
    for (size_t i = 0; i < query->operand_count; i++) {
        if (i) print(p, " %s ", sets[query->set]);
        print(p, "(%q)", query->operands[i]);
    }
    for (size_t i = 0; i < query->order_count; i++) {
        print(p, i ? ", " : " ORDER BY ");
        put_order(p, &query->orders[i]);
    }
    if (query->limit) print(p, " LIMIT %e", query->limit);
    if (query->offset) print(p, " OFFSET %e", query->offset);
    leave(p);
}

/* %s is a C string, %n a name in an rfl_string, %e an expression, %f a FROM and %q a query. */
static void print(printer *p, const char *format, ...) {
    va_list args;
    va_start(args, format);
    for (const char *mark; (mark = strchr(format, '%')); format = mark + 2) {
        put(p, format, (size_t)(mark - format));
        switch (mark[1]) {
        case 'n': put_name(p, va_arg(args, rfl_string)); break;
        case 'e': put_expr(p, va_arg(args, const rfl_syntax *)); break;
        case 'f': put_from(p, va_arg(args, const rfl_from_syntax *)); break;
        case 'q': put_query(p, va_arg(args, const rfl_query_syntax *)); break;
        default: put_text(p, va_arg(args, const char *)); break;
        }
    }
    put_text(p, format);
    va_end(args);
}

rfl_status rfl_syntax_print(rfl_sql *sql, const rfl_syntax *syntax, rfl_string *out) {
    printer p = {sql};
    put_expr(&p, syntax);
    if (p.status == RFL_OK) {
        rfl_string text = {(const char *)p.text.data, p.text.size};
        *out = (rfl_string){rfl_arena_copy(sql->w, sql->arena, text), text.size};
        if (!out->data) p.status = RFL_NOMEM;
    }
    rfl_buffer_free(&p.text);
    return p.status;
}
