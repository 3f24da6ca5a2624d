/* An entry is the lines up to one that ends a statement. It is run, and remembered, as a whole. */
#include "tools/cli/shell.h"

#include <ctype.h>
#include <dlfcn.h>
#include <errno.h>
#include <histedit.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/cli/messages.h"
#include "tools/cli/process.h"

enum { REMEMBERED_ENTRIES = 1000 };

#define LIBEDIT_FUNCTIONS(X)                                                                       \
    X(el_init) X(el_end) X(el_set) X(el_gets) X(el_source) X(history_init) X(history_end) X(history)
#define DECLARE(name) __typeof__(name) *(name);
#define LOAD(name)                                                                                 \
    if (!(s->name = (__typeof__(name) *)dlsym(library, #name))) return false;

typedef struct {
    LIBEDIT_FUNCTIONS(DECLARE)
    EditLine *editor;
    History *past;
    char *history_file; /* NULL if there is to be none */
    char *entry;        /* the lines so far, or NULL */
} shell;

/* ---- Where an entry ends ---- */

typedef enum { ENTRY_BLANK, ENTRY_OPEN, ENTRY_WHOLE } entry_state;

/* Just past the comment that opens at `at`, or NULL if it is still open. */
static const char *skip_comment(const char *at) {
    for (size_t depth = 0; *at;) {
        int change = (strncmp(at, "/*", 2) == 0) - (strncmp(at, "*/", 2) == 0);
        at += change ? 2 : 1;
        depth += (size_t)change;
        if (depth == 0) return at;
    }
    return NULL;
}

static entry_state state_of(const char *at) {
    entry_state state = ENTRY_BLANK;
    while (at && *at) {
        if (strncmp(at, "--", 2) == 0) {
            at += strcspn(at, "\n");
        } else if (strncmp(at, "/*", 2) == 0) {
            at = skip_comment(at);
        } else if (*at == '\'' || *at == '"') {
            state = ENTRY_OPEN;
            at = strchr(at + 1, *at);
            if (at) at++;
        } else {
            if (*at == ';' && state == ENTRY_OPEN) state = ENTRY_WHOLE;
            if (*at != ';' && !isspace((unsigned char)*at)) state = ENTRY_OPEN;
            at++;
        }
    }
    return at ? state : ENTRY_OPEN;
}

/* The words that other SQL shells are left by. */
static bool says_goodbye(const char *entry) {
    static const char *const words[] = {"exit", "quit", ".exit", ".quit", "\\q"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        size_t size = strlen(words[i]);
        if (strncasecmp(entry, words[i], size) == 0 && !entry[size + strspn(entry + size, " ;")])
            return true;
    }
    return false;
}

/* ---- The editor ---- */

/* Distributions number the same library differently. */
static bool load_libedit(shell *s) {
    void *library = dlopen("libedit.so.0", RTLD_NOW);
    if (!library) library = dlopen("libedit.so.2", RTLD_NOW);
    if (!library) return false;
    LIBEDIT_FUNCTIONS(LOAD)
    return true;
}

static const char *first_prompt(EditLine *editor) {
    (void)editor;
    return "riffle> ";
}

static const char *later_prompt(EditLine *editor) {
    (void)editor;
    return "   ...> ";
}

static char *history_file(void) {
    const char *named = getenv("RIFFLE_HISTORY"), *home = getenv("HOME");
    if (named) return *named ? strdup(named) : NULL;
    char *path;
    return home && asprintf(&path, "%s/.riffle_history", home) >= 0 ? path : NULL;
}

static cli_status open_shell(shell *s) {
    /* SQL is UTF-8 whatever the locale says, and in any other the editor drops characters. */
    if (!setlocale(LC_CTYPE, "C.UTF-8")) setlocale(LC_CTYPE, "");
    if (!load_libedit(s))
        return cli_fail("the shell needs libedit (%s); install it, or give SQL as an argument",
                        dlerror());
    s->editor = s->el_init("riffle", stdin, stdout, stderr);
    s->past = s->history_init();
    s->history_file = history_file();
    if (!s->editor || !s->past) return cli_fail("out of memory");
    HistEvent event;
    s->history(s->past, &event, H_SETSIZE, REMEMBERED_ENTRIES);
    s->history(s->past, &event, H_SETUNIQUE, 1);
    if (s->history_file) s->history(s->past, &event, H_LOAD, s->history_file);
    s->el_set(s->editor, EL_HIST, s->history, s->past);
    s->el_set(s->editor, EL_SIGNAL, 1);
    s->el_set(s->editor, EL_EDITOR, "emacs");
    s->el_set(s->editor, EL_BIND, "^I", "ed-insert", NULL); /* pasted SQL has tabs between words */
    s->el_set(s->editor, EL_BIND, "^R", "em-inc-search-prev", NULL);
    s->el_set(s->editor, EL_BIND, "^W", "ed-delete-prev-word", NULL);
    s->el_source(s->editor, NULL);
    return CLI_OK;
}

static void close_shell(shell *s) {
    if (s->editor) s->el_end(s->editor);
    if (s->past) s->history_end(s->past);
    free(s->history_file);
    free(s->entry);
}

static void forget_entry(shell *s) {
    free(s->entry);
    s->entry = NULL;
}

static cli_status add_line(shell *s, const char *line) {
    int size = (int)strlen(line);
    if (size && line[size - 1] == '\n') size--;
    char *entry;
    if (asprintf(&entry, "%s%s%.*s", s->entry ? s->entry : "", s->entry ? "\n" : "", size, line) <
        0)
        return cli_fail("out of memory");
    free(s->entry);
    s->entry = entry;
    return CLI_OK;
}

/* Saved at once, so that the entry outlasts a query that has to be killed. */
static void remember_entry(shell *s) {
    HistEvent event;
    s->history(s->past, &event, H_ENTER, s->entry);
    if (s->history_file) s->history(s->past, &event, H_SAVE, s->history_file);
}

/* ---- The loop ---- */

static cli_status converse(shell *s, riffle_db *db, const cli_arguments *arguments,
                           cli_sql_fn *run) {
    while (cli_process_outlive_interrupt()) {
        s->el_set(s->editor, EL_PROMPT, s->entry ? later_prompt : first_prompt);
        int size;
        const char *line = s->el_gets(s->editor, &size);
        if (!line) {
            int error = size < 0 ? errno : 0;
            putchar('\n');
            if (error == 0) return s->entry ? run(db, arguments, s->entry) : CLI_OK;
            if (error != EINTR) return cli_fail("cannot read the terminal: %s", strerror(error));
            forget_entry(s);
            continue;
        }
        if (add_line(s, line) != CLI_OK) return CLI_FAILED;
        if (says_goodbye(s->entry)) return CLI_OK;
        entry_state state = state_of(s->entry);
        if (state == ENTRY_WHOLE) {
            remember_entry(s);
            (void)run(db, arguments, s->entry);
            clearerr(stdout); /* of a write that Ctrl-C cut short */
        }
        if (state != ENTRY_OPEN) forget_entry(s);
    }
    return CLI_FAILED;
}

cli_status cli_shell(riffle_db *db, const cli_arguments *arguments, cli_sql_fn *run) {
    printf("riffle %s. A semicolon ends a statement, Ctrl-C cancels it, and Ctrl-D leaves.\n",
           riffle_version());
    shell s = {0};
    cli_status status = open_shell(&s);
    if (status == CLI_OK) status = converse(&s, db, arguments, run);
    close_shell(&s);
    return status;
}
