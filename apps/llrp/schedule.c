#include "apps/llrp/schedule.h"

#include "apps/llrp/config.h"
#include "apps/llrp/outbox.h"
#include "apps/llrp/reports.h"
#include "apps/llrp/work.h"
#include <math.h>

enum {
    ROSPEC_STARTED,
    ROSPEC_ENDED,
    ROSPEC_PREEMPTED,
};

static double seconds(const llrp_node *node, const char *field)
{
    return (double)llrp_get(node, field) * LLRP_SECONDS_PER_MS;
}

/* A field of 0 sets no limit. */
static double after(double start_s, const llrp_node *node, const char *field)
{
    return llrp_get(node, field) ? start_s + seconds(node, field) : INFINITY;
}

static uint64_t start_type(const llrp_rospec *rospec)
{
    return llrp_get(llrp_find(rospec->node, LLRP_START_TRIGGER), "TriggerType");
}

/* Moves a periodic trigger on past the beats that have gone by. */
static void skip_missed_beats(const llrp_reader *reader, llrp_rospec *rospec)
{
    double period_s = seconds(llrp_find(rospec->node, LLRP_PERIODIC_TRIGGER), "Period");
    double late_s = reader->now_s - rospec->trigger_s;
    if (late_s >= 0)
        rospec->trigger_s += period_s ? period_s * (floor(late_s / period_s) + 1) : INFINITY;
}

void llrp_arm_trigger(llrp_reader *reader, llrp_rospec *rospec)
{
    const llrp_node *periodic = llrp_find(rospec->node, LLRP_PERIODIC_TRIGGER);
    uint64_t origin_us = llrp_get(llrp_child(periodic, LLRP_UTC_TIMESTAMP), "Value");
    if (start_type(rospec) == LLRP_START_AT_ONCE)
        rospec->trigger_s = reader->now_s;
    if (start_type(rospec) != LLRP_START_PERIODICALLY)
        return;
    rospec->trigger_s =
        (origin_us ? (double)origin_us / 1e6 : reader->now_s) + seconds(periodic, "Offset");
    if (origin_us && llrp_get(periodic, "Period"))
        skip_missed_beats(reader, rospec);
}

static double due_s(const llrp_rospec *rospec)
{
    return rospec->node ? fmin(rospec->trigger_s, rospec->requested_s) : INFINITY;
}

static uint64_t priority(const llrp_rospec *rospec)
{
    return llrp_get(rospec->node, "Priority");
}

/* Of those that are due and not active, the highest in priority, then the longest waiting. */
static const llrp_rospec *next_in_line(const llrp_reader *reader)
{
    const llrp_rospec *best = NULL;
    for (const llrp_rospec *it = reader->rospecs; it < reader->rospecs + LLRP_MAX_ROSPECS; it++)
        if (it != reader->run.rospec && due_s(it) <= reader->now_s &&
            (!best || priority(it) < priority(best) ||
             (priority(it) == priority(best) && due_s(it) < due_s(best))))
            best = it;
    return best;
}

static void announce_rospec(llrp_reader *reader, unsigned type, const llrp_rospec *preempting)
{
    if (!llrp_wants_event(reader, LLRP_ON_ROSPEC))
        return;
    llrp_node *data = llrp_begin_event(reader);
    llrp_add(data, LLRP_ROSPEC_EVENT, type, llrp_get(reader->run.rospec->node, "ROSpecID"),
             preempting ? llrp_get(preempting->node, "ROSpecID") : 0);
    llrp_send_event(reader, data);
}

static uint64_t saturated(uint64_t count)
{
    return count < UINT16_MAX ? count : UINT16_MAX;
}

static void announce_aispec_end(llrp_reader *reader)
{
    const llrp_run *run = &reader->run;
    bool in_detail = llrp_wants_event(reader, LLRP_ON_AISPEC_DETAILS);
    if (!in_detail && !llrp_wants_event(reader, LLRP_ON_AISPEC))
        return;
    llrp_node *data = llrp_begin_event(reader);
    llrp_node *event = llrp_add(data, LLRP_AISPEC_EVENT, 0, llrp_get(run->rospec->node, "ROSpecID"),
                                run->spec_index);
    if (in_detail)
        llrp_add(event, LLRP_SINGULATION_DETAILS, saturated(run->collided_slots),
                 saturated(run->empty_slots));
    llrp_send_event(reader, data);
}

static void begin_aispec(llrp_reader *reader, const llrp_node *aispec)
{
    llrp_run *run = &reader->run;
    run->aispec = aispec;
    run->spec_index++;
    run->aispec_began_s = run->last_new_tag_s = reader->now_s;
    run->observations = run->attempts = run->collided_slots = run->empty_slots = 0;
    llrp_history_mark(reader->history);
}

static void end_aispec(llrp_reader *reader, bool ends_rospec)
{
    llrp_work_give_up_visits(reader);
    llrp_report_end(reader, LLRP_REPORT_AT_AISPEC_END);
    if (ends_rospec)
        llrp_report_end(reader, LLRP_REPORT_AT_ROSPEC_END);
    announce_aispec_end(reader);
}

static void begin_rospec(llrp_reader *reader, llrp_rospec *rospec)
{
    reader->run =
        (llrp_run){.rospec = rospec, .rospec_began_s = reader->now_s, .reported_s = reader->now_s};
    rospec->requested_s = INFINITY;
    llrp_set(rospec->node, "CurrentState", LLRP_ACTIVE);
    announce_rospec(reader, ROSPEC_STARTED, NULL);
    begin_aispec(reader, llrp_child(rospec->node, LLRP_AISPEC));
}

