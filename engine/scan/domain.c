#include "engine/scan/domain.h"

#include "kernels/threads/loop.h"

enum { TASK_CODES = 1 << 15 };

static rfl_status create(rfl_worker *w, rfl_exec *exec, rfl_domain **out) {
    RFL_NEW(w, rfl_exec_arena(exec, w), *out, 1);
    (*out)->exec = exec;
    return RFL_OK;
}

rfl_status rfl_domain_of(rfl_worker *w, rfl_exec *exec, const rfl_dictionary *const *dictionaries,
                         size_t count, rfl_domain **out) {
    RFL_TRY(create(w, exec, out));
    rfl_domain *domain = *out;
    domain->dictionaries = dictionaries;
    domain->dictionary_count = count;
    for (size_t d = 0; d < count; d++)
        domain->text_size += rfl_dictionary_text_size(dictionaries[d]);
    if (count > 1)
        RFL_TRY(
            rfl_dictionary_unite(w, rfl_exec_arena(exec, w), dictionaries, count, &domain->united));
    domain->count = count > 1 ? domain->united.count : rfl_dictionary_count(dictionaries[0]);
    return RFL_OK;
}

rfl_status rfl_domain_of_strings(rfl_worker *w, rfl_exec *exec, const rfl_string *strings,
                                 uint32_t count, rfl_domain **out) {
    RFL_TRY(create(w, exec, out));
    (*out)->count = count;
    atomic_store(&(*out)->strings, strings);
    return RFL_OK;
}

static rfl_status decode_range(rfl_worker *w, rfl_arena *arena, const rfl_domain *domain,
                               uint32_t begin, uint32_t end, rfl_string *out) {
    if (domain->dictionary_count == 1)
        return rfl_dictionary_decode_range(w, arena, domain->dictionaries[0], begin, end, out);
    return rfl_union_decode_range(w, arena, &domain->united, begin, end, out);
}

rfl_status rfl_domain_range(rfl_worker *w, const rfl_domain *domain, uint32_t begin, uint32_t end,
                            rfl_string *out) {
    const rfl_string *strings = atomic_load(&((rfl_domain *)domain)->strings);
    if (!strings) return decode_range(w, &w->scratch, domain, begin, end, out);
    memcpy(out, strings + begin, (end - begin) * sizeof *out);
    return RFL_OK;
}

typedef struct {
    const rfl_domain *domain;
    rfl_string *strings;
} expansion;

static rfl_status expand_part(rfl_worker *w, void *job, size_t part) {
    const expansion *e = job;
    uint32_t begin = (uint32_t)part * TASK_CODES;
    uint32_t end = begin + RFL_MIN(e->domain->count - begin, TASK_CODES);
    return decode_range(w, rfl_exec_arena(e->domain->exec, w), e->domain, begin, end,
                        e->strings + begin);
}

rfl_status rfl_domain_expand(rfl_worker *w, rfl_domain *domain, const rfl_string **out) {
    *out = atomic_load(&domain->strings);
    if (*out) return RFL_OK;
    expansion job = {domain};
    RFL_ARRAY(w, rfl_exec_arena(domain->exec, w), job.strings, (size_t)domain->count + 1);
    job.strings[domain->count] = RFL_STRING("");
    RFL_TRY(rfl_parallel_for(w, rfl_divide_up(domain->count, TASK_CODES), expand_part, &job));
    atomic_store(&domain->strings, job.strings);
    *out = job.strings;
    return RFL_OK;
}

/* A code on its own costs several times what one of a whole leaf does. One thread gets a yes, and
 * the others go on without the list until it is there. */
static bool should_expand(const rfl_worker *w, rfl_domain *domain, size_t more) {
    if (atomic_fetch_add(&domain->decoded, more) + more <= domain->count / 4) return false;
    if (atomic_flag_test_and_set(&domain->expanding)) return false;
    size_t bytes = domain->text_size + domain->count * sizeof(rfl_string);
    return atomic_fetch_add(&domain->exec->expanded, bytes) + bytes <
               w->context->budget.limit / 8 &&
           bytes < rfl_memory_available(w) / 4;
}

rfl_status rfl_domain_decode(rfl_worker *w, rfl_domain *domain, const uint32_t *codes, size_t count,
                             rfl_string *out) {
    const rfl_string *strings = atomic_load(&domain->strings);
    if (!strings && should_expand(w, domain, count))
        RFL_TRY(rfl_domain_expand(w, domain, &strings));
    if (strings) {
        for (size_t i = 0; i < count; i++) out[i] = strings[codes[i]];
        return RFL_OK;
    }
    if (domain->dictionary_count > 1)
        return rfl_union_decode(w, &w->scratch, &domain->united, codes, count, out);
    return rfl_dictionary_decode(w, &w->scratch, domain->dictionaries[0], codes, count, out);
}

rfl_status rfl_codes_nulls(rfl_worker *w, const uint32_t *codes, size_t count, uint32_t null,
                           uint8_t **out) {
    uint8_t *restrict nulls, any = 0;
    RFL_SCRATCH(w, nulls, count);
    for (size_t i = 0; i < count; i++) any |= nulls[i] = codes[i] == null;
    *out = any ? nulls : NULL;
    return RFL_OK;
}
