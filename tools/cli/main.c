/* The riffle program: finds the command, opens the database and runs one on the other. */
#include <string.h>

#include "tools/cli/allocator.h"
#include "tools/cli/generate.h"
#include "tools/cli/messages.h"
#include "tools/cli/output.h"
#include "tools/cli/process.h"
#include "tools/cli/profile.h"

const cli_command *const cli_commands[] = {
    &cli_load,     &cli_query,  &cli_search, &cli_xpath, &cli_words,   &cli_info,
    &cli_export,   &cli_dict,   &cli_column, &cli_merge, &cli_compact, &cli_history,
    &cli_rollback, &cli_vacuum, &cli_verify, &cli_bench, NULL,
};

static cli_status run_command(const cli_arguments *arguments) {
    const cli_command *command = arguments->command;
    if (arguments->operand_count < command->fewest_operands)
        return cli_fail("usage: riffle %s %s; --help says more", command->name, command->operands);
    if (arguments->operand_count > command->most_operands)
        return cli_fail("\"%s\" is one argument too many for riffle %s %s; put quotes round an "
                        "argument that holds spaces",
                        arguments->operands[command->most_operands], command->name,
                        command->operands);

    const char *folder = cli_option(arguments->own, "directory");
    riffle_db *db = NULL;
    riffle_status opened = riffle_open(&db, folder ? folder : ".", arguments->open);
    cli_status status = db ? cli_check(db, opened) : cli_fail("out of memory");
    if (status == CLI_OK) {
        cli_allocator_tune(command->bulk, riffle_memory_limit(db));
        riffle_pin_threads(db, cli_allocator_use_node);
        riffle_on_notice(db, cli_notice, NULL);
        cli_process_cancel_on_signal(db);
        const char *profile = cli_option(arguments->own, "profile");
        status = profile ? cli_profile_run(db, arguments, profile) : command->run(db, arguments);
        cli_process_cancel_on_signal(NULL);
    }
    riffle_close(db);
    return status;
}

static cli_status generate(const char *what) {
    if (strcmp(what, "man") == 0)
        cli_write_manual(stdout);
    else if (strcmp(what, "bash") == 0)
        cli_write_bash_completion(stdout);
    else if (strcmp(what, "zsh") == 0)
        cli_write_zsh_completion(stdout);
    else
        return cli_fail("--generate: \"%s\" is not one of man|bash|zsh", what);
    return CLI_OK;
}

static cli_status dispatch(const cli_arguments *arguments) {
    const char *generated = cli_option(arguments->own, "generate");
    if (cli_option(arguments->own, "help")) {
        cli_help(stdout, arguments->command);
    } else if (cli_option(arguments->own, "version")) {
        printf("riffle %s\n", riffle_version());
    } else if (generated) {
        if (generate(generated) != CLI_OK) return CLI_FAILED;
    } else if (arguments->command) {
        return run_command(arguments);
    } else {
        cli_help(stderr, NULL);
        return CLI_FAILED;
    }
    return cli_output_flush(&(cli_output){stdout});
}

int main(int argc, char **argv) {
    cli_process_start();
    cli_arguments arguments;
    cli_status status = cli_arguments_parse(&arguments, argc, argv);
    if (status == CLI_OK) status = dispatch(&arguments);
    cli_arguments_free(&arguments);
    if (status != CLI_OK) cli_process_end_if_signalled();
    return (int)status;
}
