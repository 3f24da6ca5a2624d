#include "tools/cli/table.h"

#include <stdlib.h>
#include <string.h>

#include "tools/cli/messages.h"
#include "tools/cli/terminal.h"

enum {
    PAGE_CELLS = 1 << 16,
    PAGE_BYTES = 4 << 20,
    WIDEST_COLUMN = 200, /* a wider value sticks out, rather than pad every other row */
    GAP = 2,
    SHORTEST_BAR = 8,
    LONGEST_BAR = 30,
    COUNTED_AT_A_GLANCE = 10,
};

typedef struct {
    size_t size, width; /* bytes of the page's text, and columns of the terminal */
    const char *style;  /* or NULL */
    double amount;      /* in the measured column */
} table_cell;

typedef struct {
    size_t width;
    bool to_the_right;
} table_column;

typedef struct {
    FILE *out;
    cli_styles styles;
    table_column *columns;
    size_t column_count;
    size_t measured; /* a column, or their count */
    double largest;
    bool header_drawn;
    uint64_t rows;

    /* The page: rows that are measured but not drawn, with their text end to end. */
    table_cell *cells;
    size_t cell_count;
    FILE *page;
    char *text;
    size_t text_size;
} table;

static bool is_number(riffle_type type) {
    return type == RIFFLE_INTEGER || type == RIFFLE_HUGEINT || type == RIFFLE_DECIMAL ||
           type == RIFFLE_FLOAT;
}

static void add_cell(table *t, size_t column, riffle_text text, const char *style) {
    long start = ftell(t->page);
    size_t width = cli_write_visible(t->page, text);
    t->cells[t->cell_count++] = (table_cell){(size_t)(ftell(t->page) - start), width, style};
    if (width > WIDEST_COLUMN) width = WIDEST_COLUMN;
    if (width > t->columns[column].width) t->columns[column].width = width;
}

static void add_header(table *t, const riffle_result *result) {
    for (size_t column = 0; column < t->column_count; column++) {
        const char *name = riffle_result_name(result, column);
        t->columns[column].to_the_right = is_number(riffle_result_type(result, column));
        add_cell(t, column, (riffle_text){name, strlen(name)}, t->styles.bold);
    }
}

/* In a report of sizes, NULL means that a column does not apply. */
static void add_row(table *t, riffle_result *result, size_t row) {
    bool is_report = t->measured < t->column_count;
    for (size_t column = 0; column < t->column_count; column++) {
        if (riffle_result_is_null(result, column, row))
            add_cell(t, column, (riffle_text){"NULL", is_report ? 0 : 4}, t->styles.faint);
        else
            add_cell(t, column, riffle_result_text(result, column, row), NULL);
    }
    t->rows++;
    if (t->measured == t->column_count) return;
    double amount = riffle_result_float(result, t->measured, row);
    t->cells[t->cell_count - t->column_count + t->measured].amount = amount;
    if (amount > t->largest) t->largest = amount;
}

static void repeat(FILE *out, char character, size_t count) {
    while (count--) putc_unlocked(character, out);
}

/* Takes what is left of the screen's line, within limits. Any amount above 0 shows. */
static void draw_bar(const table *t, size_t blanks, double amount) {
    size_t room = cli_screen_width(t->out);
    for (size_t i = 0; i < t->column_count; i++)
        room -= room > t->columns[i].width + GAP ? t->columns[i].width + GAP : room;
    room = room < SHORTEST_BAR ? SHORTEST_BAR : room > LONGEST_BAR ? LONGEST_BAR : room;
    repeat(t->out, ' ', blanks);
    cli_write_bar(t->out, (double)room * amount / t->largest);
}

/* Returns the text that follows the row's. Blanks are put off, so that no line ends in them. */
static const char *draw_row(const table *t, const table_cell *cell, const char *text) {
    size_t blanks = 0;
    double amount = t->measured < t->column_count ? cell[t->measured].amount : 0;
    for (size_t i = 0; i < t->column_count; i++, cell++) {
        table_column column = t->columns[i];
        size_t padding = column.width > cell->width ? column.width - cell->width : 0;
        if (column.to_the_right) blanks += padding;
        if (cell->size) {
            repeat(t->out, ' ', blanks);
            blanks = 0;
            if (cell->style) fputs(cell->style, t->out);
            fwrite(text, 1, cell->size, t->out);
            if (cell->style) fputs(t->styles.plain, t->out);
        }
        blanks += GAP + (column.to_the_right ? 0 : padding);
        text += cell->size;
    }
    if (amount > 0) draw_bar(t, blanks, amount);
    fputc('\n', t->out);
    return text;
}

static void draw_rule(const table *t) {
    fputs(t->styles.faint, t->out);
    for (size_t i = 0; i < t->column_count; i++) {
        repeat(t->out, ' ', i ? GAP : 0);
        repeat(t->out, '-', t->columns[i].width);
    }
    fprintf(t->out, "%s\n", t->styles.plain);
}

static cli_status draw_page(table *t, cli_output *output) {
    if (fflush(t->page) != 0 || ferror(t->page)) return cli_fail("out of memory");
    const char *text = t->text;
    for (size_t at = 0; at < t->cell_count && !ferror(t->out); at += t->column_count) {
        text = draw_row(t, t->cells + at, text);
        if (!t->header_drawn) draw_rule(t);
        t->header_drawn = true;
    }
    t->cell_count = 0;
    rewind(t->page);
    return cli_output_flush(output);
}

static cli_status draw_result(table *t, cli_output *output, riffle_db *db, riffle_result *result) {
    add_header(t, result);
    for (size_t rows = 1; rows;) {
        if (cli_check(db, riffle_result_next(result, &rows)) != CLI_OK) return CLI_FAILED;
        for (size_t row = 0; row < rows; row++) {
            bool full = t->cell_count >= PAGE_CELLS || ftell(t->page) >= PAGE_BYTES;
            if (full && draw_page(t, output) != CLI_OK) return CLI_FAILED;
            add_row(t, result, row);
        }
    }
    if (draw_page(t, output) != CLI_OK) return CLI_FAILED;
    if (t->rows == 0 || t->rows > COUNTED_AT_A_GLANCE)
        fprintf(t->out, "%s(%s rows)%s\n", t->styles.faint, cli_count(t->rows).text,
                t->styles.plain);
    return cli_output_flush(output);
}

cli_status cli_table_draw(cli_output *output, riffle_db *db, riffle_result *result,
                          const char *measured) {
    table t = {.out = output->stream,
               .styles = cli_styles_for(output->stream),
               .column_count = riffle_result_columns(result)};
    while (t.measured < t.column_count &&
           (!measured || strcmp(riffle_result_name(result, t.measured), measured) != 0))
        t.measured++;
    t.columns = calloc(t.column_count + 1, sizeof *t.columns);
    t.cells = malloc((PAGE_CELLS + t.column_count) * sizeof *t.cells);
    t.page = open_memstream(&t.text, &t.text_size);
    cli_status status = t.columns && t.cells && t.page ? draw_result(&t, output, db, result)
                                                       : cli_fail("out of memory");
    if (t.page) fclose(t.page);
    free(t.text);
    free(t.cells);
    free(t.columns);
    return status;
}
