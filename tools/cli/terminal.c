#include "tools/cli/terminal.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <utf8proc.h>

bool cli_is_terminal(FILE *stream) {
    return isatty(fileno(stream));
}

cli_styles cli_styles_for(FILE *stream) {
    const char *no_color = getenv("NO_COLOR"), *kind = getenv("TERM");
    if ((no_color && *no_color) || (kind && strcmp(kind, "dumb") == 0) || !cli_is_terminal(stream))
        return (cli_styles){"", "", "", ""};
    return (cli_styles){"\033[1m", "\033[2m", "\033[1;31m", "\033[0m"};
}

static bool steers_terminal(int32_t character) {
    return utf8proc_category(character) == UTF8PROC_CATEGORY_CC ||
           (character >= 0x2028 && character <= 0x202e) || /* line breaks and overrides */
           (character >= 0x2066 && character <= 0x2069);   /* directional isolates */
}

/* Writes the first character of some text, adds its columns to `width`, and returns its bytes. */
static size_t write_character(FILE *out, const char *text, size_t size, size_t *width) {
    int32_t character;
    utf8proc_ssize_t bytes =
        utf8proc_iterate((const uint8_t *)text, (utf8proc_ssize_t)size, &character);
    if (bytes > 0 && !steers_terminal(character)) {
        fwrite_unlocked(text, 1, (size_t)bytes, out);
        *width += (size_t)utf8proc_charwidth(character);
        return (size_t)bytes;
    }
    char escape[16];
    if (bytes > 1)
        snprintf(escape, sizeof escape, "\\u%04x", (unsigned)character);
    else if (*text >= '\a' && *text <= '\r')
        snprintf(escape, sizeof escape, "\\%c", "abtnvfr"[*text - '\a']);
    else
        snprintf(escape, sizeof escape, "\\x%02x", (unsigned char)*text);
    fputs(escape, out);
    *width += strlen(escape);
    return bytes > 1 ? (size_t)bytes : 1;
}

size_t cli_write_visible(FILE *out, riffle_text text) {
    size_t width = 0;
    for (size_t at = 0; at < text.size;)
        at += write_character(out, text.data + at, text.size - at, &width);
    return width;
}

size_t cli_screen_width(FILE *stream) {
    struct winsize size;
    return ioctl(fileno(stream), TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
}

static bool locale_has_utf8(void) {
    static const char *const variables[] = {"LC_ALL", "LC_CTYPE", "LANG", NULL};
    for (const char *const *variable = variables; *variable; variable++) {
        const char *name = getenv(*variable);
        if (name && *name) return strcasestr(name, "utf-8") || strcasestr(name, "utf8");
    }
    return false;
}

void cli_write_bar(FILE *out, double length) {
    static const char *const blocks[] = {"▏", "▎", "▍", "▌", "▋", "▊", "▉", "█"};
    bool fine = locale_has_utf8();
    for (long eighths = length < 0.125 ? 1 : (long)(8 * length); eighths > 0; eighths -= 8)
        fputs(fine ? blocks[eighths < 8 ? eighths - 1 : 7] : "#", out);
}

cli_figure cli_count(uint64_t count) {
    char digits[24];
    int left = snprintf(digits, sizeof digits, "%" PRIu64, count);
    cli_figure figure = {{0}};
    char *end = figure.text;
    for (const char *digit = digits; *digit; digit++) {
        *end++ = *digit;
        if (--left && left % 3 == 0) *end++ = ',';
    }
    return figure;
}

cli_figure cli_bytes(uint64_t bytes) {
    static const char *const units[] = {"B", "kB", "MB", "GB", "TB", "PB", "EB"};
    double amount = (double)bytes;
    unsigned unit = 0;
    for (; amount >= 999.95; unit++) amount /= 1000;
    cli_figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", unit > 0, amount, units[unit]);
    return figure;
}
