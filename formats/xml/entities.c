#include "formats/xml/entities.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "formats/source/archive.h"
#include "formats/value/scan.h"

rfl_status rfl_entities_declare(rfl_worker *w, rfl_entities *entities, rfl_string name,
                                rfl_string value) {
    uint32_t number = rfl_interner_find(&entities->names, name);
    if (number < entities->names.count) return RFL_OK;
    RFL_GROW(w, &entities->arena, entities->values, number);
    if (value.size && memchr(value.data, '&', value.size)) {
        RFL_TRY_ALLOC(value.data, rfl_arena_copy(w, &entities->arena, value));
        entities->values[number] = value;
    }
    return rfl_intern(w, &entities->arena, &entities->names, name, &number);
}

static bool needs_no_declaration(rfl_string name) {
    static const char *const predefined[] = {"amp", "lt", "gt", "quot", "apos"};
    for (size_t i = 0; i < RFL_LENGTH(predefined); i++)
        if (rfl_string_equal(name, rfl_string_of(predefined[i]))) return true;
    return name.size && name.data[0] == '#';
}

static bool take_reference(rfl_string *text, rfl_string *name) {
    const char *start = text->size ? memchr(text->data, '&', text->size) : NULL;
    if (!start) return false;
    rfl_skip(text, (size_t)(start + 1 - text->data));
    const char *end = memchr(text->data, ';', text->size);
    *name = (rfl_string){text->data, end ? (size_t)(end - text->data) : 0};
    rfl_skip(text, name->size);
    return end != NULL;
}

rfl_status rfl_entities_find_unknown(rfl_worker *w, rfl_entities *entities, rfl_string markup,
                                     rfl_string *out) {
    rfl_buffer *waiting = &entities->waiting;
    for (waiting->size = 0;;) {
        while (take_reference(&markup, out)) {
            if (needs_no_declaration(*out)) continue;
            uint32_t number = rfl_interner_find(&entities->names, *out);
            if (number == entities->names.count) return RFL_OK;
            rfl_string *value = &entities->values[number];
            if (value->size) RFL_TRY(rfl_buffer_append(w, waiting, value, sizeof *value));
            value->size = 0;
        }
        if (!waiting->size) break;
        waiting->size -= sizeof markup;
        memcpy(&markup, waiting->data + waiting->size, sizeof markup);
    }
    *out = (rfl_string){0};
    return RFL_OK;
}

void rfl_entities_free(rfl_entities *entities) {
    rfl_interner_free(&entities->names);
    rfl_buffer_free(&entities->waiting);
    rfl_arena_free(&entities->arena);
}

static bool names_declarations(rfl_string name) {
    return rfl_drop_extension(&name, "dtd") || rfl_drop_extension(&name, "ent") ||
           rfl_drop_extension(&name, "mod");
}

/* With its last slash. */
static rfl_string folder_of(const char *path) {
    const char *slash = strrchr(path, '/');
    return (rfl_string){path, slash ? (size_t)(slash + 1 - path) : 0};
}

rfl_status rfl_dtd_locate(rfl_worker *w, rfl_arena *arena, const char *document,
                          const char *identifier, const char **out) {
    *out = NULL;
    const char *name = identifier + strlen(identifier), *folder, *path;
    while (name > identifier && name[-1] != '/' && name[-1] != '\\') name--;
    if (strcmp(document, "-") == 0 || !names_declarations(rfl_string_of(name))) return RFL_OK;
    int size = (int)folder_of(document).size;
    RFL_TRY_ALLOC(folder, rfl_arena_printf(w, arena, "%.*s.", size, document));
    RFL_TRY_ALLOC(path, rfl_arena_printf(w, arena, "%.*s%s", size, document, name));

    char real_folder[PATH_MAX + 1], real_path[PATH_MAX];
    struct stat info;
    if (!realpath(folder, real_folder) || !realpath(path, real_path) || stat(real_path, &info) ||
        !S_ISREG(info.st_mode))
        return RFL_OK;
    rfl_string expected = rfl_string_of(real_folder);
    if (expected.size > 1) real_folder[expected.size++] = '/';
    if (rfl_string_equal(folder_of(real_path), expected)) *out = path;
    return RFL_OK;
}
