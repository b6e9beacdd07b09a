/* The entries of the next report. Reads that agree in all but their measurements share one. */
#ifndef GEN2_LLRP_REPORT_BUFFER_H
#define GEN2_LLRP_REPORT_BUFFER_H

#include "apps/llrp/node.h"

#define LLRP_MAX_REPORT_ENTRIES 20000
#define LLRP_MAX_REPORT_BYTES ((size_t)4 << 20)

typedef struct llrp_report_buffer llrp_report_buffer;

llrp_report_buffer *llrp_report_buffer_create(void);
void llrp_report_buffer_destroy(llrp_report_buffer *buffer);
size_t llrp_report_buffer_count(const llrp_report_buffer *buffer);
/* Takes over a TagReportData. False if there was no room for it. */
bool llrp_report_buffer_add(llrp_report_buffer *buffer, llrp_node *entry);
/* Moves every entry into the report, in the order of first reads. With NULL, drops them. */
void llrp_report_buffer_empty_into(llrp_report_buffer *buffer, llrp_node *report);

#endif
