#include "kernels/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "kernels/worker.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(at, size) ((void)(at), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(at, size) ((void)(at), (void)(size))
#endif

enum {
    HUGE_PAGE = 2 << 20,
    FIRST_CHUNK = 13 << 10,  /* small enough for the threads' caches of jemalloc */
    LARGEST_CHUNK = 1 << 20, /* unless one request is larger */
};

/* The cache line in front of each allocation. */
typedef struct {
    _Alignas(RFL_CACHE_LINE) rfl_budget *budget;
    size_t charged;
} receipt;

struct rfl_arena_chunk {
    rfl_arena_chunk *older;
    size_t capacity;
    size_t total; /* of this one's capacity and the older ones' */
    _Alignas(RFL_CACHE_LINE) uint8_t data[];
};

/* Saturates at a size that no budget admits and that sums of a few such sizes do not overflow. */
static size_t product(size_t count, size_t size) {
    size_t bytes;
    return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX / 4
                                                       : RFL_MIN(bytes, SIZE_MAX / 4);
}

static bool charge(rfl_budget *budget, size_t bytes) {
    size_t left = atomic_load(&budget->fail_in);
    while (left && !atomic_compare_exchange_weak(&budget->fail_in, &left, left - 1)) continue;
    if (left == 1) return false;
    size_t used = atomic_load(&budget->used);
    do {
        if (bytes > SIZE_MAX / 8 || used + bytes > budget->limit) return false;
    } while (!atomic_compare_exchange_weak(&budget->used, &used, used + bytes));
    size_t peak = atomic_load(&budget->peak);
    while (used + bytes > peak && !atomic_compare_exchange_weak(&budget->peak, &peak, used + bytes))
        continue;
    return true;
}

/* Asks for huge pages under the part of a block that can hold them: a page fault costs as much as
 * scanning the page, and large arrays are read at random. */
