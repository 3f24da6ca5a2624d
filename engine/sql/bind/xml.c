/* XML in FROM. Its columns are relative paths, of which there is no end, so it has those that the
 * SELECT around it mentions: each name that is an XPath and can lead somewhere from its rows. */
#include "engine/sql/bind/binder.h"
#include "engine/xpath/matches.h"

typedef struct {
    rfl_block *block;
    rfl_sql *sql;
    rfl_matches *matches;
    rfl_slot first_slot;
    rfl_string alias;
    size_t first_column; /* of the block */
    bool *folded;        /* by column of the matches: it needed another case of letters */
} source;

/* Gives NULL for a name that leads nowhere from the rows. */
static rfl_status compile(rfl_sql *sql, const rfl_matches *matches, rfl_string name,
                          rfl_name_rule rule, const rfl_xpath **out) {
    rfl_worker *w = sql->w;
    RFL_TRY(rfl_xpath_compile(w, sql->arena, matches->outline, name, &(rfl_naming){rule}, out));
    const uint64_t *reached = memchr(name.data, '(', name.size) ? matches->paths : NULL;
    rfl_mark mark = rfl_arena_mark(&w->scratch);
    if ((*out)->type == RFL_XPATH_NODES)
        RFL_TRY(rfl_xpath_paths(w, matches->outline, *out, matches->paths, &reached));
    if (!reached) *out = NULL;
    rfl_arena_rewind(&w->scratch, mark);
    return RFL_OK;
}

static rfl_status offer(source *s, rfl_string name, rfl_slot slot, bool hidden) {
    rfl_source_column column = {s->alias, name, slot, .hidden = hidden,
                                .keeps_case = slot != s->first_slot};
    return rfl_block_add_column(s->block, s->first_column, column);
}

static rfl_status add_column(source *s, rfl_match_column column, bool folded, bool hidden) {
    rfl_sql *sql = s->sql;
    rfl_matches *matches = s->matches;
    rfl_slot slot;
    if (column.expr) RFL_TRY(rfl_matches_type(sql->w, matches, &column));
    RFL_GROW(sql->w, sql->arena, s->folded, matches->column_count);
    RFL_GROW(sql->w, sql->arena, matches->columns, matches->column_count);
    s->folded[matches->column_count] = folded;
    matches->columns[matches->column_count++] = column;
    RFL_TRY(
        rfl_query_add_slot(sql->b, s->block->binder.query, column.name.data, column.type, &slot));
    return offer(s, column.name, slot, hidden);
}

/* A name that leads nowhere as it is written may still do so in another case, as SQL's names do. */
static rfl_status add_path(source *s, rfl_string name, bool hidden) {
    const rfl_source_column *twin = NULL;
    RFL_EACH_MATCH(i, &s->block->columns_by_name, rfl_syntax_hash_name(name)) {
        if (i < s->first_column) break;
        if (rfl_source_is_named(&s->block->columns[i], name)) return RFL_OK;
        if (rfl_name_equal(s->block->columns[i].name, name)) twin = &s->block->columns[i];
    }
    const rfl_xpath *expr;
    rfl_status status = compile(s->sql, s->matches, name, RFL_NAMES_WRITTEN, &expr);
    if (status != RFL_OK) return status == RFL_NOMEM ? status : RFL_OK; /* it may be an alias */
    bool folded = !expr, plain = !strpbrk(name.data, "[(");
    if (folded) RFL_TRY(compile(s->sql, s->matches, name, RFL_NAMES_FOLDED, &expr));
    if (!expr) return RFL_OK;
    if (twin && plain && (folded || s->folded[twin->slot - s->first_slot]))
        return offer(s, name, twin->slot, hidden);
    return add_column(s, (rfl_match_column){RFL_MATCH_VALUE, name, expr}, folded, hidden);
}

/* ---- Stars ---- */

typedef struct {
    rfl_sql *sql;
    rfl_string at;
    rfl_string *names;
    bool *single;
    rfl_lookup by_name;
} leaf_list;

static rfl_status note_leaf(void *state, rfl_string name, bool single) {
    leaf_list *list = state;
    rfl_sql *sql = list->sql;
    uint32_t hash = rfl_syntax_hash_name(name);
    RFL_TRY(rfl_sql_spend(sql, list->at, 1));
    RFL_EACH_MATCH(i, &list->by_name, hash) {
        if (!rfl_string_equal(list->names[i], name)) continue;
        list->single[i] &= single;
        return RFL_OK;
    }
    size_t count = list->by_name.count;
    RFL_GROW(sql->w, sql->arena, list->names, count);
    RFL_GROW(sql->w, sql->arena, list->single, count);
    RFL_TRY_ALLOC(name.data, rfl_arena_copy(sql->w, sql->arena, name));
    list->names[count] = name;
    list->single[count] = single;
    return rfl_lookup_add(sql->b, &list->by_name, hash);
}

static rfl_status add_star(source *s, rfl_string at) {
    leaf_list leaves = {s->sql, at};
    RFL_TRY(rfl_matches_leaves(s->sql->w, s->matches, note_leaf, &leaves));
    size_t before = s->matches->column_count;
    for (size_t i = 0; i < leaves.by_name.count; i++)
        if (leaves.single[i]) RFL_TRY(add_path(s, leaves.names[i], false));
    return s->matches->column_count > before ? RFL_OK : add_path(s, RFL_STRING("."), false);
}

