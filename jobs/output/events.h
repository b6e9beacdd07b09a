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
void gen2_job_show_with_tid(gen2_job *job, const gen2_event *event, const gen2_bits *tid);

#define GEN2_CLOCK_TEXT_SIZE 40
/* The time of day at `t`, as 2026-01-31T12:00:00.000000Z. The first call sets the clock, so make it
 * as its event happens. */
void gen2_job_clock_text(gen2_job *job, double t, char text[GEN2_CLOCK_TEXT_SIZE]);

#endif
