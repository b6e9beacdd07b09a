/* Gathers a recording in one pass and bounded memory, and makes its page. */
#ifndef GEN2_APPS_VIEW_PAGE_H
#define GEN2_APPS_VIEW_PAGE_H

#include <gen2/recording.h>

typedef struct app_page app_page;

/* Shows what lies between the two times; the second may be infinite. The name and the info must
 * outlive the page. */
app_page *app_page_create(const char *name, const gen2_recording_info *info, double start_s,
                          double end_s, gen2_error *error);
void app_page_destroy(app_page *page);

/* Takes samples and events, and stops the run once past the second time. */
gen2_radio_observer app_page_observer(app_page *page);
/* A sentence to show under the heading. Empty ones, and all after the first few, are ignored. */
void app_page_add_notice(app_page *page, const char *text);

/* Once, at the end. The caller frees the text. */
char *app_page_render(app_page *page, size_t *size, gen2_error *error);

#endif