static void end_rospec(llrp_reader *reader, const llrp_rospec *preempting)
{
    llrp_rospec *rospec = reader->run.rospec;
    end_aispec(reader, true);
    announce_rospec(reader, preempting ? ROSPEC_PREEMPTED : ROSPEC_ENDED, preempting);
    llrp_set(rospec->node, "CurrentState", LLRP_INACTIVE);
    if (start_type(rospec) == LLRP_START_AT_ONCE)
        rospec->trigger_s = reader->now_s;
    else
        skip_missed_beats(reader, rospec);
    reader->run = (llrp_run){0};
}

void llrp_stop_rospec(llrp_reader *reader)
{
    llrp_rospec *rospec = reader->run.rospec;
    end_rospec(reader, NULL);
    if (start_type(rospec) == LLRP_START_AT_ONCE)
        rospec->trigger_s = INFINITY;
}

static double duration_deadline_s(const llrp_node *trigger, double began_s)
{
    bool timed = llrp_get(trigger, "TriggerType") == LLRP_STOP_AFTER_DURATION;
    return timed ? after(began_s, trigger, "Duration") : INFINITY;
}

static double rospec_deadline_s(const llrp_run *run)
{
    return duration_deadline_s(llrp_find(run->rospec->node, LLRP_STOP_TRIGGER),
                               run->rospec_began_s);
}

/* NULL unless the AISpec ends by observation. */
static const llrp_node *observation_trigger(const llrp_run *run)
{
    const llrp_node *trigger = llrp_child(run->aispec, LLRP_AISPEC_STOP_TRIGGER);
    bool observes = llrp_get(trigger, "TriggerType") == LLRP_STOP_ON_OBSERVATION;
    return observes ? llrp_child(trigger, LLRP_OBSERVATION_TRIGGER) : NULL;
}

/* The field of the observation trigger if it is of this type, else 0. */
static uint64_t observation_limit(const llrp_run *run, unsigned type, const char *field)
{
    const llrp_node *trigger = observation_trigger(run);
    return llrp_get(trigger, "TriggerType") == type ? llrp_get(trigger, field) : 0;
}

double llrp_aispec_deadline_s(const llrp_reader *reader)
{
    const llrp_run *run = &reader->run;
    if (!run->rospec)
        return INFINITY;
    const llrp_node *observation = observation_trigger(run);
    double deadline_s = fmin(
        duration_deadline_s(llrp_child(run->aispec, LLRP_AISPEC_STOP_TRIGGER), run->aispec_began_s),
        after(run->aispec_began_s, observation, "Timeout"));
    if (observation_limit(run, LLRP_AFTER_QUIET, "T"))
        deadline_s = fmin(deadline_s, after(run->last_new_tag_s, observation, "T"));
    return fmin(deadline_s, rospec_deadline_s(run));
}

double llrp_schedule_deadline_s(const llrp_reader *reader)
{
    const llrp_rospec *active = reader->run.rospec;
    double deadline_s = llrp_aispec_deadline_s(reader);
    for (const llrp_rospec *it = reader->rospecs; it < reader->rospecs + LLRP_MAX_ROSPECS; it++)
        if (!active || priority(it) < priority(active))
            deadline_s = fmin(deadline_s, due_s(it));
    return deadline_s;
}

bool llrp_counts_attempts(const llrp_reader *reader)
{
    return observation_limit(&reader->run, LLRP_AFTER_ATTEMPTS, "NumberOfAttempts");
}

bool llrp_observed_enough(const llrp_reader *reader)
{
    const llrp_run *run = &reader->run;
    uint64_t tags = observation_limit(run, LLRP_AFTER_TAGS, "NumberOfTags");
    uint64_t attempts = observation_limit(run, LLRP_AFTER_ATTEMPTS, "NumberOfAttempts");
    return (tags && run->observations >= tags) || (attempts && run->attempts >= attempts);
}

bool llrp_schedule_repeats(const llrp_reader *reader)
{
    const llrp_rospec *active = reader->run.rospec, *rival = next_in_line(reader);
    /* The counts of slots come only at the end of a task. */
    return active && start_type(active) == LLRP_START_AT_ONCE &&
           llrp_count(active->node, LLRP_AISPEC) == 1 &&
           (!rival || priority(rival) > priority(active)) &&
           !llrp_wants_event(reader, LLRP_ON_AISPEC_DETAILS);
}

static void end_what_is_over(llrp_reader *reader)
{
    const llrp_run *run = &reader->run;
    const llrp_rospec *rival = next_in_line(reader);
    const llrp_node *next = llrp_next(run->aispec);
    bool aispec_over = reader->now_s >= llrp_aispec_deadline_s(reader) ||
                       (llrp_observed_enough(reader) && !llrp_work_has_visits(reader));
    if (aispec_over && (!next || reader->now_s >= rospec_deadline_s(run))) {
        end_rospec(reader, NULL);
    } else if (rival && priority(rival) < priority(run->rospec)) {
        end_rospec(reader, rival);
    } else if (aispec_over) {
        end_aispec(reader, false);
        begin_aispec(reader, next);
    }
}

void llrp_follow_schedule(llrp_reader *reader)
{
    if (reader->run.rospec)
        end_what_is_over(reader);
    const llrp_rospec *next = reader->run.rospec ? NULL : next_in_line(reader);
    if (next)
        begin_rospec(reader, &reader->rospecs[next - reader->rospecs]);
}
