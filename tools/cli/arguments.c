/* Parses the command line. The library's options are flags by its own account of them. */
#include "tools/cli/arguments.h"

#include <stdlib.h>
#include <string.h>

#include "tools/cli/messages.h"

static const cli_flag common_flags[] = {
    {{"directory", "DIR", "the folder that holds the tables (default: the current one)"}, 'C'},
    {{"profile", "FILE", "write a trace of each thread's work, which Perfetto opens"}},
    {{"generate", "man|bash|zsh", "print the manual page, or a shell's completion"}},
    {{"help", NULL, "show this help"}, 'h'},
    {{"version", NULL, "show the version"}},
    {{NULL}},
};

/* Both give entry `*index` of a list, or else take the list's length from the index. */
static bool listed_flag(const cli_flag *list, size_t *index, cli_flag *flag) {
    for (; list && list->info.name; list++) {
        *flag = *list;
        if ((*index)-- == 0) return true;
    }
    return false;
}

static bool described_flag(const char *call, size_t *index, cli_flag *flag) {
    const riffle_option_info *info;
    for (size_t i = 0; call && (info = riffle_option_describe(call, i)); i++) {
        *flag = (cli_flag){*info};
        if ((*index)-- == 0) return true;
    }
    return false;
}

bool cli_flag_at(const cli_command *command, size_t index, cli_flag *flag, cli_flag_owner *owner) {
    *owner = CLI_FORWARDED;
    if (command && described_flag(command->call, &index, flag)) {
        for (const cli_flag *short_form = command->letters; short_form && short_form->info.name;
             short_form++)
            if (strcmp(short_form->info.name, flag->info.name) == 0)
                flag->letter = short_form->letter;
        return true;
    }
    *owner = CLI_OWN;
    if (command && listed_flag(command->flags, &index, flag)) return true;
    *owner = CLI_OPEN;
    if (described_flag("open", &index, flag)) return true;
    *owner = CLI_OWN;
    return listed_flag(common_flags, &index, flag);
}

size_t cli_flag_count(const cli_command *command) {
    cli_flag flag;
    cli_flag_owner owner;
    size_t count = 0;
    while (cli_flag_at(command, count, &flag, &owner)) count++;
    return count;
}

bool cli_flag_show(const cli_command *command, size_t index, cli_shown_flag *out) {
    cli_flag flag;
    cli_flag_owner owner;
    if (!cli_flag_at(command, index, &flag, &owner)) return false;
    bool adds_table = command && command->draws_tables && strcmp(flag.info.name, "format") == 0;
    *out = (cli_shown_flag){flag.info.name, flag.info.help, flag.letter};
    if (adds_table) out->help = "default: table on a terminal, csv elsewhere";
    if (flag.info.value)
        snprintf(out->value, sizeof out->value, "%s%s", adds_table ? "table|" : "",
                 flag.info.value);
    return true;
}

/* The known name that is most like a misspelt word. */
typedef struct {
    const char *word;
    size_t size;
    const char *best; /* NULL while none is near */
    size_t difference;
} guess;

/* A name is near if the word begins it, or if they differ in one stretch of a letter or two. */
static void offer(guess *g, const char *name) {
    size_t size = strlen(name), shorter = size < g->size ? size : g->size, head = 0, tail = 0;
    while (head < shorter && name[head] == g->word[head]) head++;
    while (head + tail < shorter && name[size - 1 - tail] == g->word[g->size - 1 - tail]) tail++;
    size_t difference = size + g->size - shorter - head - tail;
    bool near = head + tail >= 2 && (difference <= 2 || head == g->size);
    if (!near || (g->best && difference >= g->difference)) return;
    g->best = name;
    g->difference = difference;
}

typedef struct {
    cli_arguments *out;
    char **words; /* those not read yet, up to a NULL */
} parser;

static cli_status parse_command(parser *p, const char *word) {
    guess g = {word, strlen(word)};
    for (const cli_command *const *command = cli_commands; *command; command++) {
        if (strcmp(word, (*command)->name) == 0) p->out->command = *command;
        offer(&g, (*command)->name);
    }
    if (p->out->command) return CLI_OK;
    if (g.best) return cli_fail("no command \"%s\"; did you mean \"%s\"?", word, g.best);
    return cli_fail("no command \"%s\"; riffle --help lists them", word);
}