/* ---- What the SELECT mentions ---- */

static bool may_mean(const source *s, const rfl_syntax *name) {
    return !name->table.data || rfl_name_equal(name->table, s->alias);
}

static rfl_status search(source *s, const rfl_syntax *syntax) {
    if (!syntax) return RFL_OK;
    if (syntax->kind == RFL_SYNTAX_COLUMN && may_mean(s, syntax))
        return add_path(s, syntax->text, true);
    for (size_t i = 0; i < syntax->args.count; i++)
        RFL_TRY_NESTED(s->sql, syntax->at, search(s, syntax->args.items[i]));
    RFL_TRY_NESTED(s->sql, syntax->at, search(s, syntax->filter));
    return RFL_OK;
}

static rfl_status search_joins(source *s, const rfl_from_syntax *from) {
    for (; from && from->left; from = from->left) {
        RFL_TRY(search(s, from->on));
        for (size_t i = 0; i < from->columns.count; i++)
            RFL_TRY(add_path(s, from->columns.items[i].text, true));
        RFL_TRY_NESTED(s->sql, from->at, search_joins(s, from->right));
    }
    return RFL_OK;
}

static rfl_status search_select(source *s, const rfl_query_syntax *select) {
    for (size_t i = 0; i < select->item_count; i++) {
        const rfl_syntax *item = select->items[i].expr;
        if (item->kind != RFL_SYNTAX_STAR || !may_mean(s, item)) continue;
        RFL_TRY(add_star(s, item->at));
        break;
    }
    for (size_t i = 0; i < select->item_count; i++) RFL_TRY(search(s, select->items[i].expr));
    for (size_t i = 0; i < select->groups.count; i++) RFL_TRY(search(s, select->groups.items[i]));
    for (size_t i = 0; i < select->order_count; i++) RFL_TRY(search(s, select->orders[i].expr));
    RFL_TRY(search(s, select->where));
    RFL_TRY(search(s, select->having));
    return search_joins(s, select->from);
}

/* ---- The source ---- */

static rfl_status find_rows(rfl_sql *sql, const rfl_from_syntax *from, const rfl_table *table,
                            rfl_matches **out) {
    rfl_string xpath = from->xpath.data ? from->xpath : RFL_STRING("/*/*");
    const rfl_outline *outline;
    const rfl_xpath *expr;
    RFL_TRY(rfl_sql_place(sql, from->at, rfl_outline_open(sql->w, sql->arena, table, &outline)));
    rfl_status status = rfl_xpath_compile(sql->w, sql->arena, outline, xpath,
                                          &(rfl_naming){RFL_NAMES_WRITTEN}, &expr);
    if (status != RFL_OK) {
        rfl_error_prefix(sql->w, "in xpath()");
        return status;
    }
    if (expr->type != RFL_XPATH_NODES)
        return rfl_sql_fail(sql, from->at, RFL_INVALID,
                            "xpath() has a row for each node, but this XPath gives one value");
    return rfl_matches_find(sql->w, sql->arena, outline, from->table, xpath, expr, out);
}

rfl_status rfl_bind_xml(rfl_block *block, const rfl_from_syntax *from, rfl_string alias,
                        const rfl_table *table, rfl_node **out) {
    rfl_sql *sql = block->binder.sql;
    if (from->columns.count)
        return rfl_sql_lack(sql, from->columns.items[0].at,
                            "a list of names for the columns of XML");
    source s = {
        block, sql, NULL, (rfl_slot)block->binder.query->slot_count, alias, block->column_count};
    RFL_TRY(find_rows(sql, from, table, &s.matches));
    RFL_TRY(rfl_bind_node(sql, RFL_NODE_MATCHES, out));
    (*out)->table = table;
    (*out)->first_slot = s.first_slot;
    (*out)->matches = block->xml = s.matches;
    rfl_match_column row = {RFL_MATCH_NUMBER, RFL_STRING("_row"), NULL, {RFL_INTEGER}};
    RFL_TRY(add_column(&s, row, false, true));
    return search_select(&s, block->syntax);
}

rfl_status rfl_explain_xml(const rfl_block *block, const rfl_syntax *name,
                           rfl_suggestion *suggestion) {
    rfl_sql *sql = block->binder.sql;
    const rfl_xpath *expr;
    rfl_status status = strpbrk(name->text.data, "/@[(:")
                            ? compile(sql, block->xml, name->text, RFL_NAMES_WRITTEN, &expr)
                            : RFL_OK;
    if (status != RFL_OK) {
        rfl_error_prefix(sql->w, "in column \"%.*s\"", RFL_SHOW(name->text));
        return status;
    }
    leaf_list leaves = {sql, name->at};
    RFL_TRY(rfl_matches_leaves(sql->w, block->xml, note_leaf, &leaves));
    for (size_t i = 0; i < leaves.by_name.count; i++) {
        rfl_string leaf = leaves.names[i], last = leaf;
        for (const char *end; (end = strpbrk(last.data, "/@"));) last = rfl_string_of(end + 1);
        if (rfl_name_equal(last, name->text)) *suggestion = (rfl_suggestion){name->text, leaf};
        rfl_suggestion_offer(suggestion, leaf);
    }
    return RFL_OK;
}
