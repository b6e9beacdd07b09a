#include "apps/output.h"
#include "apps/view/view.h"

#include <string.h>

#define MAX_TIME_S 1e9

extern const app_command app_command_view;

static int run(int argc, char **argv)
{
    app_view_request request = {0};
    app_options options = {0};
    app_input input;
    app_add(&options, "out", APP_TEXT, &request.page, "OUT.html",
            "the page to write, or - for standard output");
    app_letter(&options, 'o');
    app_add(&options, "force", APP_FLAG, &request.force, NULL, "overwrite it if it exists");
    app_add(&options, "start-s", APP_NUMBER, &request.start_s, "S", "start at this time");
    app_limit(&options, 0, MAX_TIME_S);
    app_add(&options, "end-s", APP_NUMBER, &request.end_s, "S", "end at this time");
    app_limit(&options, 0, MAX_TIME_S);
    app_input_add_options(&input, &options);
    int status = app_parse(&options, &app_command_view, 1, 1, argc, argv);
    if (status != APP_PROCEED)
        return status;
    if (!request.page || !*request.page)
        return app_usage_error("name the page to write, as in -o trace.html");
    if (app_given(&options, "end-s") && request.end_s <= request.start_s)
        return app_usage_error("--end-s must be later than --start-s");

    request.recording = options.operands.items[0];
    status = app_write_view(&request, &input);
    if (status == APP_DONE && strcmp(request.page, "-") != 0) {
        fputs("Wrote ", stdout);
        app_print_plain(stdout, request.page);
        puts("; open it in a browser.");
    }
    return status;
}

const app_command app_command_view = {
    .name = "view",
    .operands = "FILE -o OUT.html",
    .summary = "Draw a recording and its frames on a page that works offline",
    .details = APP_INPUT_DETAILS "\n\n"
                                 "A long recording is thinned to keep the page under 20 MB, and "
                                 "the page says how;\n--start-s and --end-s show a part in full.",
    .run = run,
};