static cli_status unknown_flag(const parser *p, const char *dashes, const char *name, size_t size) {
    const cli_command *command = p->out->command;
    guess g = {name, size};
    cli_flag flag;
    cli_flag_owner owner;
    for (size_t i = 0; cli_flag_at(command, i, &flag, &owner); i++) offer(&g, flag.info.name);
    if (g.best)
        return cli_fail("no flag %s%.*s; did you mean --%s?", dashes, (int)size, name, g.best);
    if (!command) return cli_fail("no flag %s%.*s before the command", dashes, (int)size, name);
    return cli_fail("no flag %s%.*s; riffle %s --help lists them", dashes, (int)size, name,
                    command->name);
}

/* `value` is what was joined to the flag, or NULL. */
static cli_status accept_flag(parser *p, riffle_option_info info, cli_flag_owner owner,
                              const char *value) {
    if (value && !info.value) return cli_fail("--%s takes no value", info.name);
    if (!value && info.value) {
        if (!*p->words) return cli_fail("--%s needs a value: %s", info.name, info.value);
        value = *p->words++;
    }
    riffle_option *end = owner == CLI_OWN    ? p->out->own
                         : owner == CLI_OPEN ? p->out->open
                                             : p->out->forwarded;
    while (end->name) end++;
    *end = (riffle_option){info.name, value};
    return CLI_OK;
}

static cli_status parse_long_flag(parser *p, const char *name) {
    size_t size = strcspn(name, "=");
    cli_flag flag;
    cli_flag_owner owner;
    for (size_t i = 0; cli_flag_at(p->out->command, i, &flag, &owner); i++)
        if (strlen(flag.info.name) == size && memcmp(flag.info.name, name, size) == 0)
            return accept_flag(p, flag.info, owner, name[size] ? name + size + 1 : NULL);
    return unknown_flag(p, "--", name, size);
}

/* Switches may stand together, as in -in. */
static cli_status parse_short_flag(parser *p, const char *letter) {
    for (;; letter++) {
        cli_flag flag;
        cli_flag_owner owner;
        size_t i = 0;
        do {
            if (!cli_flag_at(p->out->command, i++, &flag, &owner))
                return unknown_flag(p, "-", letter, strlen(letter));
        } while (flag.letter != *letter);
        if (flag.info.value || !letter[1])
            return accept_flag(p, flag.info, owner, letter[1] ? letter + 1 : NULL);
        if (accept_flag(p, flag.info, owner, NULL) != CLI_OK) return CLI_FAILED;
    }
}

/* SQL may open with a comment, but a flag's name holds no white space. */
static bool is_flag(const char *word) {
    if (word[0] != '-' || !word[1]) return false;
    return word[1] != '-' || strcspn(word, " \t\n") >= strcspn(word, "=");
}

static cli_status parse_words(parser *p) {
    cli_status status = CLI_OK;
    for (bool flags_ended = false; status == CLI_OK && *p->words;) {
        const char *word = *p->words++;
        if (!flags_ended && strcmp(word, "--") == 0)
            flags_ended = true;
        else if (!flags_ended && is_flag(word))
            status = word[1] == '-' ? parse_long_flag(p, word + 2) : parse_short_flag(p, word + 1);
        else if (p->out->command)
            p->out->operands[p->out->operand_count++] = word;
        else if (strcmp(word, "help") == 0)
            status = parse_long_flag(p, word);
        else
            status = parse_command(p, word);
    }
    return status;
}

cli_status cli_arguments_parse(cli_arguments *out, int argc, char **argv) {
    size_t most = 1;
    for (int i = 0; i < argc; i++) most += argv[i][0] == '-' ? strlen(argv[i]) : 1;
    *out = (cli_arguments){
        .operands = calloc(most, sizeof *out->operands),
        .own = calloc(most, sizeof *out->own),
        .open = calloc(most, sizeof *out->open),
        .forwarded = calloc(most, sizeof *out->forwarded),
    };
    if (!out->operands || !out->own || !out->open || !out->forwarded)
        return cli_fail("out of memory");
    return parse_words(&(parser){out, argv + (argc > 0)});
}

void cli_arguments_free(cli_arguments *arguments) {
    free(arguments->operands);
    free(arguments->own);
    free(arguments->open);
    free(arguments->forwarded);
}

const char *cli_option(const riffle_option *options, const char *name) {
    const char *value = NULL;
    for (; options && options->name; options++)
        if (strcmp(options->name, name) == 0) value = options->value ? options->value : "";
    return value;
}
