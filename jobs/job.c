#include "jobs/job.h"

#include "jobs/rig/rig.h"
#include "util/values.h"
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#define JOB(name) extern const gen2_job_kind gen2_##name##_job;
#include "job_list.inc"
#undef JOB

#define JOB(name) &gen2_##name##_job,
static const gen2_job_kind *const KINDS[] = {
#include "job_list.inc" // NOLINT(readability-duplicate-include)
};

enum step {
    CHECK,
    OPEN,
    RUN,
    OVER
};

const gen2_job_info *gen2_job_list(size_t index)
{
    return index < GEN2_COUNT(KINDS) ? &KINDS[index]->info : NULL;
}

static const gen2_job_kind *find_kind(const char *name, gen2_error *error)
{
    for (size_t i = 0; name && i < GEN2_COUNT(KINDS); i++)
        if (!strcmp(name, KINDS[i]->info.name))
            return KINDS[i];
    gen2_error_set(error, GEN2_ERR_INPUT, "no command \"%s\"; see gen2 --help", name ? name : "");
    return NULL;
}

gen2_job *gen2_job_create_on(gen2_job *host, const char *name, gen2_error *error)
{
    const gen2_job_kind *kind = find_kind(name, error);
    gen2_job *job = kind ? gen2_allocate(1, sizeof *job + kind->state_size, error) : NULL;
    if (!job)
        return NULL;
    job->kind = kind;
    job->state = job + 1;
    job->host = host;
    kind->add_options(job);
    job->out = gen2_job_open_output(job);
    if (!job->out)
        gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
    else if (host && !(host->rig && job->rig))
        gen2_error_set(error, GEN2_ERR_INPUT, "%s and %s do not both use a radio",
                       host->kind->info.name, name);
    else
        return job;
    gen2_job_destroy(job);
    return NULL;
}

gen2_job *gen2_job_create(const char *name, gen2_error *error)
{
    return gen2_job_create_on(NULL, name, error);
}

void gen2_job_destroy(gen2_job *job)
{
    if (!job)
        return;
    job->observer = (gen2_job_observer){0};
    if (job->kind->release)
        job->kind->release(job);
    if (job->rig)
        gen2_rig_release(job->rig);
    if (job->out)
        fclose(job->out);
    gen2_options_release(&job->options);
    free(job->line);
    free(job);
}

const gen2_job_info *gen2_job_get_info(const gen2_job *job)
{
    return &job->kind->info;
}

void gen2_job_set_input(gen2_job *job, const void *bytes, size_t size)
{
    job->input = bytes ? bytes : "";
    job->input_size = bytes ? size : 0;
}

static gen2_status check(gen2_job *job)
{
    const gen2_job_kind *kind = job->kind;
    if (job->operands.count > kind->max_operands)
        return gen2_job_refuse(job, "unexpected argument \"%s\"; see gen2 %s --help",
                               job->operands.items[kind->max_operands], kind->info.name);
    if (job->operands.count < kind->min_operands)
        return gen2_job_refuse(job, "usage: gen2 %s %s [options]", kind->info.name,
                               kind->info.operands);
    gen2_error error;
    if (job->host && gen2_inherit_options(job, &error))
        return gen2_job_report(job, &error);
    gen2_status status = kind->check ? kind->check(job) : GEN2_OK;
    return status || !job->rig ? status : gen2_rig_check(job->rig);
}

static gen2_status run(gen2_job *job)
{
    const gen2_job_info *info = &job->kind->info;
    gen2_style style = job->observer.style;
    if ((unsigned)style > GEN2_STYLE_SPREADSHEET ||
        (style > GEN2_STYLE_TEXT ? !info->has_csv : job->json && info->text_only))
        return gen2_job_refuse(job, "%s has no output in that style", info->name);
    gen2_status status = job->kind->run(job);
    gen2_status closed = job->rig ? gen2_rig_finish(job->rig) : GEN2_OK;
    return closed ? closed : status;
}

static gen2_status take_step(gen2_job *job, enum step step)
{
    if (step != CHECK && job->host && job->host->steps_done == OVER)
        return gen2_job_refuse(
            job, "its host is over; open a host, and leave the running to the jobs made on it");
    if (step == OPEN)
        return job->kind->open ? job->kind->open(job) : GEN2_OK;
    return step == CHECK ? check(job) : run(job);
}

static gen2_status advance(gen2_job *job, enum step last, const gen2_job_observer *observer,
                           gen2_error *error)
{
    if (job->steps_done == OVER)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "this job is over; create another");
    job->observer = observer ? *observer : (gen2_job_observer){0};
    job->json = job->observer.style == GEN2_STYLE_JSON;
    locale_t callers = gen2_use_plain_locale();
    gen2_status status = GEN2_OK;
    while (!status && job->steps_done <= last)
        status = take_step(job, job->steps_done++);
    if (status)
        job->steps_done = OVER;
    if (job->steps_done == OVER)
        status = gen2_job_conclude(job, status, error);
    gen2_restore_locale(callers);
    return status;
}

gen2_status gen2_job_check(gen2_job *job, gen2_error *error)
{
    return advance(job, CHECK, NULL, error);
}

gen2_status gen2_job_open(gen2_job *job, const gen2_job_observer *observer, gen2_error *error)
{
    return advance(job, OPEN, observer, error);
}

gen2_status gen2_job_run(gen2_job *job, const gen2_job_observer *observer, gen2_error *error)
{
    return advance(job, RUN, observer, error);
}

void gen2_job_stop(gen2_job *job)
{
    if (!job)
        return;
    job->stopping = true;
    job->waking++;
    const gen2_waker *waker = job->waker;
    if (waker)
        waker->wake(waker->context);
    job->waking--;
}

void gen2_job_set_waker(gen2_job *job, const gen2_waker *waker)
{
    job->waker = waker;
    while (job->waking) /* another thread may still be in the last one */
        sched_yield();
    if (waker && job->stopping)
        waker->wake(waker->context);
}

bool gen2_job_get_radio_status(const gen2_job *job, gen2_radio_status *status)
{
    if (job->rig)
        *status = job->rig->status;
    return job->rig && status->rate_hz > 0;
}

bool gen2_job_get_reader_config(const gen2_job *job, gen2_reader_config *config)
{
    bool has_reader =
        job->rig && job->rig->groups & GEN2_RIG_READER && job->rig->status.rate_hz > 0;
    if (has_reader)
        *config = gen2_rig_reader_config(job->rig);
    return has_reader;
}
