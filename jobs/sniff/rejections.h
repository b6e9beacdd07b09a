/* What a sniffer heard and made no frame of: each case for --explain, and the counts. */
#ifndef GEN2_JOBS_SNIFF_REJECTIONS_H
#define GEN2_JOBS_SNIFF_REJECTIONS_H

#include "blocks/sniffer/sniffer.h"
#include "jobs/job.h"

void gen2_add_explain_option(gen2_job *job, bool *explain);
/* `centre_hz` is that of the band, or 0 if it is not known. */
void gen2_show_rejection(gen2_job *job, gen2_rejection rejection, const gen2_event *event,
                         double centre_hz);

/* A line of the summary, if there were any. */
void gen2_print_rejections(const gen2_sniffer *sniffer, FILE *out);
/* The member "rejected" of an open JSON object. */
void gen2_print_rejections_json(const gen2_sniffer *sniffer, FILE *out);

#endif
