/* The options that choose a crypto suite and give a tag's secret. */
#ifndef GEN2_APPS_SUITE_OPTIONS_H
#define GEN2_APPS_SUITE_OPTIONS_H

#include "apps/app.h"
#include <gen2/suite.h>

#define APP_SUITE_WARNING                                                                          \
    "The paper's suite is for research and protects nothing of value: one overheard\n"             \
    "exchange gives its secrets away. The aes suite is sound, but authenticates the tag\n"         \
    "only and is unconfirmed against a real chip."

typedef struct app_suite {
    /* Options. Secrets are taken as text, so that no error message repeats them. */
    const char *name, *id, *ssk, *key;
    uint64_t n; /* 0 if not given */
    /* From app_suite_resolve. */
    const gen2_suite *suite;
    gen2_secret secret; /* empty if none was given */
} app_suite;

void app_suite_add_options(app_suite *app, app_options *options);
/* Where no option implies a suite it is `usual`, or the paper's if that is NULL. Returns
 * APP_PROCEED, or an exit status after reporting the error. */
int app_suite_resolve(app_suite *app, const gen2_suite *usual);

#endif
