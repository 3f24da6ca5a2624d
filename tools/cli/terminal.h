/* Text for people: safe to show, of known width, and styled where that is wanted. */
#pragma once

#include <stdio.h>

#include "engine/riffle.h"

bool cli_is_terminal(FILE *stream);

/* Escape sequences, which are all empty off a terminal or under NO_COLOR. */
typedef struct {
    const char *bold, *faint, *red, *plain;
} cli_styles;

cli_styles cli_styles_for(FILE *stream);

/* Writes text with whatever could steer a terminal spelt out as an escape: control characters,
 * changes of direction, and bytes that are not UTF-8. Returns the columns that it takes. */
size_t cli_write_visible(FILE *out, riffle_text text);

/* The columns of a terminal; 80 if it does not say. */
size_t cli_screen_width(FILE *stream);
/* A bar of about that many columns, and never of none: blocks if the locale has UTF-8, else #. */
void cli_write_bar(FILE *out, double length);

/* Numbers for reading, as in "1,234,567" and "1.2 MB". */
typedef struct {
    char text[32];
} cli_figure;

cli_figure cli_count(uint64_t count);
cli_figure cli_bytes(uint64_t bytes);
