/* Gathers a recording in one pass and bounded memory, and makes its page. */
#ifndef GEN2_JOBS_VIEW_PAGE_H
#define GEN2_JOBS_VIEW_PAGE_H

#include <gen2/radio.h>
#include <gen2/recording.h>

typedef struct gen2_page gen2_page;

/* Shows what lies between the two times; the second may be infinite. The name and the info must
 * outlive the page. */
gen2_page *gen2_page_create(const char *name, const gen2_recording_info *info, double start_s,
                            double end_s, gen2_error *error);
void gen2_page_destroy(gen2_page *page);

/* Takes samples and events, and stops the run once past the second time. */
gen2_radio_observer gen2_page_observer(gen2_page *page);
/* A sentence to show under the heading. Empty ones, and all after the first few, are ignored. */
void gen2_page_add_notice(gen2_page *page, const char *text);

/* Once, at the end. The caller frees the text. */
char *gen2_page_render(gen2_page *page, size_t *size, gen2_error *error);

#endif
