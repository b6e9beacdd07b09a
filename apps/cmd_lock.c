#include "apps/access_run.h"

#define PARTS "kill-password|access-password|epc|tid|user"

extern const app_command app_command_lock;

static int run(int argc, char **argv)
{
    app_options options = {0};
    app_access app = {0};
    int part = 0;
    bool unlock = false, permanent = false;
    app_add(&options, "bank", APP_CHOICE, &part, PARTS, "what to lock");
    app_add(&options, "unlock", APP_FLAG, &unlock, NULL, "unlock it instead");
    app_add(&options, "permanent", APP_FLAG, &permanent, NULL, "for ever; needs --yes");
    app_access_add_options(&app, &options, true);
    int status = app_parse(&options, &app_command_lock, 0, 0, argc, argv);
    if (status != APP_PROCEED)
        return status;
    if (!app_given(&options, "bank"))
        return app_usage_error("lock needs --bank " PARTS);
    app.access.operation = GEN2_LOCK;
    app.access.lock_target = (gen2_lock_target)part;
    if (permanent) {
        app.access.lock_state = unlock ? GEN2_PERMANENTLY_UNLOCKED : GEN2_PERMANENTLY_LOCKED;
        app.irreversible = "a permanent lock or unlock";
    } else {
        app.access.lock_state = unlock ? GEN2_UNLOCKED : GEN2_LOCKED;
    }
    return app_access_run(&app);
}

const app_command app_command_lock = {
    "lock", "", "Lock or unlock a bank or a password",
    "A locked bank is written, and a locked password read or written, only after the access\n"
    "password; while that is 0, a lock stops nobody. --permanent refuses unless exactly one tag\n"
    "matches.",
    run};
