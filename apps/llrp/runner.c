#include "apps/llrp/runner.h"

#include "apps/llrp/hash.h"
#include "apps/llrp/pace.h"
#include "util/error.h"
#include <ctype.h>
#include <errno.h>
#include <jansson.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define NOTABLE_SLIP_S 2.0
#define WARNINGS_REMEMBERED 32

enum {
    READING_END,
    WRITING_END,
};

struct llrp_runner {
    gen2_job *host, *job;
    void (*warn)(const char *text);
    pthread_t thread;
    int ends[2];
    double rate_hz;
    atomic_bool stopping;
    /* The rest belongs to the thread while there is one. */
    llrp_pace pace;
    double freq_hz;
    uint64_t warned[WARNINGS_REMEMBERED], warnings;
    llrp_task_end end;
};

/* Tasks come in quick succession, and each would say the same with other figures. */
static bool has_warned(llrp_runner *runner, const char *text)
{
    uint64_t hash = LLRP_HASH_SEED;
    for (; *text; text++)
        hash = isalpha((unsigned char)*text) ? llrp_hash(hash, text, 1) : hash;
    for (size_t i = 0; i < WARNINGS_REMEMBERED; i++)
        if (runner->warned[i] == hash)
            return true;
    runner->warned[runner->warnings++ % WARNINGS_REMEMBERED] = hash;
    return false;
}

static void warn_once(llrp_runner *runner, const char *text)
{
    if (!has_warned(runner, text))
        runner->warn(text);
}

static bool blames_the_radio(const char *text)
{
    static const char *const REMEDIES[] = {"-gain-db", "--latency-us", "--rate"};
    for (size_t i = 0; i < GEN2_COUNT(REMEDIES); i++)
        if (strstr(text, REMEDIES[i]))
            return true;
    return false;
}

/* A job that is stopped complains of all that it missed, and here nearly every job is stopped. */
static void on_warning(void *context, const char *text)
{
    llrp_runner *runner = context;
    if (!runner->stopping || blames_the_radio(text))
        warn_once(runner, text);
}

/* This can wait only for the event loop, which never waits for a client. */
static void post(const llrp_runner *runner, const llrp_news *news)
{
    while (send(runner->ends[WRITING_END], news, sizeof *news, 0) < 0 && errno == EINTR)
        continue;
}

static void note_frequency(llrp_runner *runner, double freq_hz)
{
    if (freq_hz != runner->freq_hz)
        post(runner, &(llrp_news){.kind = LLRP_NEWS_TUNED, .freq_hz = freq_hz});
    runner->freq_hz = freq_hz;
}

static bool on_samples(void *context, const gen2_sample_block *block)
{
    llrp_runner *runner = context;
    llrp_pace_reach(&runner->pace, (double)(block->first + block->count) / runner->rate_hz);
    if (runner->pace.lost_s >= NOTABLE_SLIP_S)
        warn_once(runner, "the simulation cannot keep up with the clock, so tags are read less "
                          "often than they would be");
    note_frequency(runner, block->freq_hz);
    return true;
}

static void read_summary(llrp_task_end *end, const gen2_job_output *output)
{
    json_t *summary = json_loadb(output->text, output->length, 0, NULL);
    end->collided_slots += (uint64_t)json_integer_value(json_object_get(summary, "collided_slots"));
    end->empty_slots += (uint64_t)json_integer_value(json_object_get(summary, "empty_slots"));
    end->dropped_events += (uint64_t)json_integer_value(json_object_get(summary, "dropped_events"));
    json_decref(summary);
}

static bool is_read(const gen2_event *event)
{
    return event->kind == GEN2_EVENT_FRAME && event->frame.type == GEN2_FRAME_EPC &&
           event->frame.crc == GEN2_CRC_OK;
}

