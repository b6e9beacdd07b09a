#include "apps/llrp/work.h"

#include "apps/llrp/access_specs.h"
#include "apps/llrp/operations.h"
#include "apps/llrp/outbox.h"
#include "apps/llrp/reports.h"
#include "apps/llrp/schedule.h"
#include "apps/llrp/target.h"
#include "apps/llrp/task_options.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_VISITS 4096
#define UNTIL_STOPPED_S "1e9"

typedef enum stage {
    IDLE,
    INVENTORY,
    READING_ALL, /* runs `spec` on every tag */
    FINDING,     /* the tags to visit */
    LOOKING_UP,  /* the memory under a pattern of `spec` */
    OPERATING,   /* runs `spec` on the first tag to visit */
    ABANDONED,
} stage;

struct llrp_work {
    stage stage;
    bool stopping;
    double stop_finding_s;
    llrp_node *spec;
    llrp_results results;
    /* The tag last heard, while its results are still to come. */
    llrp_sighting awaited;
    bool is_awaited;
    llrp_sighting visits[MAX_VISITS];
    size_t visits_done, visit_count;
    llrp_excerpts excerpts; /* of the tag being visited */
    bool has_answered;      /* that tag, in the task under way */
};

llrp_work *llrp_work_create(void)
{
    llrp_work *work = calloc(1, sizeof *work);
    if (work)
        work->results.holder = llrp_new(LLRP_TAG_REPORT);
    if (work && work->results.holder)
        return work;
    free(work);
    return NULL;
}

void llrp_work_destroy(llrp_work *work)
{
    if (work)
        llrp_free(work->results.holder);
    free(work);
}

bool llrp_work_busy(const llrp_reader *reader)
{
    return reader->work->stage != IDLE;
}

bool llrp_work_has_visits(const llrp_reader *reader)
{
    return reader->work->visit_count;
}

static bool is_visiting(const llrp_work *work)
{
    return work->stage == LOOKING_UP || work->stage == OPERATING;
}

static const llrp_sighting *visited(const llrp_work *work)
{
    return &work->visits[work->visits_done];
}

/* `spec` is the one that ran, or NULL. */
static void end_visit(llrp_reader *reader, llrp_node *spec)
{
    llrp_work *work = reader->work;
    llrp_report_tag(reader, visited(work), spec, work->results.holder);
    if (spec)
        llrp_count_access(reader, spec);
    llrp_clear_results(&work->results);
    work->spec = NULL;
    work->excerpts = (llrp_excerpts){0};
    if (++work->visits_done == work->visit_count)
        work->visits_done = work->visit_count = 0;
}

void llrp_work_give_up_visits(llrp_reader *reader)
{
    while (llrp_work_has_visits(reader))
        end_visit(reader, NULL);
}

void llrp_work_abandon(llrp_reader *reader)
{
    llrp_work *work = reader->work;
    llrp_clear_results(&work->results);
    work->stage = work->stage == IDLE ? IDLE : ABANDONED;
    work->spec = NULL;
    work->excerpts = (llrp_excerpts){0};
    work->is_awaited = false;
    work->visits_done = work->visit_count = 0;
}

/* The oldest spec from `spec` on that the excerpts do not rule out. */
static llrp_node *candidate(const llrp_reader *reader, llrp_node *spec, const llrp_sighting *tag,
                            llrp_excerpts *excerpts)
{
    while (spec && llrp_fit_of(spec, tag, excerpts) == LLRP_DOES_NOT_FIT)
        spec = llrp_next_access_spec(reader, spec);
    return spec;
}

static bool plan_visit(llrp_reader *reader, const llrp_sighting *tag)
{
    llrp_work *work = reader->work;
    llrp_excerpts none = {0};
    const llrp_node *spec = candidate(reader, llrp_next_access_spec(reader, NULL), tag, &none);
    if (!spec || work->visit_count == MAX_VISITS)
        return false;
    work->visits[work->visit_count++] = *tag;
    /* Half of the time that is left goes to the visits. */
    if (work->visit_count == 1)
        work->stop_finding_s = (reader->now_s + llrp_aispec_deadline_s(reader)) / 2;
    if (work->visit_count == MAX_VISITS ||
        (work->visit_count >= llrp_runs_left(spec) && llrp_fit_of(spec, tag, &none) == LLRP_FITS))
        work->stop_finding_s = reader->now_s;
    return true;
}

static bool aispec_is_over(const llrp_reader *reader)
{
    return llrp_observed_enough(reader) || reader->now_s >= llrp_schedule_deadline_s(reader);
}

