#include "engine/text/guess.h"

#include "formats/csv/csv.h"
#include "formats/source/source.h"
#include "formats/words/lines.h"

enum { HEAD = 1 << 16, MOST_EXAMINED = 8 };

/* Delimited text is what the other formats leave, so it has no say of its own. */
static rfl_status is_prose(rfl_worker *w, const rfl_head *head, bool *out) {
    RFL_TRY(rfl_text_format.recognize(w, head, out));
    for (const rfl_format *const *other = rfl_load_formats; *out && *other; other++) {
        bool recognized = false;
        if (*other != &rfl_csv_format && *other != &rfl_tsv_format && *other != &rfl_text_format)
            RFL_TRY((*other)->recognize(w, head, &recognized));
        *out = !recognized;
    }
    return RFL_OK;
}

/* A head that cannot be decoded belongs to no other format. */
static rfl_status examine(rfl_worker *w, const rfl_load_settings *settings, const char *path,
                          bool *out) {
    rfl_source source;
    rfl_buffer text = {0};
    rfl_status status = rfl_source_open(w, path, settings->charset, &source);
    if (status == RFL_OK) status = rfl_source_read(w, &source, HEAD, &text);
    rfl_head head = {path,
                     {(char *)text.data, text.size},
                     source.ended,
                     source.modified,
                     &settings->read,
                     &(rfl_names){0}};
    if (status == RFL_OK) {
        rfl_take_word(&head.text, RFL_STRING("\ufeff"));
        status = is_prose(w, &head, out);
    }
    rfl_source_put_back(&source);
    rfl_buffer_free(&text);
    if (status == RFL_NOMEM || status == RFL_CANCELLED) return status;
    *out |= status != RFL_OK;
    return RFL_OK;
}

static rfl_status guess(rfl_worker *w, const rfl_load_settings *settings, const char *const *paths,
                        size_t count, bool *out) {
    for (size_t i = 0; i < count; i++) {
        RFL_TRY(rfl_text_format.recognize(w, &(rfl_head){paths[i], RFL_STRING("")}, out));
        if (!*out) return RFL_OK;
    }
    *out = false;
    size_t examined = 0;
    for (size_t i = 0; i < count && examined < MOST_EXAMINED && !*out; i++) {
        uint64_t size = 0; /* stays so for a pipe, which cannot be read twice */
        if (rfl_source_examine(w, paths[i], &size) != RFL_OK || size == 0) continue;
        RFL_TRY(examine(w, settings, paths[i], out));
        examined++;
    }
    *out |= examined == 0;
    return RFL_OK;
}

rfl_status rfl_text_guess(rfl_worker *w, const rfl_table *table, const char *const *paths,
                          size_t count, rfl_load_settings *settings) {
    bool is_text = settings->format == &rfl_text_format;
    if (!settings->format && !settings->read.skip) {
        is_text = rfl_table_is_text(table);
        if (table->field_count == 0) RFL_TRY(guess(w, settings, paths, count, &is_text));
    }
    return is_text ? rfl_load_settings_use_text(w, settings) : RFL_OK;
}
