#include "apps/access_run.h"

extern const app_command app_command_write;

static int run(int argc, char **argv)
{
    app_options options = {0};
    app_access app = {0};
    int bank;
    uint64_t offset = 0, erase = 0;
    bool block = false;
    app_access_add_place(&options, &bank, &offset);
    app_add(&options, "data", APP_HEX, &app.access.data, "HEX", "what to write: whole words");
    app_add(&options, "block", APP_FLAG, &block, NULL,
            "use one BlockWrite, which is sent in clear");
    app_add(&options, "erase", APP_COUNT, &erase, "WORDS", "erase this many words instead");
    app_limit(&options, 1, 255);
    app_access_add_options(&app, &options, false);
    int status = app_parse(&options, &app_command_write, 0, 0, argc, argv);
    if (status != APP_PROCEED)
        return status;
    if (app_given(&options, "data") == (erase > 0))
        return app_usage_error("write needs either --data HEX or --erase WORDS");
    app.access.operation = erase ? GEN2_BLOCK_ERASE : block ? GEN2_BLOCK_WRITE : GEN2_WRITE;
    app.access.bank = (gen2_bank)bank;
    app.access.word_offset = (uint32_t)offset;
    app.access.words = (uint32_t)erase;
    return app_access_run(&app);
}

const app_command app_command_write = {
    "write", "", "Write or erase the memory of tags, and read it back",
    "Writes to every tag picked by --epc or --mask. With neither, the field must hold one tag.\n"
    "In a simulation, --state keeps what was written for the next run.",
    run};