static void post_event(llrp_runner *runner, const gen2_job_output *output)
{
    static const char TID_KEY[] = "\"tid\"";
    llrp_news news = {.at_s = llrp_pace_time_of(&runner->pace, output->event->t),
                      .event = *output->event};
    if (memmem(output->text, output->length, TID_KEY, strlen(TID_KEY))) {
        json_t *line = json_loadb(output->text, output->length, 0, NULL);
        const char *tid = json_string_value(json_object_get(line, "tid"));
        gen2_bits_from_hex(&news.tid, tid ? tid : "");
        json_decref(line);
    }
    post(runner, &news);
}

static bool on_output(void *context, const gen2_job_output *output)
{
    llrp_runner *runner = context;
    const gen2_event *event = output->event;
    if (!event)
        read_summary(&runner->end, output);
    else if (is_read(event) || event->kind == GEN2_EVENT_OUTCOME)
        post_event(runner, output);
    return true;
}

static void post_end(llrp_runner *runner)
{
    if (llrp_task_broke(&runner->end) || blames_the_radio(runner->end.error.message))
        warn_once(runner, runner->end.error.message);
    llrp_pace_end_task(&runner->pace);
    post(runner, &(llrp_news){.kind = LLRP_NEWS_END, .end = runner->end});
}

static void *run(void *context)
{
    llrp_runner *runner = context;
    gen2_job_observer observer = {.context = runner,
                                  .on_output = on_output,
                                  .on_warning = on_warning,
                                  .on_samples = on_samples};
    runner->end.error.status = gen2_job_run(runner->job, &observer, &runner->end.error);
    post_end(runner);
    return NULL;
}

llrp_runner *llrp_runner_create(gen2_job *host, void (*warn)(const char *text), gen2_error *error)
{
    llrp_runner *runner = gen2_allocate(1, sizeof *runner, error);
    if (!runner)
        return NULL;
    gen2_radio_status radio = {0};
    gen2_job_get_radio_status(host, &radio);
    *runner = (llrp_runner){
        .host = host, .warn = warn, .pace.simulated = radio.simulated, .rate_hz = radio.rate_hz};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, runner->ends) == 0)
        return runner;
    gen2_error_set(error, GEN2_ERR_SYSTEM, "cannot make a socket pair: %s", strerror(errno));
    free(runner);
    return NULL;
}

void llrp_runner_destroy(llrp_runner *runner)
{
    if (!runner)
        return;
    llrp_runner_stop(runner);
    llrp_news news;
    while (runner->job)
        if (!llrp_runner_take_news(runner, &news))
            poll(&(struct pollfd){.fd = runner->ends[READING_END], .events = POLLIN}, 1, -1);
    close(runner->ends[READING_END]);
    close(runner->ends[WRITING_END]);
    free(runner);
}

static void drop_job(llrp_runner *runner)
{
    gen2_job_destroy(runner->job);
    runner->job = NULL;
}

void llrp_runner_start(llrp_runner *runner, llrp_task *task)
{
    runner->end = (llrp_task_end){0};
    runner->stopping = false;
    llrp_task_set(task, "idle-s", "%.6f", llrp_pace_begin_task(&runner->pace));
    runner->job = llrp_task_make_job(task, runner->host, &runner->end.error);
    if (runner->job && pthread_create(&runner->thread, NULL, run, runner) == 0)
        return;
    if (runner->job)
        gen2_error_set(&runner->end.error, GEN2_ERR_SYSTEM, "cannot start a thread");
    drop_job(runner);
    post_end(runner);
}

void llrp_runner_stop(llrp_runner *runner)
{
    runner->stopping = true;
    if (runner->job)
        gen2_job_stop(runner->job);
}

int llrp_runner_descriptor(const llrp_runner *runner)
{
    return runner->ends[READING_END];
}

bool llrp_runner_take_news(llrp_runner *runner, llrp_news *news)
{
    if (recv(runner->ends[READING_END], news, sizeof *news, MSG_DONTWAIT) != sizeof *news)
        return false;
    if (news->kind == LLRP_NEWS_END && runner->job) {
        pthread_join(runner->thread, NULL);
        drop_job(runner);
    }
    return true;
}
