/* How a job's lines, warnings and failures reach whoever runs it. */
#include "jobs/job.h"

#include <stdarg.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define PROGRESS_EVERY_S 0.1

void gen2_job_write(gen2_job *job, const void *bytes, size_t size)
{
    const gen2_job_output output = {
        .text = bytes, .length = size, .event = job->shown, .live = job->live};
    if (job->observer.on_output && !job->observer.on_output(job->observer.context, &output))
        gen2_job_stop(job);
}

static bool extend_line(gen2_job *job, const char *bytes, size_t size)
{
    if (job->line_length + size >= job->line_capacity) {
        size_t capacity = 2 * (job->line_length + size);
        char *line = realloc(job->line, capacity);
        if (!line)
            return false;
        job->line = line;
        job->line_capacity = capacity;
    }
    memcpy(job->line + job->line_length, bytes, size);
    job->line_length += size;
    job->line[job->line_length] = '\0';
    return true;
}

static ssize_t split_into_lines(void *context, const char *bytes, size_t size)
{
    gen2_job *job = context;
    for (size_t done = 0, part = 0; done < size; done += part) {
        const char *end = memchr(bytes + done, '\n', size - done);
        part = end ? (size_t)(end + 1 - (bytes + done)) : size - done;
        if (!extend_line(job, bytes + done, part))
            return 0;
        if (end) {
            gen2_job_write(job, job->line, job->line_length);
            job->line_length = 0;
        }
    }
    return (ssize_t)size;
}

FILE *gen2_job_open_output(gen2_job *job)
{
    FILE *out = fopencookie(job, "w", (cookie_io_functions_t){.write = split_into_lines});
    if (out) {
        setvbuf(out, NULL, _IONBF, 0);
        __fsetlocking(out, FSETLOCKING_BYCALLER);
    }
    return out;
}

#define FORMAT_SENTENCE(text, format)                                                              \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(text, sizeof(text), format, arguments);                                          \
        va_end(arguments);                                                                         \
        gen2_replace_controls(text);                                                               \
    } while (0)

void gen2_job_warn(gen2_job *job, const char *format, ...)
{
    char text[1024];
    FORMAT_SENTENCE(text, format);
    if (job->observer.on_warning)
        job->observer.on_warning(job->observer.context, text);
}

void gen2_job_find(gen2_job *job, const char *format, ...)
{
    if (job->finding_count == GEN2_COUNT(job->findings))
        return;
    FORMAT_SENTENCE(job->findings[job->finding_count], format);
    job->finding_count++;
}

gen2_status gen2_job_report(gen2_job *job, const gen2_error *error)
{
    if (job->error.status)
        gen2_job_warn(job, "%s", job->error.message);
    job->error = *error;
    return error->status;
}

gen2_status gen2_job_refuse(gen2_job *job, const char *format, ...)
{
    gen2_error error = {.status = GEN2_ERR_INPUT};
    FORMAT_SENTENCE(error.message, format);
    return gen2_job_report(job, &error);
}

gen2_status gen2_job_fail(gen2_job *job, const char *format, ...)
{
    gen2_error error = {.status = GEN2_ERR_FAILED};
    FORMAT_SENTENCE(error.message, format);
    return gen2_job_report(job, &error);
}

void gen2_job_end_summary(gen2_job *job)
{
    if (!job->json)
        return;
    if (job->stopping)
        gen2_json_flag(job->out, "interrupted", true);
    if (job->finding_count)
        gen2_json_text(job->out, "finding", job->findings[0]);
    gen2_json_end(job->out);
}

gen2_status gen2_job_conclude(gen2_job *job, gen2_status status, gen2_error *error)
{
    size_t told = 0;
    if (status && !job->error.status && job->finding_count)
        gen2_error_set(&job->error, status, "%s", job->findings[told++]);
    for (; told < job->finding_count; told++)
        gen2_job_warn(job, "%s", job->findings[told]);
    if (!status && ferror(job->out))
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory for the output");
    return status ? GEN2_FAIL(error, status, "%s", job->error.message) : GEN2_OK;
}

bool gen2_job_progress_due(gen2_job *job)
{
    struct timespec now;
    if (!job->observer.on_progress || clock_gettime(CLOCK_MONOTONIC_COARSE, &now))
        return false;
    double now_s = (double)now.tv_sec + (double)now.tv_nsec / 1e9;
    bool due = job->next_progress_s && now_s >= job->next_progress_s;
    if (due || !job->next_progress_s)
        job->next_progress_s = now_s + PROGRESS_EVERY_S;
    return due;
}

void gen2_job_progress(gen2_job *job, const char *text)
{
    if (job->observer.on_progress)
        job->observer.on_progress(job->observer.context, text);
}
