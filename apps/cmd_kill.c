#include "apps/access_run.h"

extern const app_command app_command_kill;

static int run(int argc, char **argv)
{
    app_options options = {0};
    app_access app = {.irreversible = "killing a tag"};
    gen2_bits password = {0};
    app_add(&options, "kill-password", APP_HEX, &password, "HEX", "the tag's kill password");
    app_limit(&options, 32, 32);
    app_access_add_options(&app, &options, true);
    int status = app_parse(&options, &app_command_kill, 0, 0, argc, argv);
    if (status != APP_PROCEED)
        return status;
    if (!password.length)
        return app_usage_error("kill needs --kill-password HEX");
    app.access.operation = GEN2_KILL;
    app.access.kill_password = gen2_bits_get(&password, 0, 32);
    return app_access_run(&app);
}

const app_command app_command_kill = {"kill", "", "Silence one tag for ever",
                                      "Needs --yes, and refuses unless exactly one tag matches.",
                                      run};