/* Goes straight on to the same AISpec where that is next, and lets the task run on. */
static void repeat_if_over(llrp_reader *reader)
{
    stage now = reader->work->stage;
    if ((now == INVENTORY || now == READING_ALL) && !reader->work->stopping &&
        aispec_is_over(reader) && llrp_schedule_repeats(reader))
        llrp_follow_schedule(reader);
}

static void take_awaited(llrp_reader *reader, bool with_results)
{
    llrp_work *work = reader->work;
    if (work->is_awaited && !llrp_observed_enough(reader)) {
        reader->counts.reads++;
        reader->counts.accesses += with_results;
        reader->run.observations++;
        if (work->awaited.is_new)
            reader->run.last_new_tag_s = reader->now_s;
        if (with_results)
            llrp_report_tag(reader, &work->awaited, work->spec, work->results.holder);
        else if (work->stage != FINDING || !plan_visit(reader, &work->awaited))
            llrp_report_tag(reader, &work->awaited, NULL, NULL);
        repeat_if_over(reader);
    }
    work->is_awaited = false;
    llrp_clear_results(&work->results);
}

static bool concerns(const gen2_outcome *outcome, const llrp_sighting *tag)
{
    gen2_bits epc = {0};
    return gen2_bits_from_hex(&epc, outcome->epc) && epc.length == tag->epc_bits &&
           memcmp(epc.bytes, tag->epc, epc.length / 8) == 0;
}

static void hear_of_all_tags(llrp_reader *reader, const llrp_news *news)
{
    llrp_work *work = reader->work;
    const gen2_outcome *outcome = &news->event.outcome;
    if (news->event.kind == GEN2_EVENT_FRAME) {
        take_awaited(reader, false);
        work->is_awaited = llrp_sight(reader->history, news, &work->awaited);
        if (work->stage != READING_ALL)
            take_awaited(reader, false);
    } else if (work->is_awaited && concerns(outcome, &work->awaited) &&
               outcome->cause != GEN2_CAUSE_INTERRUPTED &&
               llrp_add_result(&work->results, work->spec, outcome)) {
        take_awaited(reader, true);
    }
}

static void hear_of_visited_tag(llrp_work *work, const gen2_outcome *outcome)
{
    llrp_excerpt *wanted = &work->excerpts.wanted;
    if (work->stage == OPERATING) {
        llrp_add_result(&work->results, work->spec, outcome);
        work->has_answered = true;
        return;
    }
    wanted->readable = outcome->ok && outcome->data.length == 16 * wanted->words;
    if (wanted->readable)
        memcpy(wanted->bytes, outcome->data.bytes, outcome->data.length / 8);
    work->has_answered = outcome->ok || outcome->cause == GEN2_CAUSE_TAG_ERROR ||
                         outcome->cause == GEN2_CAUSE_WRONG_PASSWORD;
}

/* A tag that has gone quiet is left for a later pass: it uses up no count, and is not handed to a
 * younger spec. */
static void end_visit_task(llrp_reader *reader, bool broke)
{
    llrp_work *work = reader->work;
    if (work->stage == OPERATING && (work->has_answered || broke)) {
        llrp_complete_results(&work->results, work->spec, broke);
        end_visit(reader, work->spec);
    } else if (work->has_answered) {
        work->excerpts.read[work->excerpts.wanted_for] = work->excerpts.wanted;
    } else {
        end_visit(reader, NULL);
    }
}

static void end_task(llrp_reader *reader, const llrp_task_end *end)
{
    llrp_work *work = reader->work;
    bool broke = llrp_task_broke(end);
    bool only_this_access = work->stage == OPERATING && end->error.status == GEN2_ERR_INPUT;
    reader->run.collided_slots += end->collided_slots;
    reader->run.empty_slots += end->empty_slots;
    llrp_count_lost(reader, end->dropped_events);
    if (is_visiting(work)) {
        end_visit_task(reader, broke);
    } else {
        take_awaited(reader, false);
        reader->run.attempts += !work->stopping;
        work->spec = NULL;
    }
    if (broke)
        llrp_send_exception(reader, end->error.message);
    if (broke && !only_this_access)
        llrp_stop_rospec(reader);
}

