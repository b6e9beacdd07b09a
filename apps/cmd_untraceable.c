#include "apps/access_run.h"

extern const app_command app_command_untraceable;

static int run(int argc, char **argv)
{
    app_options options = {0};
    app_access app = {.access.operation = GEN2_UNTRACEABLE};
    uint64_t epc_words = 0;
    int tid = GEN2_SHOW_TID;
    app_add(&options, "epc-words", APP_COUNT, &epc_words, "N", "EPC words that the tag will send");
    app_limit(&options, 0, 31);
    app_add(&options, "hide-epc", APP_FLAG, &app.access.hide_epc, NULL,
            "hide the EPC memory past those words");
    app_add(&options, "hide-tid", APP_CHOICE, &tid, "none|serial|all",
            "how much of the TID (none)");
    app_add(&options, "hide-user", APP_FLAG, &app.access.hide_user, NULL, "hide the user memory");
    app_add(&options, "reduce-range", APP_FLAG, &app.access.reduce_range, NULL,
            "answer only at short range");
    app_access_add_options(&app, &options, false);
    int status = app_parse(&options, &app_command_untraceable, 0, 0, argc, argv);
    if (status != APP_PROCEED)
        return status;
    if (!app_given(&options, "epc-words"))
        return app_usage_error("untraceable needs --epc-words; a whole 96-bit EPC is 6");
    app.access.epc_words = (uint32_t)epc_words;
    app.access.tid_hiding = (gen2_tid_hiding)tid;
    return app_access_run(&app);
}

const app_command app_command_untraceable = {
    "untraceable", "", "Hide or show parts of a tag's memory",
    "Sets everything at once: what is not named is shown again.", run};
