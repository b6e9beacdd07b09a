/* Frames, outcomes and notices in each style of output. */
#ifndef GEN2_JOBS_OUTPUT_EVENTS_H
#define GEN2_JOBS_OUTPUT_EVENTS_H

#include "auth/suites/describe.h"
#include "jobs/job.h"
#include "mac/event_fields.h"
#include "util/line.h"

/* Before the first event: writes the heading that CSV has. */
void gen2_job_begin_events(gen2_job *job);
/* `step` is the frame's part in an authentication, or NULL. */
void gen2_job_show(gen2_job *job, const gen2_event *event, const gen2_step_description *step);

#endif
