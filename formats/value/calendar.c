/* Reads dates, times of day and offsets from UTC. */
#include "formats/value/calendar.h"

#include "formats/value/scan.h"

/* Takes as many digits as there are, up to `most`, and wants at least `least`. */
RFL_INLINE bool take_field(rfl_string *text, size_t least, size_t most, int64_t *value) {
    size_t size = 0;
    for (*value = 0; size < most && size < text->size && rfl_is_digit(text->data[size]); size++)
        *value = *value * 10 + (text->data[size] - '0');
    rfl_skip(text, size);
    return size >= least;
}

bool rfl_scan_date(rfl_string *text, int64_t *days) {
    rfl_string rest = *text;
    int64_t year, month, day;
    bool negative = rfl_take(&rest, '-');
    if (!take_field(&rest, 1, 7, &year) || !rest.size) return false;
    char separator = rest.data[0];
    if (separator != '-' && separator != '/' && separator != ' ') return false;
    rfl_skip(&rest, 1);
    if (!take_field(&rest, 1, 2, &month) || !rfl_take(&rest, separator) ||
        !take_field(&rest, 1, 2, &day))
        return false;
    if (negative)
        year = -year;
    else if (year > 0 && rfl_take_word(&rest, RFL_STRING(" (BC)")))
        year = 1 - year;
    if (!rfl_date_make(year, month, day, days)) return false;
    *text = rest;
    return true;
}

static bool take_fraction(rfl_string *text, int64_t *microseconds) {
    size_t before = text->size;
    if (!take_field(text, 1, 6, microseconds)) return false;
    for (size_t digits = before - text->size; digits < 6; digits++) *microseconds *= 10;
    while (text->size && rfl_is_digit(text->data[0])) rfl_skip(text, 1);
    return true;
}

bool rfl_scan_time(rfl_string *text, int64_t *time) {
    rfl_string rest = *text;
    int64_t hour, minute, second = 0, fraction = 0;
    if (!take_field(&rest, 1, 2, &hour) || !rfl_take(&rest, ':') ||
        !take_field(&rest, 1, 2, &minute))
        return false;
    if (rfl_take(&rest, ':')) {
        if (!take_field(&rest, 1, 2, &second)) return false;
        if (rfl_take(&rest, '.') && !take_fraction(&rest, &fraction)) return false;
    }
    *time = hour * RFL_HOUR + minute * RFL_MINUTE + second * RFL_SECOND + fraction;
    if (minute > 59 || second > 59 || *time > RFL_DAY) return false;
    *text = rest;
    return true;
}

bool rfl_scan_offset(rfl_string *text, int64_t *offset) {
    rfl_string rest = *text;
    int64_t hours = 0, minutes = 0;
    (void)rfl_take(&rest, ' ');
    bool behind = rfl_take(&rest, '-');
    if (behind || rfl_take(&rest, '+')) {
        if (!take_field(&rest, 2, 2, &hours)) return false;
        bool has_minutes = rfl_take(&rest, ':') || (rest.size && rfl_is_digit(rest.data[0]));
        if (has_minutes && !take_field(&rest, 2, 2, &minutes)) return false;
        if (hours > 23 || minutes > 59) return false;
    } else if (!rfl_take_word(&rest, RFL_STRING("Z")) && !rfl_take_word(&rest, RFL_STRING("UTC")) &&
               !rfl_take_word(&rest, RFL_STRING("GMT"))) {
        return false;
    }
    *offset = (behind ? -1 : 1) * (hours * RFL_HOUR + minutes * RFL_MINUTE);
    *text = rest;
    return true;
}
