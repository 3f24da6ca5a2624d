/* Help, made from the table of commands and from the library's account of its options. */
#include <string.h>

#include "tools/cli/arguments.h"

enum { HELP_COLUMN = 28, LINE_WIDTH = 80 };

/* Finishes a line of `column` characters with words that wrap in a column of their own. */
static void print_beside(FILE *out, int column, const char *words) {
    if (column + 2 > HELP_COLUMN) column = LINE_WIDTH;
    for (int size; (size = (int)strcspn(words, " ")) > 0; words += size + (words[size] == ' ')) {
        if (column + 1 + size > LINE_WIDTH) {
            fputc('\n', out);
            column = 0;
        }
        int gap = column < HELP_COLUMN ? HELP_COLUMN - column : 1;
        column += fprintf(out, "%*s%.*s", gap, "", size, words);
    }
    fputc('\n', out);
}

static void print_flags(FILE *out, const cli_command *command) {
    cli_shown_flag flag;
    for (size_t i = 0; cli_flag_show(command, i, &flag); i++) {
        int column = flag.letter ? fprintf(out, "  -%c, ", flag.letter) : fprintf(out, "      ");
        column += fprintf(out, "--%s%s%s", flag.name, *flag.value ? " " : "", flag.value);
        print_beside(out, column, flag.help);
    }
}

static void print_overview(FILE *out) {
    fputs("riffle: " CLI_PURPOSE "\n\n"
          "Usage: riffle COMMAND [FLAG...]\n\nCommands:\n",
          out);
    for (const cli_command *const *command = cli_commands; *command; command++)
        print_beside(out, fprintf(out, "  %s %s", (*command)->name, (*command)->operands),
                     (*command)->summary);
    fputs("\nFlags of every command:\n", out);
    print_flags(out, NULL);
    fputs("\nExamples:\n"
          "  riffle load hits hits.csv\n"
          "  riffle query 'SELECT host, count(*) FROM hits GROUP BY host'\n"
          "  riffle load --help\n",
          out);
}

void cli_help(FILE *out, const cli_command *command) {
    if (!command) {
        print_overview(out);
        return;
    }
    fprintf(out, "Usage: riffle %s %s [FLAG...]\n\n%s\nFlags:\n", command->name, command->operands,
            command->details);
    print_flags(out, command);
    fprintf(out, "\nExamples:\n%s", command->examples);
}