static void advise_huge_pages(void *block, size_t size) {
    size_t skip = rfl_round_up((uintptr_t)block, HUGE_PAGE) - (uintptr_t)block;
    if (size >= skip + HUGE_PAGE)
        (void)madvise((char *)block + skip, (size - skip) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
}

/* Outside a loop the other workers are idle, and can give up their spare chunks too. */
static void trim_scratch(rfl_worker *w) {
    rfl_arena_trim(&w->scratch);
    for (unsigned t = 0; !w->in_loop && t < w->context->threads; t++)
        rfl_arena_trim(&w->context->workers[t].scratch);
}

void *rfl_allocate(rfl_worker *w, size_t count, size_t size) {
    rfl_budget *budget = &w->context->budget;
    size_t bytes = sizeof(receipt) + rfl_round_up(product(count, size), RFL_CACHE_LINE) + RFL_SLACK;
    if (bytes > rfl_memory_available(w)) trim_scratch(w);
    if (!charge(budget, bytes)) {
        rfl_error_set(w, RFL_NOMEM,
                      "out of memory: %zu more bytes do not fit in the limit of %zu MiB; "
                      "raise --memory or lower --threads",
                      bytes, budget->limit >> 20);
        return NULL;
    }
    receipt *block = aligned_alloc(RFL_CACHE_LINE, bytes);
    if (!block) {
        atomic_fetch_sub(&budget->used, bytes);
        rfl_error_set(w, RFL_NOMEM, "out of memory: the system refused %zu bytes", bytes);
        return NULL;
    }
    advise_huge_pages(block, bytes);
    *block = (receipt){budget, bytes};
    return block + 1;
}

void rfl_disown(void *memory) {
    receipt *block = memory ? (receipt *)memory - 1 : NULL;
    if (!block || !block->budget) return;
    atomic_fetch_sub(&block->budget->used, block->charged);
    block->budget = NULL;
}

void rfl_free(void *memory) {
    rfl_disown(memory);
    if (memory) free((receipt *)memory - 1);
}

size_t rfl_memory_available(const rfl_worker *w) {
    const rfl_budget *budget = &w->context->budget;
    size_t used = atomic_load(&budget->used);
    return budget->limit > used ? budget->limit - used : 0;
}

/* Unlinks the smallest spare chunk that holds `size` bytes. If none does they are all freed, so
 * that an arena asked for ever larger arrays does not hoard the smaller ones. */
static rfl_arena_chunk *take_spare(rfl_arena *arena, size_t size) {
    rfl_arena_chunk **best = NULL;
    for (rfl_arena_chunk **at = &arena->spare; *at; at = &(*at)->older)
        if ((*at)->capacity >= size && (!best || (*at)->capacity < (*best)->capacity)) best = at;
    if (!best) {
        rfl_arena_trim(arena);
        return NULL;
    }
    rfl_arena_chunk *chunk = *best;
    *best = chunk->older;
    return chunk;
}

static bool add_chunk(rfl_worker *w, rfl_arena *arena, size_t size) {
    bool piecemeal = w->context->budget.piecemeal;
    if (piecemeal) rfl_arena_trim(arena);
    rfl_arena_chunk *chunk = take_spare(arena, size);
    if (!chunk) {
        size_t usual =
            arena->chunk ? RFL_MIN(2 * arena->chunk->capacity, LARGEST_CHUNK) : FIRST_CHUNK;
        size_t capacity = piecemeal ? size : RFL_MAX(size, usual);
        chunk = rfl_allocate(w, 1, sizeof *chunk + capacity);
        if (!chunk) return false;
        chunk->capacity = capacity;
        ASAN_POISON_MEMORY_REGION(chunk->data, capacity);
    }
    chunk->total = rfl_arena_size(arena) + chunk->capacity;
    chunk->older = arena->chunk;
    arena->chunk = chunk;
    arena->used = 0;
    return true;
}

/* `size` bytes at a multiple of `alignment`, a power of two. */
RFL_INLINE void *take(rfl_worker *w, rfl_arena *arena, size_t size, size_t alignment) {
    size_t start = (arena->used + alignment - 1) & ~(alignment - 1);
    if (RFL_UNLIKELY(!arena->chunk || start + size > arena->chunk->capacity)) {
        if (!add_chunk(w, arena, size)) return NULL;
        start = 0;
    }
    arena->used = start + size;
    ASAN_UNPOISON_MEMORY_REGION(arena->chunk->data + start, size);
    return arena->chunk->data + start;
}

void *rfl_arena_new(rfl_worker *w, rfl_arena *arena, size_t count, size_t size) {
    size_t bytes = product(count, size);
    bool for_kernels = size <= sizeof(uint64_t);
    void *memory = take(w, arena, bytes + (for_kernels ? RFL_SLACK : 0),
                        size % RFL_CACHE_LINE ? 16 : RFL_CACHE_LINE);
    if (!memory) return NULL;
    ASAN_UNPOISON_MEMORY_REGION(memory, bytes + RFL_SLACK);
    return memset(memory, 0, bytes);
}

void *rfl_arena_array(rfl_worker *w, rfl_arena *arena, size_t count, size_t size) {
    return take(w, arena, product(count, size) + RFL_SLACK, RFL_CACHE_LINE);
}

char *rfl_arena_bytes(rfl_worker *w, rfl_arena *arena, size_t size) {
    char *bytes = take(w, arena, product(size, 1), 1);
    if (bytes) ASAN_UNPOISON_MEMORY_REGION(bytes, size + RFL_SLACK);
    return bytes;
}

char *rfl_arena_copy(rfl_worker *w, rfl_arena *arena, rfl_string text) {
    char *copy = rfl_arena_bytes(w, arena, text.size + 1);
    if (!copy) return NULL;
    if (text.size) memcpy(copy, text.data, text.size);
    copy[text.size] = '\0';
    return copy;
}

static size_t formatted_size(const char *format, va_list args) {
    va_list copy;
    va_copy(copy, args);
    int size = vsnprintf(NULL, 0, format, copy);
    va_end(copy);
    return size > 0 ? (size_t)size : 0;
}

char *rfl_arena_printf(rfl_worker *w, rfl_arena *arena, const char *format, ...) {
    va_list args;
    va_start(args, format);
    size_t size = formatted_size(format, args) + 1;
    char *text = rfl_arena_bytes(w, arena, size);
    if (text) (void)vsnprintf(text, size, format, args);
    va_end(args);
    return text;
}

void *rfl_arena_grow(rfl_worker *w, rfl_arena *arena, void *items, size_t count, size_t size) {
    enum { FIRST_CAPACITY = 4 }; /* and doubled from there, so the count implies the capacity */
    bool full = !items || (count >= FIRST_CAPACITY && (count & (count - 1)) == 0);
    if (!full) {
        memset((char *)items + count * size, 0, size);
        return items;
    }
    void *grown = rfl_arena_new(w, arena, RFL_MAX(2 * count, FIRST_CAPACITY), size);
    return grown && items ? memcpy(grown, items, count * size) : grown;
}

size_t rfl_arena_size(const rfl_arena *arena) {
    return arena->chunk ? arena->chunk->total : 0;
}

void rfl_arena_rewind(rfl_arena *arena, rfl_mark mark) {
    while (arena->chunk != mark.chunk) {
        rfl_arena_chunk *chunk = arena->chunk;
        arena->chunk = chunk->older;
        chunk->older = arena->spare;
        arena->spare = chunk;
        ASAN_POISON_MEMORY_REGION(chunk->data, chunk->capacity);
    }
    arena->used = mark.used;
    if (mark.chunk && mark.used + RFL_SLACK < mark.chunk->capacity)
        ASAN_POISON_MEMORY_REGION(mark.chunk->data + mark.used + RFL_SLACK,
                                  mark.chunk->capacity - mark.used - RFL_SLACK);
}

void rfl_arena_trim(rfl_arena *arena) {
    while (arena->spare) {
        rfl_arena_chunk *chunk = arena->spare;
        arena->spare = chunk->older;
        rfl_free(chunk);
    }
}

rfl_keeper *rfl_arena_keeper(rfl_worker *w, rfl_arena *arena) {
    rfl_keeper *keeper = rfl_allocate(w, 1, sizeof *keeper);
    if (!keeper) return NULL;
    *keeper = (rfl_keeper){NULL, arena->keepers};
    return arena->keepers = keeper;
}

void rfl_arena_free(rfl_arena *arena) {
    while (arena->keepers) {
        rfl_keeper *keeper = arena->keepers;
        arena->keepers = keeper->next;
        rfl_free(keeper->memory);
        rfl_free(keeper);
    }
    rfl_arena_rewind(arena, (rfl_mark){0});
    rfl_arena_trim(arena);
}

rfl_status rfl_buffer_grow(rfl_worker *w, rfl_buffer *buffer, size_t extra) {
    size_t capacity = RFL_MAX(buffer->size + product(extra, 1), buffer->capacity / 2 * 3 + 256);
    uint8_t *data;
    RFL_TRY_ALLOC(data, rfl_allocate(w, capacity, 1));
    if (buffer->data) memcpy(data, buffer->data, buffer->size);
    rfl_free(buffer->data);
    buffer->data = data;
    buffer->capacity = capacity;
    return RFL_OK;
}

rfl_status rfl_buffer_append(rfl_worker *w, rfl_buffer *buffer, const void *data, size_t size) {
    RFL_TRY(rfl_buffer_reserve(w, buffer, size));
    if (size) memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
    return RFL_OK;
}

rfl_status rfl_buffer_zeros(rfl_worker *w, rfl_buffer *buffer, size_t count) {
    RFL_TRY(rfl_buffer_reserve(w, buffer, count));
    memset(buffer->data + buffer->size, 0, count);
    buffer->size += count;
    return RFL_OK;
}

rfl_status rfl_buffer_align(rfl_worker *w, rfl_buffer *buffer, size_t unit) {
    return rfl_buffer_zeros(w, buffer, rfl_round_up(buffer->size, unit) - buffer->size);
}

rfl_status rfl_buffer_printf(rfl_worker *w, rfl_buffer *buffer, const char *format, ...) {
    va_list args;
    va_start(args, format);
    size_t size = formatted_size(format, args);
    rfl_status status = rfl_buffer_reserve(w, buffer, size + 1);
    if (status == RFL_OK) {
        (void)vsnprintf((char *)buffer->data + buffer->size, size + 1, format, args);
        buffer->size += size;
    }
    va_end(args);
    return status;
}

void rfl_buffer_free(rfl_buffer *buffer) {
    rfl_free(buffer->data);
    *buffer = (rfl_buffer){0};
}
