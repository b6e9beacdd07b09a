/* The options that choose a reader's link. */
#ifndef GEN2_JOBS_READER_LINK_OPTIONS_H
#define GEN2_JOBS_READER_LINK_OPTIONS_H

#include "jobs/job.h"

typedef struct gen2_link_options {
    const char *name;
    gen2_option_info *name_info; /* for a job with another default, to say so */
    double tari_us, data1_tari, pw_tari, depth;
    int divide_ratio, modulation, trext;
    bool unpipelined;            /* for the job to set: some command must wait for a whole reply */
    double extra_t1_s, jitter_s; /* the radio's, once settled */
} gen2_link_options;

void gen2_link_options_add(gen2_link_options *options, gen2_job *job);
/* Whether --link is auto. */
bool gen2_link_options_automatic(const gen2_link_options *options);
/* Before the radio opens: the link, whose rate is the radio's if that has one. */
gen2_status gen2_link_options_settle(gen2_link_options *options, const gen2_radio_config *radio,
                                     gen2_link *link, gen2_error *error);
/* After: that link, for the radio as it turned out. */
gen2_status gen2_link_options_fit(const gen2_link_options *options, const gen2_radio_status *radio,
                                  gen2_link *link, gen2_error *error);

#endif
