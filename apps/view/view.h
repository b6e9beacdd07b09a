/* Turns a recording into one self-contained HTML page. */
#ifndef GEN2_APPS_VIEW_VIEW_H
#define GEN2_APPS_VIEW_VIEW_H

#include "apps/input.h"

typedef struct app_view_request {
    const char *recording;
    const char *page; /* "-" is standard output */
    bool force;
    double start_s, end_s; /* an end_s of 0 is the end */
} app_view_request;

/* Reads the recording with the options in `input`, which may be {0}. Prints only warnings and
 * errors, and returns the exit status. */
int app_write_view(const app_view_request *request, app_input *input);

#endif
