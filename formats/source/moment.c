/* Dates and times, as spelling.h describes them. Each take_ function eats what it accepts from the
 * front of the text. */
#include "formats/source/spelling.h"
#include "formats/value/calendar.h"
#include "formats/value/scan.h"

static const char *const months[] = {"january",  "february", "march",  "april",     "may",
                                     "june",     "july",     "august", "september", "october",
                                     "november", "december", NULL};
static const char *const weekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                       "friday", "saturday", "sunday",    NULL};

static char peek(const rfl_string *text) {
    return text->size ? *text->data : '\0';
}

static bool take_spaces(rfl_string *text) {
    size_t before = text->size;
    while (rfl_take(text, ' ')) continue;
    return text->size < before;
}

/* Returns how many digits it took, of `most` at most. */
static int take_number(rfl_string *text, int most, int32_t *out) {
    int size = 0;
    for (*out = 0; size < most && rfl_is_digit(peek(text)); size++, rfl_skip(text, 1))
        *out = *out * 10 + (*text->data - '0');
    return size;
}

/* The place, from 1, of the name that the next word is, or is short for; 0 if there is none. */
static int take_name(rfl_string *text, const char *const *names) {
    size_t size = 0;
    while (size < text->size && (uint8_t)(rfl_ascii_lower(text->data[size]) - 'a') < 26) size++;
    for (int i = 0; size >= 3 && names[i]; i++)
        if (size <= strlen(names[i]) && rfl_take_word(text, (rfl_string){names[i], size}))
            return i + 1;
    return 0;
}

/* Returns how many digits the year had: 2, 4, or 0 if there is none. */
static int take_year(rfl_string *text, int32_t *out) {
    int size = take_number(text, 4, out);
    if (size == 2) *out += *out < 69 ? 2000 : 1900;
    return size % 2 || !*out ? 0 : size;
}

/* What stands between the parts of a date that names its month. */
static bool take_gap(rfl_string *text) {
    if (rfl_take(text, '-') || rfl_take(text, '/')) return true;
    bool marked = rfl_take(text, ',') || rfl_take(text, '.');
    return take_spaces(text) || marked;
}

/* "Jan 31, 2024", or the "Jan 31" of "Jan 31 10:00:00 2024", which leaves the year 0. */
static bool take_date_from_month(rfl_string *text, rfl_civil *out) {
    out->month = take_name(text, months);
    if (!out->month || !take_gap(text) || !take_number(text, 2, &out->day)) return false;
    rfl_string after_day = *text;
    if (take_gap(text) && take_year(text, &out->year) && peek(text) != ':') return true;
    *text = after_day;
    out->year = 0;
    return true;
}

/* What follows the first number of a date in figures. Points also set apart the numbers of a
 * version, as in 2024.1.2 and 1.2.10, so those are not dates. */
static bool take_figures(rfl_string *text, int32_t first, bool year_first, bool day_first,
                         rfl_civil *out, bool *ambiguous) {
    char separator = peek(text);
    if (separator != '-' && separator != '/' && separator != '.') return false;
    rfl_skip(text, 1);
    int32_t second;
    int second_size = take_number(text, 2, &second);
    if (!second_size || !rfl_take(text, separator)) return false;
    if (year_first) {
        *out = (rfl_civil){first, second, 0};
        int day_size = take_number(text, 2, &out->day);
        return separator != '.' || second_size + day_size == 4;
    }
    *out = day_first ? (rfl_civil){0, second, first} : (rfl_civil){0, first, second};
    *ambiguous = first != second;
    int year_size = take_year(text, &out->year);
    return year_size == 4 || (year_size == 2 && (separator == '/' || peek(text) == ' '));
}

static bool take_date(rfl_string *text, bool day_first, rfl_civil *out, bool *ambiguous) {
    int32_t first;
    int size = take_number(text, 4, &first);
    if (size == 0) return take_date_from_month(text, out);
    if (size == 3 || first == 0) return false;
    rfl_string named = *text;
    out->month = take_gap(&named) ? take_name(&named, months) : 0;
    if (!out->month) return take_figures(text, first, size == 4, day_first, out, ambiguous);
    *text = named;
    out->year = out->day = first;
    if (!take_gap(text)) return false;
    return size == 4 ? take_number(text, 2, &out->day) : take_year(text, &out->year);
}

static bool take_fraction(rfl_string *text, int32_t *micros, bool *truncated) {
    int size = take_number(text, 6, micros);
    for (int i = size; i < 6; i++) *micros *= 10;
    for (int32_t digit; take_number(text, 1, &digit);) *truncated |= digit != 0;
    return size > 0;
}

static bool take_time(rfl_string *text, rfl_moment *out) {
    int32_t hour, minute, second = 0, micros = 0;
    if (!take_number(text, 2, &hour) || !rfl_take(text, ':') || take_number(text, 2, &minute) != 2)
        return false;
    if (rfl_take(text, ':')) {
        if (take_number(text, 2, &second) != 2) return false;
        bool finer = rfl_take(text, '.') || rfl_take(text, ',');
        if (finer && !take_fraction(text, &micros, &out->truncated)) return false;
    }
    if (!take_spaces(text)) rfl_take_word(text, RFL_STRING("\u202f"));
    bool afternoon = rfl_take_word(text, RFL_STRING("pm"));
    if (afternoon || rfl_take_word(text, RFL_STRING("am"))) {
        if (hour < 1 || hour > 12) return false;
        hour = hour % 12 + 12 * afternoon;
        take_spaces(text);
    }
    out->micros = hour * RFL_HOUR + minute * RFL_MINUTE + second * RFL_SECOND + micros;
    out->has_time = true;
    return hour < 24 && minute < 60 && second < 60;
}

/* Accepts none at all. Abbreviations such as CST mean different zones in different places. */
static bool take_zone(rfl_string *text, rfl_moment *out) {
    if (rfl_take_word(text, RFL_STRING("z"))) return true;
    if (!rfl_take_word(text, RFL_STRING("utc"))) rfl_take_word(text, RFL_STRING("gmt"));
    bool west = rfl_take(text, '-');
    if (!west && !rfl_take(text, '+')) return true;
    int32_t hours, minutes;
    if (take_number(text, 2, &hours) != 2) return false;
    bool colon = rfl_take(text, ':');
    int size = take_number(text, 2, &minutes);
    if (size == 1 || (colon && !size)) return false;
    out->micros += (hours * RFL_HOUR + minutes * RFL_MINUTE) * (west ? 1 : -1);
    return hours < 16 && minutes < 60;
}

bool rfl_moment_read(rfl_string text, bool day_first, rfl_moment *out) {
    rfl_civil date = {0};
    *out = (rfl_moment){0};
    if (take_name(&text, weekdays) && !take_gap(&text)) return false;
    if (!take_date(&text, day_first, &date, &out->ambiguous)) return false;
    if (text.size) {
        bool marked =
            rfl_take_word(&text, RFL_STRING("t")) || rfl_take(&text, ':') || rfl_take(&text, ',');
        if (!take_spaces(&text) && !marked) return false;
        if (!take_time(&text, out) || !take_zone(&text, out)) return false;
    }
    if (!date.year) {
        take_spaces(&text);
        if (take_year(&text, &date.year) != 4) return false;
    }
    int64_t days;
    if (text.size || !rfl_date_make(date.year, date.month, date.day, &days)) return false;
    out->micros += days * RFL_DAY;
    return true;
}
