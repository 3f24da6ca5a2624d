/* The manual page, in the roff of man(7). */
#include <string.h>

#include "tools/cli/generate.h"

static const char description[] =
    ".SH DESCRIPTION\n"
    ".B riffle\n"
    "packs CSV, JSON, logs, text and XML into tables that are as small as a compressed archive.\n"
    "SQL, phrase search and XPath run on the compressed bytes, with no index to build and no\n"
    "server.\n"
    ".PP\n"
    "A table is a folder.\n"
    "Every change is one commit, and after an error or a crash the table is as it was.\n"
    "Results go to standard output; progress, notices and errors go to standard error.\n";

static const char ending[] =
    ".SH EXIT STATUS\n"
    "0 on success, 1 if a search finds nothing, and 2 after an error.\n"
    ".SH ENVIRONMENT\n"
    ".TP\n.B NO_COLOR\nUnless it is empty, turns colour off.\n"
    ".TP\n.B RIFFLE_HISTORY\nThe file in which the shell keeps its statements, in place of\n"
    ".IR \\(ti/.riffle_history .\n"
    ".TP\n.B TMPDIR\nThe default folder for temporary files.\n"
    ".TP\n.B OMP_WAIT_POLICY\nIf it is\n.BR passive ,\nidle threads sleep at once.\n";

static void put_escaped(FILE *out, const char *text, size_t size) {
    static const char special[] = "\\-'`^~";
    static const char *const escapes[] = {"\\e", "\\-", "\\(aq", "\\(ga", "\\(ha", "\\(ti"};
    for (size_t i = 0; i < size; i++) {
        const char *found = strchr(special, text[i]);
        if (found)
            fputs(escapes[found - special], out);
        else
            fputc(text[i], out);
    }
}

static void put_between(FILE *out, const char *before, const char *text, const char *after) {
    fputs(before, out);
    put_escaped(out, text, strlen(text));
    fputs(after, out);
}

/* Lines that are indented keep their layout, and the others are filled. */
static void put_lines(FILE *out, const char *text) {
    bool kept = false;
    for (size_t size; (size = strcspn(text, "\n")), *text; text += size + (text[size] == '\n')) {
        if ((*text == ' ') != kept) fputs((kept = !kept) ? ".EX\n" : ".EE\n", out);
        fputs("\\&", out);
        put_escaped(out, text, size);
        fputc('\n', out);
    }
    if (kept) fputs(".EE\n", out);
}

static void put_flags(FILE *out, const cli_command *command, size_t count) {
    cli_shown_flag flag;
    for (size_t i = 0; i < count && cli_flag_show(command, i, &flag); i++) {
        fputs(".TP\n", out);
        if (flag.letter) fprintf(out, "\\fB\\-%c\\fR, ", flag.letter);
        put_between(out, "\\fB\\-\\-", flag.name, "\\fR");
        if (*flag.value) put_between(out, " \\fI", flag.value, "\\fR");
        put_between(out, "\n\\&", flag.help, "\n");
    }
}

void cli_write_manual(FILE *out) {
    fprintf(out, ".TH RIFFLE 1 \"\" \"riffle %s\" \"User Commands\"\n.nh\n.ad l\n",
            riffle_version());
    fputs(".SH NAME\nriffle \\- " CLI_PURPOSE "\n.SH SYNOPSIS\n", out);
    for (const cli_command *const *command = cli_commands; *command; command++) {
        put_between(out, "\\fBriffle ", (*command)->name, "\\fR");
        put_between(out, " \\fI", (*command)->operands, "\\fR [\\fIFLAG\\fR...]\n.br\n");
    }
    fputs(description, out);
    fputs(".SH OPTIONS\nThese flags belong to every command.\n", out);
    size_t common = cli_flag_count(NULL);
    put_flags(out, NULL, common);
    fputs(".SH COMMANDS\n", out);
    for (const cli_command *const *command = cli_commands; *command; command++) {
        put_between(out, ".SS riffle ", (*command)->name, " ");
        put_between(out, "", (*command)->operands, "\n");
        put_lines(out, (*command)->details);
        put_flags(out, *command, cli_flag_count(*command) - common);
        fputs(".PP\n", out);
        put_lines(out, (*command)->examples);
    }
    fputs(ending, out);
}
