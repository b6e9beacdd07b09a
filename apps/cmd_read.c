#include "apps/access_run.h"

extern const app_command app_command_read;

static int run(int argc, char **argv)
{
    app_options options = {0};
    app_access app = {0};
    int bank;
    uint64_t offset = 0, words = 0;
    app_access_add_place(&options, &bank, &offset);
    app_add(&options, "words", APP_COUNT, &words, "N", "how many; 0 reads to the bank's end (0)");
    app_limit(&options, 0, 255);
    app_access_add_options(&app, &options, false);
    int status = app_parse(&options, &app_command_read, 0, 0, argc, argv);
    if (status != APP_PROCEED)
        return status;
    app.access = (gen2_access){.operation = GEN2_READ,
                               .bank = (gen2_bank)bank,
                               .word_offset = (uint32_t)offset,
                               .words = (uint32_t)words};
    return app_access_run(&app);
}

const app_command app_command_read = {
    "read", "", "Read the memory of tags",
    "Reads every tag in the field, or those picked by --epc or --mask.", run};
