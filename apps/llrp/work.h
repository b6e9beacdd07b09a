/* The tasks that carry out the AISpec under way, and what becomes of their news.
 *
 * With no AccessSpec, one inventory runs on. A spec that only reads, from every tag and without
 * end, takes the inventory's place. For any other, a pass of inventory finds the tags, and each
 * that may fit is then visited: its memory is read where a pattern needs that, and the oldest spec
 * that fits is run on it. */
#ifndef GEN2_LLRP_WORK_H
#define GEN2_LLRP_WORK_H

#include "apps/llrp/state.h"

llrp_work *llrp_work_create(void);
void llrp_work_destroy(llrp_work *work);

/* Whether a task is under way. */
bool llrp_work_busy(const llrp_reader *reader);
bool llrp_work_has_visits(const llrp_reader *reader);
/* Reports the tags that wait for a visit as merely read. */
void llrp_work_give_up_visits(llrp_reader *reader);
/* The task under way is to be stopped, and its news ignored. */
void llrp_work_abandon(llrp_reader *reader);

void llrp_work_hear(llrp_reader *reader, const llrp_news *news);
llrp_wish llrp_work_advance(llrp_reader *reader, llrp_task *task);
double llrp_work_deadline_s(const llrp_reader *reader);

#endif
