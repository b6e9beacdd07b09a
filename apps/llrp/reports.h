/* What a report holds, and when it is sent. */
#ifndef GEN2_LLRP_REPORTS_H
#define GEN2_LLRP_REPORTS_H

#include "apps/llrp/state.h"

/* Whether the active ROSpec asks for this one of Impinj's switches. */
bool llrp_reports_want(const llrp_reader *reader, llrp_kind impinj_switch);
/* A tag was read. If an AccessSpec ran on it, `results` holds what came of that. */
void llrp_report_tag(llrp_reader *reader, const llrp_sighting *sighting,
                     const llrp_node *access_spec, const llrp_node *results);
/* `ended` is LLRP_REPORT_AT_AISPEC_END or LLRP_REPORT_AT_ROSPEC_END. */
void llrp_report_end(llrp_reader *reader, unsigned ended);

/* A ROSpec that starts by itself, never ends and reports only at its end would report nothing. It
 * reports at intervals instead: this is when next, or INFINITY. */
double llrp_interim_report_s(const llrp_reader *reader);
void llrp_report_interim(llrp_reader *reader);

llrp_handler llrp_get_report;

#endif