void llrp_work_hear(llrp_reader *reader, const llrp_news *news)
{
    llrp_work *work = reader->work;
    bool matters = work->stage != IDLE && work->stage != ABANDONED;
    if (news->kind == LLRP_NEWS_END) {
        if (matters)
            end_task(reader, &news->end);
        work->stage = IDLE;
        work->stopping = work->has_answered = false;
    } else if (matters && !is_visiting(work)) {
        hear_of_all_tags(reader, news);
    } else if (matters && news->event.kind == GEN2_EVENT_OUTCOME) {
        hear_of_visited_tag(work, &news->event.outcome);
    }
}

/* Tags may share an EPC, so what was read from this one picks it again. */
static void begin_visit_task(const llrp_reader *reader, llrp_task *task)
{
    const llrp_work *work = reader->work;
    llrp_begin_task_for_one(reader, "access", visited(work), task);
    for (size_t i = 0; i < LLRP_MAX_TARGETS; i++) {
        const llrp_excerpt *read = &work->excerpts.read[i];
        size_t bits = 16 * read->words < LLRP_MAX_MASK_BITS ? 16 * read->words : LLRP_MAX_MASK_BITS;
        if (read->readable && read->bank != GEN2_BANK_RESERVED)
            llrp_task_add_mask(task, read->bank, 16 * read->first_word, read->bytes, bits);
    }
}

static stage continue_visits(llrp_reader *reader, llrp_task *task)
{
    llrp_work *work = reader->work;
    while (llrp_work_has_visits(reader)) {
        llrp_node *from = work->spec ? work->spec : llrp_next_access_spec(reader, NULL);
        work->spec = candidate(reader, from, visited(work), &work->excerpts);
        if (!work->spec) {
            end_visit(reader, NULL);
            continue;
        }
        begin_visit_task(reader, task);
        if (llrp_fit_of(work->spec, visited(work), &work->excerpts) == LLRP_FITS) {
            llrp_task_add_operations(task, work->spec);
            llrp_task_set(task, "yes", "%s", reader->device->allows_permanent ? "true" : "false");
            return OPERATING;
        }
        llrp_task_add_lookup(task, work->spec, &work->excerpts.wanted);
        return LOOKING_UP;
    }
    return IDLE;
}

static stage begin_round(llrp_reader *reader, llrp_task *task)
{
    llrp_work *work = reader->work;
    llrp_node *spec = llrp_next_access_spec(reader, NULL);
    bool wants_tid = llrp_reports_want(reader, LLRP_IMPINJ_ENABLE_TID);
    bool reads_all = spec && llrp_takes_every_tag(spec) && llrp_only_reads(spec) &&
                     llrp_runs_left(spec) == UINT64_MAX && !wants_tid;
    stage next = reads_all ? READING_ALL : spec ? FINDING : INVENTORY;
    llrp_begin_task_for_all(reader, reads_all ? "access" : "inventory", task);
    if (reads_all) {
        work->spec = spec;
        llrp_task_add_operations(task, spec);
        llrp_task_set(task, "all-frames", "true");
    }
    if (wants_tid)
        llrp_task_set(task, "tid", "true");
    if (next != FINDING && !llrp_counts_attempts(reader))
        llrp_task_set(task, "duration-s", UNTIL_STOPPED_S);
    work->stop_finding_s = INFINITY;
    return next;
}

/* A visit is left to finish, so that no tag stays half written. */
static bool may_be_stopped(const llrp_work *work)
{
    return !work->stopping && !is_visiting(work);
}

static bool should_stop(const llrp_reader *reader)
{
    const llrp_work *work = reader->work;
    return work->stage == ABANDONED || reader->client.is_waiting || aispec_is_over(reader) ||
           (work->stage == FINDING && reader->now_s >= work->stop_finding_s);
}

llrp_wish llrp_work_advance(llrp_reader *reader, llrp_task *task)
{
    llrp_work *work = reader->work;
    if (work->stage != IDLE) {
        repeat_if_over(reader);
        if (!may_be_stopped(work) || !should_stop(reader))
            return LLRP_CARRY_ON;
        work->stopping = true;
        return LLRP_STOP_TASK;
    }
    while (work->stage == IDLE) {
        llrp_follow_schedule(reader);
        if (!reader->run.rospec)
            return LLRP_CARRY_ON;
        work->stage = llrp_work_has_visits(reader) ? continue_visits(reader, task)
                                                   : begin_round(reader, task);
    }
    return LLRP_START_TASK;
}

double llrp_work_deadline_s(const llrp_reader *reader)
{
    const llrp_work *work = reader->work;
    if (!may_be_stopped(work))
        return INFINITY;
    return fmin(llrp_schedule_deadline_s(reader),
                work->stage == FINDING ? work->stop_finding_s : INFINITY);
}
