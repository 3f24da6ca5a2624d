/* Completion for bash and zsh. What a flag takes is read off the way that help shows its value. */
#include <string.h>

#include "tools/cli/generate.h"

/* The length of a list of choices such as "speed|size" at the front of `text`; else 0. */
static int choices_in(const char *text) {
    size_t size = strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789-|");
    return memchr(text, '|', size) && (!text[size] || text[size] == ' ') ? (int)size : 0;
}

static void put_choices(FILE *out, const char *text) {
    for (int i = 0, size = choices_in(text); i < size; i++)
        fputc(text[i] == '|' ? ' ' : text[i], out);
}

static bool has_operations(const cli_command *command) {
    return command->operation || choices_in(command->operands);
}

/* The words that a command's first operand can be. */
static void put_operations(FILE *out, const cli_command *command) {
    put_choices(out, command->operands);
    for (size_t i = 0; command->operation && command->operation(i); i++)
        fprintf(out, "%s%s", i ? " " : "", command->operation(i));
}

/* ---- bash ---- */

static const char bash_start[] =
    "# Completion of riffle for bash, from `riffle --generate bash`.\n"
    "_riffle() {\n"
    "  local cur=${COMP_WORDS[COMP_CWORD]} command= flags= operations= operands=0 flag= i word\n"
    "  local -A takes\n"
    "  _riffle_describe ''\n"
    "  for ((i = 1; i < COMP_CWORD; i++)); do\n"
    "    word=${COMP_WORDS[i]}\n"
    "    if [[ $word == = ]]; then continue\n"
    "    elif [[ $flag ]]; then flag=\n"
    "    elif [[ $word == -?* ]]; then [[ ${takes[$word]-} ]] && flag=$word\n"
    "    elif [[ $command ]]; then operands=$((operands + 1))\n"
    "    elif [[ $word != help ]]; then command=$word operations=; _riffle_describe \"$word\"\n"
    "    fi\n"
    "  done\n"
    "  [[ $cur == = ]] && cur=\n"
    "  local offer=(-f)\n"
    "  if [[ $flag ]]; then\n"
    "    case ${takes[$flag]} in\n"
    "      FILE) ;;\n"
    "      DIR) offer=(-d) ;;\n"
    "      ANY) return ;;\n"
    "      *) offer=(-W \"${takes[$flag]}\") ;;\n"
    "    esac\n"
    "  elif [[ $cur == -* ]]; then offer=(-W \"$flags\")\n"
    "  elif [[ $operations && $operands == 0 ]]; then offer=(-W \"$operations\")\n"
    "  fi\n"
    "  [[ $offer == -W ]] || compopt -o filenames 2>/dev/null\n"
    "  mapfile -t COMPREPLY < <(compgen \"${offer[@]}\" -- \"$cur\")\n"
    "}\n"
    "complete -F _riffle riffle\n"
    "\n"
    "_riffle_describe() {\n"
    "  case $1 in\n";

static void put_bash_value(FILE *out, const char *dashes, const char *name, const char *value) {
    bool is_path = strcmp(value, "FILE") == 0 || strcmp(value, "DIR") == 0;
    fprintf(out, "      takes[%s%s]='%s", dashes, name,
            is_path             ? value
            : choices_in(value) ? ""
                                : "ANY");
    put_choices(out, value);
    fputs("'\n", out);
}

/* Adds to what the case of no command has set. */
static void put_bash_flags(FILE *out, const cli_command *command, size_t count) {
    cli_shown_flag flag;
    for (size_t i = 0; i < count && cli_flag_show(command, i, &flag); i++) {
        fprintf(out, "      flags+=' --%s'\n", flag.name);
        if (!*flag.value) continue;
        put_bash_value(out, "--", flag.name, flag.value);
        if (flag.letter) put_bash_value(out, "-", (char[]){flag.letter, '\0'}, flag.value);
    }
    fputs("      ;;\n", out);
}

void cli_write_bash_completion(FILE *out) {
    size_t common = cli_flag_count(NULL);
    fprintf(out, "%s    '')\n      operations='", bash_start);
    for (const cli_command *const *command = cli_commands; *command; command++)
        fprintf(out, "%s ", (*command)->name);
    fputs("help'\n", out);
    put_bash_flags(out, NULL, common);
    for (const cli_command *const *command = cli_commands; *command; command++) {
        fprintf(out, "    %s)\n      operations='", (*command)->name);
        put_operations(out, *command);
        fputs("'\n", out);
        put_bash_flags(out, *command, cli_flag_count(*command) - common);
    }
    fputs("  esac\n}\n", out);
}

/* ---- zsh ---- */

/* For a place inside single quotes, where colons and brackets have a meaning. */
static void put_zsh_text(FILE *out, const char *text) {
    for (; *text; text++) {
        if (strchr("\\:[]", *text)) fputc('\\', out);
        if (*text == '\'') fputs("'\\'", out);
        fputc(*text, out);
    }
}

static void put_zsh_flag(FILE *out, const char *dashes, const char *name, const char *joint,
                         const cli_shown_flag *flag) {
    fprintf(out, "      '*%s%s%s[", dashes, name, *flag->value ? joint : "");
    put_zsh_text(out, flag->help);
    fputc(']', out);
    if (choices_in(flag->value)) {
        fprintf(out, ":%s:(", flag->name);
        put_choices(out, flag->value);
        fputc(')', out);
    } else if (*flag->value) {
        bool is_file = strcmp(flag->value, "FILE") == 0,
             is_folder = strcmp(flag->value, "DIR") == 0;
        fputc(':', out);
        put_zsh_text(out, flag->value);
        fputs(is_file ? ":_files" : is_folder ? ":_files -/" : ": ", out);
    }
    fputs("' \\\n", out);
}

static void put_zsh_flags(FILE *out, const cli_command *command) {
    cli_shown_flag flag;
    for (size_t i = 0; cli_flag_show(command, i, &flag); i++) {
        put_zsh_flag(out, "--", flag.name, "=", &flag);
        if (flag.letter) put_zsh_flag(out, "-", (char[]){flag.letter, '\0'}, "+", &flag);
    }
}

void cli_write_zsh_completion(FILE *out) {
    fputs("#compdef riffle\n"
          "# Completion of riffle for zsh, from `riffle --generate zsh`.\n"
          "local curcontext=$curcontext state state_descr line commands\n"
          "local -A opt_args\n"
          "commands=(\n",
          out);
    for (const cli_command *const *command = cli_commands; *command; command++) {
        fprintf(out, "  '%s:", (*command)->name);
        put_zsh_text(out, (*command)->summary);
        fputs("'\n", out);
    }
    fputs(")\n_arguments -C \\\n", out);
    put_zsh_flags(out, NULL);
    fputs("      '1:command:{_describe command commands}' '*::argument:->command' && return\n"
          "[[ $state == command ]] || return\n"
          "case $words[1] in\n"
          "  help) _describe command commands ;;\n",
          out);
    for (const cli_command *const *command = cli_commands; *command; command++) {
        fprintf(out, "  %s)\n    _arguments -s -S \\\n", (*command)->name);
        put_zsh_flags(out, *command);
        if (has_operations(*command)) {
            fputs("      '1:operation:(", out);
            put_operations(out, *command);
            fputs(")' \\\n", out);
        }
        fputs("      '*:file:_files' ;;\n", out);
    }
    fputs("esac\n", out);
}
